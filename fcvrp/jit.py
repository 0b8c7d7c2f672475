"""How this project compiles with numba.

Compiled code runs without the GIL and without numba's runtime: it cannot allocate, and passing
arrays around costs no reference counting. Callers own every buffer.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Conversions for compiled code, where `int` and `float` would keep a narrow type narrow.
int64 = cast(Callable[[Any], int], np.int64)
float64 = cast(Callable[[Any], float], np.float64)

_PACKAGE = Path(__file__).parent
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
    root = _cache_root()
    if root is not None:
        # numba notices edits to the function's own file only, so the folder names the others.
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
        try:
            with suppress(RuntimeError):
                compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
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


@cache
def _cache_root() -> Path | None:
    """The first folder for compiled code that we can write to and that no one else owns."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folders = [_PACKAGE / "__pycache__" / "kernels", Path(home, "fcvrp")]
    if numba.config.CACHE_DIR:
        folders.insert(0, Path(numba.config.CACHE_DIR, "fcvrp"))
    with suppress(OSError):
        folders.append(Path(tempfile.gettempdir(), f"fcvrp-{user}"))
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if folder.stat().st_uid == user:
                return folder
    return None


@cache
def _source(module: str) -> str:
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module's source and of the compiled modules that it imports."""
    source = _source(module)
    imported = re.findall(r"^from (fcvrp[\w.]+) import", source, flags=re.MULTILINE)
    compiled = [name for name in imported if re.search("numba|fcvrp.jit", _source(name))]
    return hashlib.sha256("".join([source, *map(_fingerprint, compiled)]).encode()).hexdigest()[:16]
