"""The best exact method for an instance."""

from fcvrp.models import cuts
from fcvrp.models.branch_and_cut import branch_and_cut
from fcvrp.run import Run, Search


def prove(run: Run, search: Search | None) -> None:
    """Prove the optimum, or leave the best valid bound that the time allows."""
    branch_and_cut(run, search)


def compile_kernels() -> None:
    """Compile all that `prove` may need, or load it."""
    cuts.compile_kernels()
