"""The program as a process: its signals, its messages of failure, and its exit codes."""

import errno
import io
import os
import signal
import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

from fcvrp.cli.bench import bench
from fcvrp.cli.files import check, convert, generate
from fcvrp.cli.pick import pick
from fcvrp.cli.report import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, tell
from fcvrp.cli.solve import gap, solve
from fcvrp.errors import InputError, InputWarning
from fcvrp.io.source import reason

_SECONDS_TO_SAVE = 2.0


@click.group(
    commands=[solve, gap, check, pick, bench, generate, convert],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="fcvrp", message="fcvrp %(version)s")
def program() -> None:
    """Solve the Family Capacitated Vehicle Routing Problem.

    Exit codes: 0 a solution or a valid check; 1 infeasible, nothing found, or violations;
    2 bad input; 130 interrupted, after the best solution so far is printed and saved.
    """


def run(arguments: Sequence[str]) -> int:
    """Carry out a command in this process, and return its exit code."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            with program.make_context("fcvrp", list(arguments)) as context:
                return program.invoke(context) or 0
        except click.exceptions.Exit as leaving:
            return leaving.exit_code
        except click.exceptions.NoArgsIsHelpError as error:
            tell(error.format_message())
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "fcvrp"
            tell(f"error: {error.format_message()} See '{command} --help'.")
        except InputError as error:
            tell(f"error: {error}")
        except MemoryError:
            tell("error: there is not enough memory for this input")
        except OSError as error:
            if error.errno == errno.EPIPE:
                return CLOSED_PIPE
            tell(f"error: {error.filename or 'standard output'}: {reason(error)}")
        except KeyboardInterrupt:
            tell("interrupted")
            return INTERRUPTED
        return BAD_INPUT


def main() -> NoReturn:
    """The `fcvrp` program."""
    _interrupt_on_signals()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError, AttributeError):
            stream.flush()
    # A thread may still be inside a compilation or an LP, which an orderly exit would not survive.
    os._exit(code)


def _interrupt_on_signals() -> None:
    """SIGTERM acts as Ctrl-C. A repeat is ignored while the answer is being saved."""
    last = -_SECONDS_TO_SAVE

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_TO_SAVE:
            last = time.monotonic()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
