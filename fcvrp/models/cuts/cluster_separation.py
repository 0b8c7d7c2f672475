"""Compiled search for customer sets that are entered less often than their clusters need."""

import numpy as np

from fcvrp.arrays import Floats, Integers, Mask
from fcvrp.compilation.jit import entry
from fcvrp.models.backend.certificate import ZERO
from fcvrp.models.cuts.separation import Loads, Scratch, Support


@entry
def grow_touching_sets(
    support: Support, loads: Loads, scratch: Scratch, pull: float, sets: Mask, needs: Integers
) -> None:
    """Grow a set from each customer, and note the one that lacks the most entries, and its need.

    The families of `loads` are the clusters, and each weighs in full once the set touches it.
    Each step adds the best attached neighbour, `pull` being a bonus for new load.
    """
    inside, frontier = scratch.inside, scratch.queue
    attachment: Floats = scratch.attachment[0]
    untouched: Floats = scratch.tally[0]
    for seed in range(1, len(inside)):
        for location in range(len(inside)):
            inside[location], attachment[location] = False, 0.0
        for cluster in range(len(untouched)):
            untouched[cluster] = loads.demands[cluster] / loads.capacity
        inflow, load, key, worst, waiting, customer = 0.0, 0, 0, ZERO, 0, seed
        while True:
            key ^= scratch.keys[customer]
            if scratch.met[key & (len(scratch.met) - 1)] == key:
                break  # an earlier seed has been here, and went on the same way
            scratch.met[key & (len(scratch.met) - 1)] = key
            inside[customer] = True
            inflow += 1.0 - attachment[customer]
            if untouched[loads.family_of[customer]] > 0.0:
                untouched[loads.family_of[customer]] = 0.0
                load += loads.demands[loads.family_of[customer]]
            need = (load + loads.capacity - 1) // loads.capacity
            if need - inflow > worst + ZERO:
                worst, needs[seed] = need - inflow, need
                for location in range(len(inside)):
                    sets[seed, location] = inside[location]

            for at in range(
                support.first_neighbour[customer], support.first_neighbour[customer + 1]
            ):
                other = support.neighbours[at]
                if other and not inside[other]:
                    if attachment[other] == 0.0:
                        frontier[waiting] = other
                        waiting += 1
                    attachment[other] += support.flow[customer, other]
            if not waiting:
                break
            chosen, best = 0, -np.inf
            for at in range(waiting):
                gain = attachment[frontier[at]] + pull * untouched[loads.family_of[frontier[at]]]
                if gain > best:
                    chosen, best = at, gain
            waiting -= 1
            customer, frontier[chosen] = frontier[chosen], frontier[waiting]
