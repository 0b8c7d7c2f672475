"""`fcvrp bench`. Threads stand in for processes, except where a process is what is tested."""

import csv
import os
import shutil
import signal
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from commands import CASES, INSTANCES, command, finish, refusal, saved, start

import fcvrp
from fcvrp.campaign.results import open_results
from fcvrp.campaign.workers import LocalWorker, completed

SAMPLES = Path(__file__).parent / "samples"
EXACT = ["--method", "exact"]

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and locks")


@pytest.fixture(autouse=True)
def threads_for_workers(monkeypatch):
    monkeypatch.setattr("fcvrp.campaign.workers.LocalWorker", ThreadPoolExecutor)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "set").mkdir()
    for name in "one-way-ring.json", "depot-third.vrp":
        shutil.copy(CASES / name, tmp_path / "set")
    saved(tmp_path / "set", "Route #1: 1", "depot-third.sol")
    shutil.copy(SAMPLES / "campaign.csv", tmp_path / "set")
    return tmp_path / "set"


@pytest.fixture
def table(folder):
    return folder / "results.csv"


def rows(table, *columns):
    with table.open() as file:
        return sorted(tuple(row[column] for column in columns) for row in csv.DictReader(file))


def test_instances_by_methods_by_seeds_against_the_best_known(folder, table, tmp_path):
    best = saved(tmp_path, "Name;Cost\none-way-ring;20\ndepot-third;30")
    options = ["--method", "exact,gts", "--seeds", 2, "--seed", 5, "--max-iterations", 50]
    outcome = command("bench", folder, "-o", table, "--best-known", best, *options, "--json")
    assert rows(table, "instance", "method", "seed", "cost", "best_known_gap") == [
        (name, method, seed, cost, gap)
        for name, cost, gap in [("depot-third", "30", "0"), ("one-way-ring", "22", "0.1")]
        for method in ("exact", "gts")
        for seed in "56"
    ]
    summary = outcome.json["methods"][0]
    assert (summary["runs"], summary["at_best_known"], summary["mean_best_known_gap"]) == (
        4,
        2,
        0.05,
    )


def test_a_bad_file_costs_its_own_run_until_it_is_mended(folder, table):
    saved(folder, "{", "=bad.json")
    for _ in range(2):
        assert command("bench", folder, "-o", table, *EXACT).code == 1
        assert rows(table, "status") == [("error",), ("optimal",), ("optimal",)]
    assert rows(table, "instance", "message")[0] == (
        "'=bad",
        f"{folder}/=bad.json, line 1: the JSON is cut short",
    )
    shutil.copy(CASES / "no-extra-visits.json", folder / "=bad.json")
    assert command("bench", folder, "-o", table, *EXACT).code == 0
    assert len(rows(table)) == 4


@pytest.mark.parametrize("lost", [1, 2, 40, 300, 550])
def test_a_table_cut_anywhere_resumes_with_each_run_once(folder, table, lost):
    command("bench", folder, "-o", table, *EXACT)
    table.write_bytes(table.read_bytes()[:-lost])
    assert command("bench", folder, folder / "depot-third.vrp", "-o", table, *EXACT).code == 0
    assert rows(table, "cost", "format") == [("22", "fcvrp-bench/1"), ("30", "fcvrp-bench/1")]


def test_other_settings_and_other_files_are_refused_untouched(folder, table, tmp_path):
    command("bench", folder, "-o", table, *EXACT, "--time-limit", 50)
    before = table.read_bytes()
    message = refusal("bench", folder, "-o", table, *EXACT, "--capacity", 9)
    assert "--time-limit was 50.0 and is not given" in message
    assert "--capacity was not given and is 9" in message
    assert table.read_bytes() == before
    foreign = saved(tmp_path, "name,cost\na,1")
    assert "left alone" in refusal("bench", folder, "-o", foreign)
    assert foreign.read_text() == "name,cost\na,1"


def test_a_changed_instance_runs_again_with_a_warning(folder, table):
    command("bench", folder, "-o", table, *EXACT)
    shutil.copy(CASES / "no-extra-visits.json", folder / "one-way-ring.json")
    assert "other content" in command("bench", folder, "-o", table, *EXACT).err
    assert rows(table, "cost") == [("22",), ("30",), ("51",)]


@posix
def test_two_campaigns_do_not_share_a_table(folder, table):
    with open_results(table):
        assert "another campaign" in refusal("bench", folder, "-o", table)


def test_a_dead_worker_costs_only_its_own_task():
    tasks = {"dies": partial(os._exit, 9), "a": partial(abs, -1), "b": partial(abs, -2)}
    ended = dict(completed(tasks.items(), LocalWorker, jobs=2))
    assert isinstance(ended.pop("dies").exception(), BrokenExecutor)
    assert {key: future.result() for key, future in ended.items()} == {"a": 1, "b": 2}


@posix
@pytest.mark.parametrize(
    ("send", "number"), [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGTERM)]
)
def test_a_killed_campaign_leaves_no_worker_and_resumes(table, send, number):
    quick, endless = CASES / "one-way-ring.json", INSTANCES / "large-400.fcvrp"
    process = start("bench", quick, endless, "-o", table, *EXACT, start_new_session=True)
    assert process.stderr.readline().startswith("[1/2] one-way-ring")
    send(process.pid, number)
    outcome = finish(process)  # a worker that lived on would keep the pipes open
    assert outcome.code == (130 if number == signal.SIGTERM else -9)
    assert "Traceback" not in outcome.err
    assert (
        "1 of the 2 runs already" in command("bench", quick, "-o", table, *EXACT, "--seeds", 2).err
    )
    assert rows(table, "instance", "seed") == [("one-way-ring", "0"), ("one-way-ring", "1")]


def test_files_of_the_first_release_are_still_read(tmp_path):
    instance = SAMPLES / "instance.json"
    assert fcvrp.check(fcvrp.read(instance), *fcvrp.read_solution(SAMPLES / "result.json")).valid
    assert fcvrp.Result.model_validate_json((SAMPLES / "result.json").read_text()).gap == 0
    table = Path(shutil.copy(SAMPLES / "campaign.csv", tmp_path))
    assert command("bench", instance, "-o", table, *EXACT, "--seeds", 2).code == 0
    (old, new) = rows(table, "seed", "cost")
    assert (old, new) == (("0", old[1]), ("1", old[1]))
