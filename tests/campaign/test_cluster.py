"""What a Dask worker does with a run, whatever Dask's internals look like."""

from concurrent.futures import Future
from importlib.metadata import version
from pickle import dumps
from types import SimpleNamespace as Has
from unittest.mock import Mock

import distributed
import pytest

from fcvrp.campaign import cluster


def worker(status="running", **internals):
    return Has(status=Has(name=status), get_current_task=lambda: "key", **internals)


@pytest.fixture
def processes(monkeypatch):
    """Their run ends after the worker has been looked at twice."""
    run, polls = Future(), iter([False, False, True])

    def wait(*_):
        if is_done := next(polls):
            run.set_result("the outcome")
        return Has(done=is_done)

    processes = Mock(submit=lambda _: run)
    monkeypatch.setattr(cluster, "wait", wait)
    monkeypatch.setattr(cluster, "_processes", lambda: processes)
    return processes


def serve(monkeypatch, on):
    monkeypatch.setattr(distributed, "get_worker", lambda: on)
    return cluster.serve(version("fcvrp"), dumps(None))


@pytest.mark.parametrize(
    "changed",
    [
        Has(),
        worker(),
        worker(state=Has()),
        worker(state=Has(tasks={})),
        worker(state=Has(tasks={"key"})),
        worker(state=Has(tasks={"key": Has()})),
    ],
)
def test_a_run_ends_normally_without_dasks_internals(monkeypatch, processes, changed):
    assert serve(monkeypatch, changed) == "the outcome"
    processes.abandon.assert_not_called()


@pytest.mark.parametrize(
    "unwanted", [worker("closing"), worker(state=Has(tasks={"key": Has(state="cancelled")}))]
)
def test_an_unwanted_run_is_abandoned(monkeypatch, processes, unwanted):
    with pytest.raises(distributed.Reschedule):
        serve(monkeypatch, unwanted)
    processes.abandon.assert_called_once()
