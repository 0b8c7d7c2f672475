"""What the library raises and warns about."""

from fcvrp.result import Result


class InputError(ValueError):
    """Bad input. The message is complete: it names the cause, and the file and line if any."""


class InputWarning(UserWarning):
    """A flaw in the input that does not change its meaning."""


class SolverWarning(RuntimeWarning):
    """A fault of the solver's own, which has not reached the answer."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds the best answer so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
