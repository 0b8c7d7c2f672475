"""A real Dask cluster on 127.0.0.1, started as the manual says."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

from support.commands import eventually

_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def scheduler(folder):
    """The scheduler's process and address."""
    file = folder / "scheduler.json"

    def address():
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    with _dask(folder, "scheduler", "--port", "0", "--scheduler-file", file) as process:
        yield process, eventually(address)


def worker(folder, address):
    """The process that restarts a worker of two threads. It sees no relative path of ours."""
    return _dask(folder, "worker", address, "--nthreads", "2", "--local-directory", folder)


@contextmanager
def _dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, *_LOCAL]
    with subprocess.Popen(command, cwd=folder, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
