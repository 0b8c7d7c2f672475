"""Compiles on two cores. numba compiles one function at a time, so the second needs a process.

The other process leaves its code in the cache. Whatever it fails to do is done here afterwards.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from fcvrp.compilation.code_cache import writable_folder
from fcvrp.compilation.jit import on_compilation

# Calls some entries, so that they are compiled or loaded. It can be pickled.
Compiler = Callable[[], None]

_HELPER = "from fcvrp.compilation.parallel import serve; serve()"


def compile_all(compilers: Sequence[Compiler], cores: int) -> None:
    """Call each of `compilers`. If any code is missing, another process works from their end."""
    waiting = deque(compilers)
    helper = threading.Thread(target=_delegate, args=(waiting,), daemon=True)
    can_delegate = cores > 1 and not hasattr(sys, "frozen")

    def missed(_: str) -> None:
        if gc.isenabled():  # the compiler makes millions of objects, and little garbage
            gc.disable()
            afterwards.callback(gc.enable)
        if can_delegate and waiting and helper.ident is None and writable_folder():
            helper.start()
            afterwards.callback(helper.join)

    with ExitStack() as afterwards, on_compilation(missed):
        while compiler := _next(waiting):
            compiler()
    for compiler in compilers:
        compiler()


def _next(waiting: deque[Compiler]) -> Compiler | None:
    with suppress(IndexError):  # the other thread may take the last
        return waiting.popleft()
    return None


def _delegate(waiting: deque[Compiler]) -> None:
    """Hand over the last compiler whenever the other process asks, until none is left."""
    with (
        suppress(Exception),
        subprocess.Popen(
            [sys.executable, "-P", "-c", _HELPER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is this process's to answer
        ) as process,
    ):
        assert process.stdin and process.stdout
        while process.stdout.read(1):
            pickle.dump(waiting.pop(), process.stdin)
            process.stdin.flush()


def serve() -> None:
    """In the other process: call what arrives, and end as soon as the sender does."""
    compilers: queue.SimpleQueue[Compiler] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                compilers.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    gc.disable()
    threading.Thread(target=listen, daemon=True).start()
    while os.write(sys.stdout.fileno(), b"?"):
        compilers.get()()
