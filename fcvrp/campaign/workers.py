"""Running tasks on executors, so that a worker's death costs only the task that it had."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

Key = TypeVar("Key")


def completed(
    tasks: Iterable[tuple[Key, Callable[[], Any]]], open_executor: Callable[[], Executor], jobs: int
) -> Generator[tuple[Key, Future[Any]], None, None]:
    """Each task's future as it ends. `jobs` executors have a task each; a broken one is renewed."""
    waiting = iter(tasks)
    running: dict[Future[Any], tuple[Key, Executor]] = {}
    opened: list[Executor] = []

    def start(key: Key, task: Callable[[], Any], executor: Executor | None) -> None:
        if executor is not None:
            with suppress(BrokenExecutor):
                running[executor.submit(task)] = key, executor
                return
            opened.remove(executor)
            executor.shutdown()
        opened.append(open_executor())
        running[opened[-1].submit(task)] = key, opened[-1]

    try:
        for key, task in islice(waiting, jobs):
            start(key, task, None)
        while running:
            # The timeout lets a signal that another thread received reach this one.
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                key, executor = running.pop(future)
                yield key, future
                for key, task in islice(waiting, 1):
                    start(key, task, executor)
    finally:
        for executor in opened:
            executor.shutdown(cancel_futures=True)


class LocalWorker(ProcessPoolExecutor):
    """One process. It ends at once on `shutdown`, and when its parent dies in any way."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        watched, self._lifeline = context.Pipe(duplex=False)
        super().__init__(1, context, initializer=_end_with, initargs=(watched,))

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # The process starts here and inherits the mask: Ctrl-C is for the parent to handle.
        with _interrupts_blocked():
            return super().submit(task, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._lifeline.close()
        super().shutdown(wait, cancel_futures=cancel_futures)


def _end_with(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    # A signal to the whole group is the parent's to handle, and must not look like a death.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
