"""Machine code on disk. A full disk, a damaged file or a race costs a compilation at worst.

numba's own cache fails on the first two, and misses edits to other files. Its index also lets two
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
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CodeCache(NullCache):
    """One file, with a checksum, for each version, signature and processor of a function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        assert function.__closure__ is None, "captured values would be missing from the key"
        self._name = function.__name__
        self._versions = _fingerprint(function.__module__), numba.__version__, sys.version

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        # numba would first load all that its compiler knows, which finished code does not need.
        for folder in _folders():
            with suppress(OSError):
                content = (folder / self._file_name(signature, context.codegen())).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled function, if there is a place for it."""
        if compiled.library.has_dynamic_globals:  # addresses in this process
            return
        code = dumps(compiled._reduce())
        path = _folders()[-1] / self._file_name(signature, compiled.codegen)
        with suppress(OSError), tempfile.TemporaryDirectory(dir=path.parent) as private:
            draft = Path(private, path.name)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((self._versions, [str(part) for part in signature], codegen.magic_tuple()))
        return f"{self._name}-{_short_hash(key)}.code"


@cache
def _folders() -> list[Path]:
    """Where compiled code is looked for: the trusted folders, up to the first writable one.

    Code is trusted if it is ours or the installation's, which may be read-only or another user's.
    """
    user = os.getuid() if hasattr(os, "getuid") else 0
    installed = Path(__file__).parent / "__pycache__" / "kernels"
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
def _fingerprint(module: str) -> str:
    """A hash of the module's name and source, and of the compiled modules that it imports."""
    source = _source(module)
    imported = re.findall(r"^from (fcvrp[\w.]+) import", source, flags=re.MULTILINE)
    compiled = [name for name in imported if _is_compiled(name)]
    return _short_hash("".join([module, source, *map(_fingerprint, compiled)]))


def _is_compiled(module: str) -> bool:
    return module != __name__ and bool(re.search("numba|fcvrp.compilation.jit", _source(module)))


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
