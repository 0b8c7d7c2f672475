"""Compiled search for customer sets that a fractional solution enters too seldom."""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Floats, Integers, Mask
from fcvrp.compilation.jit import entry, kernel
from fcvrp.compilation.references import by_reference
from fcvrp.models.backend.certificate import ZERO


@by_reference
class Support(NamedTuple):
    """A fractional solution. `flow` adds both directions; `neighbours` lists its positive part."""

    flow: Floats
    visited: Floats
    neighbours: Integers
    first_neighbour: Integers


@by_reference
class Loads(NamedTuple):
    """Each location's family, and each family's visits and demand."""

    family_of: Integers
    visits: Integers
    demands: Integers
    capacity: int


@by_reference
class Scratch(NamedTuple):
    """Working space: `tally` is 4 by families, `met` a hash table, the rest by location."""

    inside: Mask
    attachment: Floats
    queue: Integers
    parent: Integers
    tally: Floats
    keys: Integers
    met: Integers


@entry
def rounded_entries(
    visited: Floats, loads: Loads, inside: Mask, threshold: float, tally: Floats, weights: Floats
) -> float:
    """Write the weights of a rounded capacity cut for `inside`, and return its constant.

    A family's load in the set is at least that of the members counted inside, less those skipped;
    it is also at least its visits, less the members served outside. The better of the two is
    rounded. Members inside with a visit below `threshold` are not counted, and members outside with
    a positive one above `1 - threshold` are taken as served.
    """
    counted, skipped, remaining, elsewhere = 0, 1, 2, 3
    sure = 1.0 - threshold if threshold < 1.0 else ZERO
    for family in range(len(loads.visits)):
        tally[counted, family] = tally[skipped, family] = tally[elsewhere, family] = 0.0
        tally[remaining, family] = loads.visits[family]
    for customer in range(1, len(visited)):
        family = loads.family_of[customer]
        if inside[customer]:
            if visited[customer] > threshold:
                tally[counted, family] += 1.0
                tally[skipped, family] += 1.0 - visited[customer]
        elif visited[customer] > sure:
            tally[remaining, family] -= 1.0
        else:
            tally[elsewhere, family] += visited[customer]

    load = 0
    for family in range(len(loads.visits)):
        # Less slack is better, even at the price of some load.
        from_inside = tally[counted, family] - 1.01 * tally[skipped, family]
        if from_inside >= tally[remaining, family] - 1.01 * tally[elsewhere, family] - ZERO:
            tally[remaining, family] = 0.0
        else:
            tally[counted, family] = 0.0
        if tally[remaining, family] < 0.0:
            tally[remaining, family] = 0.0
        load += loads.demands[family] * int(tally[counted, family] + tally[remaining, family])

    vehicles = (load + loads.capacity - 1) // loads.capacity
    last_load = load - (vehicles - 1) * loads.capacity
    constant = float(vehicles)
    for customer in range(1, len(visited)):
        family = loads.family_of[customer]
        demand = loads.demands[family]
        # A floor keeps tiny coefficients out of the LP, and only weakens the cut.
        share = 1.0 if demand >= last_load else demand / last_load
        if 0.0 < share < 1e-3:
            share = 1e-3
        weights[customer] = 0.0
        if inside[customer]:
            if tally[counted, family] > 0.0 and visited[customer] > threshold:
                weights[customer] = share
                constant -= share
        elif tally[remaining, family] > 0.0 and visited[customer] <= sure:
            weights[customer] = -share
    return constant


@entry
def grow_sets(
    support: Support, loads: Loads, scratch: Scratch, pull: float, sets: Mask, thresholds: Floats
) -> None:
    """Grow a set from each customer, and note the one that violates a capacity cut the most.

    Each step adds the neighbour that raises the inflow least, `pull` being a bonus for its load.
    """
    visited, inside, attachment = support.visited, scratch.inside, scratch.attachment[0]
    weights, size = scratch.attachment[1], len(support.visited)
    for seed in range(1, size):
        for location in range(size):
            inside[location], attachment[location] = False, 0.0
        inflow, load, key, worst = 0.0, 0.0, 0, 0.0
        customer = seed if visited[seed] > ZERO else 0
        while customer:
            key ^= scratch.keys[customer]
            if scratch.met[key & (len(scratch.met) - 1)] == key:
                break  # an earlier seed has been here, and went on the same way
            scratch.met[key & (len(scratch.met) - 1)] = key
            inside[customer] = True
            inflow += visited[customer] - attachment[customer]
            load += _load_share(support, loads, customer)

            for threshold in (ZERO, 0.5, 1.0 + ZERO):
                if np.ceil(load - ZERO) - inflow > worst + ZERO:
                    needed = rounded_entries(
                        visited, loads, inside, threshold, scratch.tally, weights
                    )
                    for other in range(1, size):
                        needed += weights[other] * visited[other]
                    if needed - inflow > worst + ZERO:
                        worst, thresholds[seed] = needed - inflow, threshold
                        for location in range(size):
                            sets[seed, location] = inside[location]

            for at in range(
                support.first_neighbour[customer], support.first_neighbour[customer + 1]
            ):
                attachment[support.neighbours[at]] += support.flow[customer, support.neighbours[at]]
            customer, best = 0, -np.inf
            for other in range(1, size):
                if attachment[other] > ZERO and not inside[other]:
                    gain = attachment[other] - visited[other]
                    gain += pull * _load_share(support, loads, other)
                    if gain > best:
                        customer, best = other, gain


@kernel
def _load_share(support: Support, loads: Loads, customer: int) -> float:
    return support.visited[customer] * loads.demands[loads.family_of[customer]] / loads.capacity


@entry
def weakly_connected_sets(
    support: Support, order: Integers, residual: Floats, scratch: Scratch, sets: Mask
) -> None:
    """For customers in `order`, note a minimum cut from the depot that is less than their visit."""
    covered, size = scratch.inside, len(support.visited)
    for location in range(size):
        covered[location] = False
    for target in order:
        if covered[target]:
            continue
        for tail in range(size):
            for at in range(support.first_neighbour[tail], support.first_neighbour[tail + 1]):
                residual[tail, support.neighbours[at]] = support.flow[tail, support.neighbours[at]]
        missing = 2.0 * support.visited[target]
        while missing > 1e-3 and _reaches_depot(support, residual, scratch, target):
            amount, head = missing, 0
            while head != target:
                if residual[scratch.parent[head], head] < amount:
                    amount = residual[scratch.parent[head], head]
                head = scratch.parent[head]
            head = 0
            while head != target:
                residual[scratch.parent[head], head] -= amount
                residual[head, scratch.parent[head]] += amount
                head = scratch.parent[head]
            missing -= amount
        if missing > 1e-3:
            for location in range(size):
                if scratch.parent[location] >= 0:
                    sets[target, location] = covered[location] = True


@kernel
def _reaches_depot(support: Support, residual: Floats, scratch: Scratch, source: int) -> bool:
    """Search breadth first. What was reached has a parent."""
    parent, queue = scratch.parent, scratch.queue
    for location in range(len(parent)):
        parent[location] = -1
    parent[source], queue[0] = source, source
    done, count = 0, 1
    while done < count and parent[0] < 0:
        tail = queue[done]
        done += 1
        for at in range(support.first_neighbour[tail], support.first_neighbour[tail + 1]):
            head = support.neighbours[at]
            if parent[head] < 0 and residual[tail, head] > ZERO:
                parent[head], queue[count] = tail, head
                count += 1
    return bool(parent[0] >= 0)
