"""Compiled code is never stale, and a cache that fails costs only a compilation."""

import json
import os
import subprocess
import sys

import pytest
from support.commands import command

import fcvrp
from fcvrp.compilation import code_cache
from fcvrp.compilation.jit import entry, on_compilation
from fcvrp.heuristics.chains import walker
from fcvrp.methods import table

SETTINGS = """
from typing import NamedTuple
from fcvrp.compilation.references import by_reference
FACTOR = {factor}
{decorator}
class Settings(NamedTuple):
    {fields[0]}: int
    {fields[1]}: int
"""
KERNELS = """
from fcvrp.compilation.jit import entry
from fcvrp.plain_settings import FACTOR

@entry
def scaled(settings):
    return FACTOR * settings.first

def compile_it():
    from fcvrp.plain_settings import Settings
    return scaled(Settings(first=1, second=2))
"""
PROGRAM = """
import json, sys
import fcvrp
from fcvrp.compilation.jit import on_compilation
fcvrp.__path__.append(sys.argv[1])
from fcvrp.plain_kernels import compile_it
compiled = []
with on_compilation(compiled.append):
    print(json.dumps([compile_it(), compiled]))
"""


def answer(folder, factor=10, fields=("first", "second"), decorator=""):
    """What a new process computes, and what it had to compile."""
    (folder / "plain_settings.py").write_text(SETTINGS.format(**locals()))
    (folder / "plain_kernels.py").write_text(KERNELS)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    arguments = [sys.executable, "-B", "-c", PROGRAM, folder]
    return json.loads(subprocess.check_output(arguments, env=environment))


@pytest.mark.parametrize("decorator", ["", "@by_reference"])
def test_an_edit_to_a_module_that_never_mentions_numba_is_noticed(tmp_path, decorator):
    assert answer(tmp_path, decorator=decorator) == [10, ["scaled"]]
    assert answer(tmp_path, decorator=decorator) == [10, []]
    assert answer(tmp_path, decorator=decorator, fields=("second", "first")) == [10, ["scaled"]]
    assert answer(tmp_path, decorator=decorator, factor=11) == [11, ["scaled"]]


def doubled(number):
    return 2 * number


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (code_cache.compiler.CompileResult, "_rebuild"),
        (code_cache.compiler.CompileResult, "_reduce"),
        (code_cache, "_spelled"),
        (code_cache, "_fingerprint"),
    ],
)
def test_any_failure_of_the_cache_is_a_miss(tmp_path, monkeypatch, owner, name):
    monkeypatch.setattr(code_cache, "_folders", lambda: [tmp_path])
    if name != "_reduce":
        assert entry(doubled)(1) == 2
        assert len(list(tmp_path.iterdir())) == 1
    monkeypatch.setattr(owner, name, None)
    compiled = []
    with on_compilation(compiled.append):
        assert entry(doubled)(4) == 8
    assert compiled == ["doubled"]


@pytest.mark.parametrize("symmetric", [True, False])
def test_only_asymmetric_costs_compile_the_chain_walk(symmetric):
    compilers = table.procedure_for(fcvrp.generate(9, symmetric=symmetric), "auto").compilers
    assert (walker.compile_kernels in compilers) != symmetric


def test_after_the_command_no_method_compiles():
    outcome = command("compile", "-q")
    assert (outcome.code, outcome.err) == (0, "")
    assert str(code_cache.writable_folder()) in outcome.out.replace("\n", "")
    program = """
import fcvrp
from fcvrp.compilation.jit import on_compilation
from fcvrp.methods.table import methods_for
instances = [fcvrp.generate(14, symmetric=symmetric) for symmetric in (True, False)]
clusters = [{"members": [first, first + 7], "demand": 1} for first in range(1, 8)]
instances += [
    fcvrp.ClusteredInstance(kind=kind, coords=instances[0].coords, clusters=clusters, capacity=3)
    for kind in ("soft", "hard")
]
with on_compilation(print):
    for instance in instances:
        for method in methods_for(instance):
            fcvrp.solve(instance, method, max_iterations=3, threads=1)
"""
    assert subprocess.check_output([sys.executable, "-c", program]) == b""
