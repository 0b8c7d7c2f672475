"""Cheapest insertion of a cluster's customers into a tour, one after another.

This is the procedure Best Insert of Hintsch (2019), section 4.2.2. A tour of `length` customers
has the depot at 0 and at `length + 1`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Nodes
from fcvrp.compilation.jit import entry, kernel, unsigned
from fcvrp.compilation.randomness import RandomState, below
from fcvrp.tsp.stops import copy_stops, insert_stop


class Inserter(NamedTuple):
    """What inserting a cluster into a tour needs.

    Attributes:
        members: The cluster's customers, in the order in which to insert them.
        trial, arcs: A tour, and the cost of each of its arcs.
        chosen: The best trial so far.
        followers: By customer, the next stop in an earlier tour.
    """

    costs: NDArray[np.float32]
    costs_into: NDArray[np.float32]
    members: Nodes
    trial: Nodes
    arcs: NDArray[np.float32]
    chosen: Nodes
    followers: Nodes


def new_inserter(costs: NDArray[np.float32], costs_into: NDArray[np.float32]) -> Inserter:
    """Allocate an inserter. `costs_into` is `costs`, transposed."""
    members, trial, chosen, followers = np.zeros((4, len(costs) + 2), dtype=np.uint16)
    arcs = np.zeros(len(trial), dtype=np.float32)
    return Inserter(costs, costs_into, members, trial, arcs, chosen, followers)


@kernel
def shuffle_members(inserter: Inserter, members: Nodes, random: RandomState) -> None:
    """Have `members` inserted next, in random order."""
    for index in range(len(members)):
        other = below(random, index + 1)
        inserter.members[index] = inserter.members[other]
        inserter.members[other] = members[index]


@entry
def try_insertion(inserter: Inserter, count: int, stops: Nodes, length: int, most: float) -> float:
    """Make `trial` the tour `stops` with `count` members, each where it is cheapest then.

    Returns the added cost, and gives up once that has reached `most`.
    """
    trial, arcs, added = inserter.trial, inserter.arcs, 0.0
    copy_stops(stops, trial, length + 2)
    for place in range(length + 1):
        arcs[place] = inserter.costs[trial[place], trial[place + 1]] if length else 0
    for member in inserter.members[:count]:
        into, onward = inserter.costs_into[member], inserter.costs[member]
        best, least = 0, np.inf
        for place in range(length + 1):
            here = unsigned(place)
            detour = into[trial[here]] + onward[trial[here + 1]] - arcs[here]
            if detour < least:
                best, least = place, detour
        added += least
        if added >= most:
            break
        for place in range(length, best, -1):
            arcs[unsigned(place + 1)] = arcs[unsigned(place)]
        arcs[best], arcs[best + 1] = into[trial[best]], onward[trial[best + 1]]
        insert_stop(trial, length, best + 1, member)
        length += 1
    return added
