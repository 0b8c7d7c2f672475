"""What one iteration's ruin hands to its recreate, and the settings of both."""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Integers, Nodes, Records
from fcvrp.compilation.randomness import RandomState
from fcvrp.compilation.references import by_reference
from fcvrp.heuristics.core.network import Network

# An iteration counts as the last of these moves that it made, and as the last of these outcomes.
MOVES = "strings", "move in", "give up", "reconnect"
STRINGS, MOVE_IN, GIVE_UP, RECONNECT = range(len(MOVES))
OUTCOMES = "rejected", "accepted", "improved", "best"
REJECTED, ACCEPTED, IMPROVED, BEST = range(len(OUTCOMES))

_VACANCY = np.dtype([("key", "f4"), ("customer", "u2"), ("forced", "u2")])
_CANDIDATE = np.dtype([("estimate", "f4"), ("barred", "i8")], align=True)
_STATUS = np.dtype(
    [
        ("iteration", "i8"),
        ("vacancies", "i8"),
        ("gaps", "i8"),
        ("idle_route", "i8"),
        ("blink_limit", "i8"),
        ("blink_salt", "i8"),
        ("move", "i8"),
        ("best_cost", "f8"),
    ]
)


@by_reference
class Tuning(NamedTuple):
    """The settings of ruin and recreate. None of them depends on the scale of the instance."""

    mean_removed: float = 10.0
    longest_string: float = 10.0
    split_probability: float = 0.5
    give_up_probability: float = 0.03
    move_in_probability: float = 0.3
    most_moved_in: int = 3
    reconnect_probability: float = 0.1
    same_route_probability: float = 0.1
    neighbours: int = 20
    refresh_probability: float = 0.1
    blink_probability: float = 0.01
    careless_probability: float = 0.02
    careless_blink_probability: float = 0.4
    scanned_routes: int = 32
    long_arc: float = np.inf  # positions on longer arcs may be overlooked
    record_period: int = 1  # copying a large solution costs as much as many iterations
    pool_rejected: bool = False  # whether the routes of rejected solutions are pooled too
    symmetric: bool = True
    detours_cost: bool = True  # whether an insertion never makes a route cheaper


@by_reference
class Workspace(NamedTuple):
    """One search's scratch space.

    Attributes:
        vacancies: The visits to fill. Each names a customer of the family, which is `forced` if
            no other member may take the visit.
        gaps: Pairs of nodes between which a string was removed.
        candidates: By customer, the insertion cost when it was last computed, and the last
            iteration in which it was barred from returning.
        ruined: By route, the last iteration that took a string from it.
        status: One record of counters.
        outcomes: By move and outcome, how many iterations ended so.
    """

    vacancies: Records
    gaps: Nodes
    candidates: Records
    ruined: Records
    status: Records
    outcomes: Integers
    random: RandomState


def new_workspace(network: Network, vehicles: int, random: RandomState) -> Workspace:
    """Allocate a workspace."""
    locations = len(network.costs)
    return Workspace(
        vacancies=np.zeros(locations, dtype=_VACANCY),
        gaps=np.zeros((locations, 2), dtype=np.uint16),
        candidates=np.zeros(locations, dtype=_CANDIDATE),
        ruined=np.zeros(vehicles, dtype=np.int64),
        status=np.zeros(4, dtype=_STATUS),  # the spare records keep threads off one cache line
        outcomes=np.zeros((len(MOVES), 8), dtype=np.int64),
        random=random,
    )
