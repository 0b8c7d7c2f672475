"""Running tasks in other processes, so that a worker's death costs only the task that it had."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar

from fcvrp.errors import InputError

Key = TypeVar("Key")
Task = Callable[[], Any]

POLL_SECONDS = 0.2
# Sent to the whole group, these are the parent's to handle, and must not look like a death.
_PARENTS_SIGNALS = signal.SIGINT, signal.SIGTERM


class Workers(Protocol):
    """Where tasks run."""

    def slots(self) -> int:
        """How many tasks may run at a time, as things stand."""

    def submit(self, task: Task) -> Future[Any]:
        """Start `task`. If its process dies, the future holds a `BrokenExecutor`."""

    def close(self) -> None:
        """Stop what is still running."""


class WorkersLost(InputError):
    """A failure that is not the run's, and would strike the others too."""


def completed(
    tasks: Iterable[tuple[Key, Task]], workers: Workers
) -> Iterator[tuple[Key, Future[Any]]]:
    """Each task's future as it ends. A task is submitted only when it can start."""
    running: dict[Future[Any], Key] = {}

    def ended() -> Iterator[tuple[Key, Future[Any]]]:
        if not running:
            time.sleep(POLL_SECONDS)
        # The timeout lets a signal that another thread received reach this one.
        for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
            yield running.pop(future), future

    for key, task in tasks:
        while len(running) >= workers.slots():
            yield from ended()
        running[workers.submit(task)] = key
    while running:
        workers.slots()  # a cluster that has lost its workers says so
        yield from ended()


class LocalWorkers:
    """A process for each running task. Idle ones are used again, and dead ones replaced."""

    def __init__(self, jobs: int = 1) -> None:
        self._jobs = jobs
        self._latest: dict[_Process, Future[Any]] = {}
        self._lock = threading.Lock()

    def slots(self) -> int:
        return self._jobs

    def submit(self, task: Task) -> Future[Any]:
        with self._lock:
            while True:
                idle = next((p for p, latest in self._latest.items() if latest.done()), None)
                process = idle or _Process()
                try:
                    self._latest[process] = process.submit(task)
                    return self._latest[process]
                except BrokenExecutor:
                    self._end(process)

    def abandon(self, future: Future[Any]) -> None:
        """End the process that works on `future`."""
        with self._lock:
            for process in [p for p, latest in self._latest.items() if latest is future]:
                self._end(process)

    def close(self) -> None:
        with self._lock:
            for process in list(self._latest):
                self._end(process)

    def _end(self, process: "_Process") -> None:
        self._latest.pop(process, None)
        process.end()


class _Process:
    """One process. It ends at once on request, and when its parent dies in any way."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        watched, self._lifeline = context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(1, context, initializer=_end_with, initargs=(watched,))

    def submit(self, task: Task) -> Future[Any]:
        # The process starts here and inherits the mask, which guards it until `_end_with` runs.
        with _signals_blocked():
            return self._pool.submit(task)

    def end(self) -> None:
        self._lifeline.close()
        self._pool.shutdown(cancel_futures=True)


def _end_with(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    for number in _PARENTS_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _signals_blocked() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _PARENTS_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
