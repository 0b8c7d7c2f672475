"""The commands, and what they do when the world around them fails."""

import json
import os
import signal
import stat
import subprocess
import sys
from importlib.metadata import version

import pytest
from commands import CASES, INSTANCES, command, finish, refusal, saved, start

import fcvrp

RING = CASES / "one-way-ring.json"
PLACES = [CASES / "places.csv", "--capacity", 3.5, "--vehicles", 2]
EXACT = ["--method", "exact", "--threads", 1]
WAREHOUSE = [INSTANCES / "warehouse" / f"{name}.csv" for name in ("stock", "order")]

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and devices")


def test_version_and_help():
    assert command("--version") == (0, f"fcvrp {version('fcvrp')}\n", "")
    for name in "solve", "gap", "check", "pick", "bench", "generate", "convert":
        assert name in command("--help").out
        assert command(name, "-h").out.startswith(f"Usage: fcvrp {name}")


def test_the_package_runs_as_a_module():
    printed = subprocess.check_output([sys.executable, "-m", "fcvrp", "--version"], text=True)
    assert printed == command("--version").out


def test_routes_are_shown_by_label():
    outcome = command("solve", *PLACES, *EXACT)
    assert outcome.out.startswith("Status  optimal\nCost    27.234384\n")
    assert "(load 1.5 of 3.5): Süd\n" in outcome.out


@pytest.mark.parametrize("extension", [".json", ".sol", ".csv", ".xlsx"])
def test_a_saved_answer_can_be_checked_measured_and_continued(tmp_path, extension):
    answer = tmp_path / f"answer{extension}"
    assert command("solve", *PLACES, *EXACT, "-o", answer).code == 0
    assert command("check", PLACES[0], answer, *PLACES[1:]) == (0, "valid, cost 27.234384\n", "")
    again = command("solve", *PLACES, "--initial", answer, "--time-limit", 0, "--json").json
    assert again["cost"] == pytest.approx(27.234384)


def test_gap_measures_a_given_solution(tmp_path):
    solution = saved(tmp_path, "Route #1: 2")
    answer = command("gap", CASES / "no-extra-visits.json", "--solution", solution, "--json").json
    assert (answer["heuristic_cost"], answer["bound"], answer["heuristic_gap"]) == (51, 51, 0)


def test_check_lists_violations(tmp_path):
    outcome = command("check", RING, saved(tmp_path, "Route #1: 1 2 3 9\nCost 5"))
    assert outcome[:2] == (1, "not valid\n- route 1 lists 9, but customers are numbered 1 to 3\n")


def test_options_replace_what_the_file_says():
    file = CASES / "fleet-exactly.json"
    assert command("solve", file, *EXACT, "--fleet", "at-most", "--json").json["cost"] == 24
    assert command("solve", file, *EXACT, "--vehicles", 2, "--json").json["cost"] == 44
    assert command("solve", file, *EXACT, "--capacity", 0.5).code == 1


def test_a_preset_means_gts():
    answer = command("solve", RING, "--preset", "light", "--max-iterations", 9, "--json").json
    assert (answer["method"], answer["cost"]) == ("gts", 22)


@pytest.mark.parametrize("extension", [".lp", ".mps"])
def test_convert_exports_the_model(tmp_path, extension):
    from pyscipopt import Model

    assert command("convert", RING, tmp_path / f"a{extension}") == (0, "", "")
    model = Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / f"a{extension}"))
    model.optimize()
    assert model.getObjVal() == pytest.approx(22)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--method", "magic"], "not one of auto"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--capacity", "3,5"], "such as 10 or 3.5"),
        (["--threads", 0], "--threads"),
        (["--method", "exact", "--preset", "light"], "--preset belongs"),
        (["--problem", "soft-clustered"], "does not fit the file, which has families"),
        (["--problem", "gvrp"], "one visit a family"),
        (["--initial", "absent.sol"], "absent.sol: cannot be read"),
        (["-o", RING], "would replace an input"),
    ],
)
def test_bad_usage(arguments, cause):
    assert cause in refusal("solve", RING, *arguments)


