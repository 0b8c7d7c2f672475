"""A Dask cluster as a campaign's workers.

Dask can neither stop a thread nor survive its crash, so each of its workers passes a run on to a
process of its own, as a local campaign does.
"""

import logging
import math
import multiprocessing
import multiprocessing.util
import pickle
import re
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

from fcvrp.campaign.workers import POLL_SECONDS, LocalWorkers, Task, WorkersLost
from fcvrp.errors import InputError, InputWarning

try:
    import distributed
except ImportError:
    raise InputError("--scheduler needs Dask: pip install distributed") from None

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\w:.]+\]):(?P<port>\d{1,5})")
_SECONDS_BETWEEN_COUNTS = 1.0
_SECONDS_TO_CLOSE = 2.0


class DaskWorkers:
    """The cluster at `address`: a run for each of its threads at a time, and at most `jobs`."""

    def __init__(self, address: str, jobs: int | None) -> None:
        parts = _ADDRESS.fullmatch(address)
        if not parts or not 0 < int(parts["port"]) < 2**16:
            example = "tcp://127.0.0.1:8786"
            raise InputError(f"--scheduler {address!r} is not an address such as {example}")
        self._address, self._jobs = address, jobs
        self._threads: int | None = None
        self._counted = -math.inf
        with ExitStack() as stack:
            stack.enter_context(_quiet_dask())
            try:
                self._client = distributed.Client(address, set_as_default=False)
            except Exception as error:
                cause = f"cannot connect: {_cause(error)}"
                raise InputError(f"--scheduler {address}: {cause}") from None
            self._quiet = stack.pop_all()
        self._executor = self._client.get_executor(pure=False)

    def slots(self) -> int:
        """Workers may come and go, so they are counted again and again."""
        if self._threads is None or time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost(error) from None
            if threads == 0 and self._threads != 0:
                message = f"{self._address} has no workers; waiting for one"
                warnings.warn(message, InputWarning, stacklevel=2)
            self._threads, self._counted = threads, time.monotonic()
        return min(self._threads, self._jobs or self._threads)

    def submit(self, task: Task) -> Future[Any]:
        # Dask sends a local function by value. So the scheduler needs no fcvrp, and a worker that
        # lacks it says so instead of dying.
        def fcvrp_run(release: str, pickled_task: bytes) -> Any:
            return import_module("fcvrp.campaign.cluster").serve(release, pickled_task)

        def settle(remote: Future[Any]) -> None:
            try:
                outcome.set_result(remote.result())
            except (BrokenExecutor, distributed.KilledWorker):
                outcome.set_exception(BrokenExecutor())
            except Exception as error:
                outcome.set_exception(self._lost(error))

        outcome: Future[Any] = Future()
        try:
            remote = self._executor.submit(fcvrp_run, version("fcvrp"), pickle.dumps(task))
        except Exception as error:
            raise self._lost(error) from None
        remote.add_done_callback(settle)
        return outcome

    def close(self) -> None:
        with self._quiet, suppress(Exception):
            self._client.close(timeout=_SECONDS_TO_CLOSE)

    def _lost(self, error: Exception) -> WorkersLost:
        cause = f"a worker cannot run: {_cause(error)}"
        if self._client.status != "running" or isinstance(error, CancelledError):
            cause = "the connection was lost"
        return WorkersLost(f"--scheduler {self._address}: {cause}; repeat the command to resume")


def serve(release: str, pickled_task: bytes) -> Any:
    """On a Dask worker: carry out a task, for as long as its campaign wants it."""
    if release != version("fcvrp"):
        raise RuntimeError(f"it has fcvrp {version('fcvrp')}, but the campaign has {release}")
    worker = distributed.get_worker()
    processes = _processes()
    future = processes.submit(pickle.loads(pickled_task))
    while not wait([future], POLL_SECONDS).done:
        if _is_unwanted(worker):
            processes.abandon(future)
            raise distributed.Reschedule
    return future.result()


def _is_unwanted(worker: Any) -> bool:
    """Whether the worker is closing, or the task of this thread was cancelled.

    Dask has no stable way to tell a running task so. `WorkerState` and a plugin's transitions may
    both change without notice, and nobody sets an `Event` for a campaign that was killed. Where
    these attributes are gone, the run goes on to its end.
    """
    with suppress(AttributeError):
        if worker.status.name in ("closing", "closed"):
            return True
    with suppress(AttributeError, LookupError, TypeError):
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    return False


@cache
def _processes() -> LocalWorkers:
    # A daemon may have no children lest they be orphaned, but these end with their parent.
    multiprocessing.current_process().daemon = False
    processes = LocalWorkers()
    multiprocessing.util.Finalize(None, processes.close, exitpriority=100)
    return processes


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a failure with its traceback, and then raises it."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        logging.disable(before)


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__
