"""The price of overload, which a search adapts as it goes."""

from typing import Any

from fcvrp.compilation.jit import kernel
from fcvrp.heuristics.core.network import Network

_PERIOD = 128
_STEP = 1.1


def strict_overload_weight(network: Network) -> float:
    """A weight at which the least overload costs as much as a forbidden arc."""
    return network.forbidden / (1 + (network.capacity >> 10))


@kernel
def adapt_overload_weight(
    network: Network, status: Any, feasible: bool, share: float, temperature: float
) -> None:
    """Steer the `share` of iterations that end `feasible`. `status` is the search's record."""
    status.feasible_iterations += feasible
    if status.iteration % _PERIOD == 0:
        if status.feasible_iterations < share * _PERIOD:
            status.overload_weight = min(status.overload_weight * _STEP, network.forbidden)
        elif status.overload_weight * network.capacity > temperature:
            status.overload_weight /= _STEP
        status.feasible_iterations = 0
