"""The command line: argument parsing and printing only."""

from fcvrp.cli.process import main, run

__all__ = ["main", "run"]
