"""The command line for tests: in this process, or as a real one."""

import io
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from fcvrp import cli

TESTS = Path(__file__).parents[1]
CASES, SAMPLES = TESTS / "cases", TESTS / "samples"
INSTANCES = TESTS.parent / "instances"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def command(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = cli.run(list(map(str, arguments)))
    return Outcome(code, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """The one message of a command that must be refused."""
    outcome = command(*arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1), outcome
    return outcome.err


def start(*arguments, prelude="", **options):
    """A real process, which runs the Python in `prelude` first."""
    script = f"{prelude}\nfrom fcvrp.cli import main\nmain()"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.Popen([sys.executable, "-c", script, *map(str, arguments)], **options)


def finish(process):
    out, err = process.communicate(timeout=300)
    return Outcome(process.returncode, out, err)


class Forked:
    """A real process that calls `work(*arguments)`. It has the slow imports done already."""

    def __init__(self, work, *arguments):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["pytest", "fcvrp.cli.process", "fcvrp.solver"])
        self._folder = tempfile.TemporaryDirectory()
        self._streams = [Path(self._folder.name, name) for name in ("out", "err")]
        self._process = context.Process(target=_redirected, args=(self._streams, work, arguments))
        self._process.start()
        self.pid, self.kill = self._process.pid, self._process.kill

    def finish(self):
        self._process.join(300)
        self.kill()
        with self._folder:
            return Outcome(self._process.exitcode, *(path.read_text() for path in self._streams))


def _redirected(streams, work, arguments):
    for descriptor, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), descriptor)
    work(*arguments)


def become(*arguments):
    """Turn this process into the command."""
    sys.argv[1:] = map(str, arguments)
    cli.main()


def become_leader(*arguments):
    """The same, in a process group of its own."""
    os.setsid()
    become(*arguments)


def eventually(find):
    """The first true value that `find` gives."""
    give_up = time.monotonic() + 300
    while not (found := find()):
        assert time.monotonic() < give_up
        time.sleep(0.05)
    return found


def saved(folder, content, name="input"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
