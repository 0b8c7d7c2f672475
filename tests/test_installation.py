"""The base dependencies are enough, and a missing extra says what to install."""

import re
import sys
import tomllib
from importlib.metadata import version

import pytest
from support.commands import INSTANCES, refusal

import fcvrp

ROOT = INSTANCES.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SMALL = INSTANCES / "small.json"
IMPORT = re.compile(r"^(?:import |from (?=\S+ import ))(\w+)", re.MULTILINE)
# Where each extra is imported. No other module may need it in order to load.
HOMES = {"plot": "fcvrp.plot", "xlsx": "fcvrp.io.workbook", "dask": "fcvrp.campaign.cluster"}


def packages(requirements):
    return {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}


def test_every_module_loads_with_what_is_declared():
    base = {"fcvrp", *sys.stdlib_module_names, *packages(PROJECT["dependencies"])}
    for path in ROOT.glob("fcvrp/**/*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        extras = [extra for extra, home in HOMES.items() if module.startswith(home)]
        allowed = base.union(*(packages(PROJECT["optional-dependencies"][e]) for e in extras))
        imports = IMPORT.findall(path.read_text(encoding="utf-8"))
        assert set(imports) <= allowed, module


@pytest.mark.parametrize(
    ("extra", "arguments"),
    [
        ("plot", ["plot", SMALL, "-o", "a.png"]),
        ("xlsx", ["convert", SMALL, "a.xlsx"]),
        ("xlsx", ["solve", ROOT / "tests" / "samples" / "instance.xlsx"]),
    ],
)
def test_a_missing_extra_says_what_to_install(tmp_path, monkeypatch, extra, arguments):
    (package,) = packages(PROJECT["optional-dependencies"][extra])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, "fcvrp.plot", raising=False)
    assert f"pip install {package}" in refusal(*arguments)
    assert list(tmp_path.iterdir()) == []


def test_the_package_knows_its_version():
    assert fcvrp.__version__ == version("fcvrp") == PROJECT["version"]
