"""Machine code on disk. Any failure, such as a full disk or a damaged file, costs a compilation.

numba's own cache raises on those two, and misses edits to other files. Its index also lets two
processes that compile at once give different code the same number.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import caching, compiler, serialize

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_IMPORT = re.compile(
    r"^(?:import (fcvrp[\w.]*)|from (fcvrp[\w.]*) import (\([^)]*|.*))", re.MULTILINE
)
_SETTINGS = "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK"  # of numba's, that change code


class CodeCache(caching.NullCache):
    """One file, with a checksum, for each version, signature and processor of a function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if function.__closure__:
            raise TypeError("captured values would be missing from the key")
        self._name = function.__name__
        self._versions = (
            _fingerprint(function.__module__),
            [package.__version__ for package in (numba, llvmlite, np)],
            [str(getattr(numba.config, setting)) for setting in _SETTINGS],
            sys.version,
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        # numba would first load all that its compiler knows, which finished code does not need.
        for folder in _folders():
            with suppress(Exception):
                content = (folder / self._file_name(signature, context.codegen())).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return _rebuilt(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled function, if there is a place for it."""
        with suppress(Exception):
            if compiled.library.has_dynamic_globals:  # addresses in this process
                return
            module = compiled.library._get_module_for_linking()
            values = *module.functions, *module.global_variables
            symbols = {value.name for value in values if not value.is_declaration}
            code = serialize.dumps((symbols, *compiled._reduce()))
            path = _folders()[-1] / self._file_name(signature, compiled.codegen)
            with tempfile.TemporaryDirectory(dir=path.parent) as private:
                draft = Path(private, path.name)
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((self._versions, list(map(_spelled, signature)), codegen.magic_tuple()))
        return f"{self._name}-{_short_hash(key)}.code"


def _rebuilt(context: Any, symbols: set[str], library: Any, *description: Any) -> Any:
    """Load machine code. Its bitcode takes longer, and only a caller's compilation needs that."""
    name, kind, (machine_code, bitcode) = library
    library = name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())
    context.codegen()._engine._defined_symbols.update(symbols)
    compiled = compiler.CompileResult._rebuild(context, library, *description)
    compiled.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
    return compiled


def _spelled(kind: Any) -> str:
    """A type with the names of its fields, which numba leaves out of a named tuple's."""
    parts = kind if isinstance(kind, numba.types.BaseTuple) else getattr(kind, "parts", ())
    return repr((str(kind), tuple(getattr(kind, "fields", ())), list(map(_spelled, parts))))


def writable_folder() -> Path | None:
    """Where newly compiled code is kept, if it can be."""
    with suppress(OSError, IndexError):
        tempfile.TemporaryFile(dir=_folders()[-1]).close()
        return _folders()[-1]
    return None


@cache
def _folders() -> list[Path]:
    """Where compiled code is looked for: the trusted folders, up to the first writable one.

    Code is trusted if it is ours or the installation's, which may be read-only or another user's.
    """
    user = os.getuid() if hasattr(os, "getuid") else 0
    installed = Path(__file__).parents[1] / "__pycache__" / "kernels"
    candidates = [installed]
    if numba.config.CACHE_DIR:
        candidates.insert(0, Path(numba.config.CACHE_DIR, "fcvrp"))
    with suppress(RuntimeError):  # a user without a home
        candidates.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fcvrp"))
    with suppress(OSError):
        candidates.append(Path(tempfile.gettempdir(), f"fcvrp-{user}"))
    folders = []
    for folder in candidates:
        with suppress(OSError):
            if folder == installed:
                folders.append(folder)
                folder.mkdir(parents=True, exist_ok=True)
            else:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                if folder.stat().st_uid != user:
                    continue
                folders.append(folder)
            tempfile.TemporaryFile(dir=folder).close()
            break
    return folders


@cache
def _source(module: str) -> str:
    with suppress(AttributeError, ImportError, KeyError):
        loader: Any = sys.modules[module].__loader__
        if (source := loader.get_source(module)) is not None:
            return str(source)
    return str(time.time_ns())  # nothing tells old code from new, so none is reused


@cache
def _imports(module: str) -> set[str]:
    """The package's modules that `module` imports as it loads."""
    names = set()
    for plain, source, imported in _IMPORT.findall(_source(module)):
        names |= {plain or source, *(f"{source}.{name}" for name in re.findall(r"\w+", imported))}
    return names & sys.modules.keys()


@cache
def _fingerprint(module: str) -> str:
    """A hash of all the source that can reach the module: any constant may be compiled in."""
    reached = frontier = {module}
    while frontier := set().union(*map(_imports, frontier)) - reached:
        reached = reached | frontier
    return _short_hash("".join(name + _source(name) for name in [module, *sorted(reached)]))


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
