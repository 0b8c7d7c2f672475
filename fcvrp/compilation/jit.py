"""How this project compiles with numba.

Compiled code runs without the GIL and without numba's runtime: it cannot allocate, and passing
arrays around costs no reference counting. Callers own every buffer.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from fcvrp.compilation.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Conversions for compiled code, where `int` and `float` would keep a narrow type narrow.
int64 = cast(Callable[[Any], int], np.int64)
float64 = cast(Callable[[Any], float], np.float64)

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function for other compiled code to inline. Python cannot call it."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


@kernel
def unsigned(index: int) -> int:
    """`index`, marked as not negative, which spares each array access a test."""
    return index & 0x7FFFFFFF


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = CodeCache(function)
    return cast(Function, compiled)


@contextmanager
def on_compilation(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once if anything in the block is compiled, not loaded from the cache."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
