"""Writing a file so that it is either the old one or the whole new one."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fcvrp.errors import InputError
from fcvrp.io.source import FilePath, extension_of, reason


def write_file(path: FilePath, content: str | bytes) -> None:
    """Replace the file at `path` atomically. Text is written as UTF-8."""
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    with replacing(path) as temporary:
        temporary.write_bytes(content)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` if the block succeeds."""
    with write_errors(path):
        if _is_stream(path):
            yield Path(path)
            return
        target = _target(path)
        temporary = _create_temporary(target)
        try:
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def ensure_writable(path: FilePath) -> None:
    """Raise now what writing to `path` would raise later. Nothing is left behind."""
    with write_errors(path):
        if not _is_stream(path):
            _create_temporary(_target(path)).unlink()


@contextmanager
def write_errors(path: FilePath) -> Iterator[None]:
    """Turn the system's failure to write into a message that names `path`."""
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else reason(error)
        raise InputError(f"{os.fspath(path)}: cannot be written: {cause}") from None


def _is_stream(path: FilePath) -> bool:
    """Devices and pipes are written to, never replaced."""
    file = Path(path)
    return file.is_char_device() or file.is_fifo() or file.is_socket()


def _target(path: FilePath) -> Path:
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        raise OSError(errno.EISDIR, "it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return target


def _create_temporary(target: Path) -> Path:
    # The extension stays, since SCIP chooses the format by it.
    temporary = target.with_name(f".fcvrp-{secrets.token_hex(6)}{extension_of(target)}")
    temporary.touch(exist_ok=False)
    return temporary
