"""The command line for tests: in this process, or as a real one."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from fcvrp import cli

CASES = Path(__file__).parent / "cases"
INSTANCES = Path(__file__).parent.parent / "instances"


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


def saved(folder, content, name="input"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