def test_an_unwritable_output_is_reported_before_the_solve(tmp_path, monkeypatch):
    monkeypatch.setattr("fcvrp.solver.solve", lambda *_, **__: pytest.fail("solved"))
    assert "folder does not exist" in refusal("solve", RING, "-o", tmp_path / "no" / "a.sol")
    assert "is a folder" in refusal("solve", RING, "-o", tmp_path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install openpyxl" in refusal("solve", RING, "-o", tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_no_solution_replaces_no_routes(tmp_path):
    old = saved(tmp_path, "old", "a.sol")
    assert command("solve", CASES / "too-heavy.json", "-o", old).code == 1
    assert old.read_text() == "old"


@posix
def test_writing_keeps_links_and_permissions(tmp_path):
    target = saved(tmp_path, "old")
    target.chmod(0o640)
    (tmp_path / "link.json").symlink_to(target)
    fcvrp.write(fcvrp.read(RING), tmp_path / "link.json")
    assert fcvrp.read(target) == fcvrp.read(RING)
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


def test_check_loads_no_solver(tmp_path):
    prelude = "import sys; sys.modules.update(dict.fromkeys(['numba', 'pyscipopt', 'networkx']))"
    process = start("check", RING, saved(tmp_path, "0-1-2-3-0"), prelude=prelude)
    assert finish(process) == (0, "valid, cost 22\n", "")


# Says on standard error when there is an answer to lose.
ANNOUNCE = """
import sys, fcvrp.solver
solve = fcvrp.solver.solve
def announcing(*arguments, on_progress, **options):
    announce = lambda progress: progress.cost and print("found", file=sys.stderr, flush=True)
    return solve(*arguments, on_progress=announce, **options)
fcvrp.solver.solve = announcing
"""


@posix
@pytest.mark.parametrize(
    ("number", "arguments"),
    [
        (signal.SIGINT, ["solve", INSTANCES / "large-400.fcvrp"]),
        (signal.SIGTERM, ["solve", INSTANCES / "large-400.fcvrp"]),
        (signal.SIGTERM, ["pick", *WAREHOUSE, "--capacity", 60]),
    ],
)
def test_a_signal_prints_and_saves_the_best_answer(tmp_path, number, arguments):
    options = ["--method", "heuristic", "--threads", 1, "--time-limit", 200, "--json"]
    process = start(*arguments, *options, "-o", tmp_path / "a.json", prelude=ANNOUNCE)
    assert "found\n" in iter(process.stderr.readline, "")
    process.send_signal(number)
    outcome = finish(process)
    assert (outcome.code, outcome.json["status"]) == (130, "feasible")
    assert json.loads((tmp_path / "a.json").read_text()) == outcome.json
    assert "Traceback" not in outcome.err


@posix
def test_a_closed_pipe_is_quiet_and_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    outcome = finish(start("solve", RING, *EXACT, "-q", "-o", tmp_path / "a.sol", stdout=writer))
    os.close(writer)
    assert (outcome.code, outcome.err) == (141, "")
    assert fcvrp.read_solution(tmp_path / "a.sol").cost == 22


@posix
def test_a_full_disk_still_shows_the_answer():
    outcome = command("solve", RING, *EXACT, "-q", "-o", "/dev/full")
    assert (outcome.code, outcome.err) == (
        2,
        "error: /dev/full: cannot be written: no space left on device\n",
    )
    assert "Route 1" in outcome.out


@posix
def test_a_full_standard_output_is_one_message():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        outcome = finish(start("generate", "-n", 9, stdout=full))
    assert (outcome.code, outcome.err) == (2, "error: standard output: no space left on device\n")


@posix
@pytest.mark.parametrize(("handler", "code"), [("SIG_IGN", 2), ("SIG_DFL", -25)])
def test_a_write_that_fails_or_is_killed_halfway_leaves_the_old_file(tmp_path, handler, code):
    # Past the limit a write fails, or by default SIGXFSZ kills the process on the spot.
    prelude = f"""
import resource, signal, fcvrp.cli
signal.signal(signal.SIGXFSZ, signal.{handler})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
import sys; sys.dont_write_bytecode = True
"""
    old = saved(tmp_path, "old", "a.json")
    assert finish(start("generate", "-n", 200, "-o", old, prelude=prelude)).code == code
    assert old.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == (1 if code == 2 else 2)
