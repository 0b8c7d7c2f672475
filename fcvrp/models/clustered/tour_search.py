"""Compiled heuristics for one route: a short tour of given customers, and a profitable one.

A tour of `length` customers is an array with the depot at 0 and at `length + 1`. Costs are finite.
"""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Floats, Integers, Mask
from fcvrp.compilation.jit import entry, kernel
from fcvrp.models.clustered.groups import Groups

_LONGEST_STRING = 3
_MOST_DROPS = 3
_WORSE_SHARE = 0.015  # of a tour's cost: the walk accepts so much of a loss
_GAIN = 1 - 1e-12  # a move must beat rounding errors


class Walk(NamedTuple):
    """Three tours, and which groups are on the trial."""

    current: Integers
    trial: Integers
    best: Integers
    aboard: Mask


@entry
def _insert(costs: Floats, tour: Integers, length: int, customer: int) -> float:
    """Put `customer` where it costs least, and return that cost."""
    place, least = 0, np.inf
    for at in range(length + 1):
        before, after = tour[at], tour[at + 1]
        extra = costs[before, customer] + costs[customer, after] - costs[before, after]
        if extra < least:
            place, least = at, extra
    for at in range(length + 1, place, -1):
        tour[at + 1] = tour[at]
    tour[place + 1] = customer
    return least


@entry
def _reverse(tour: Integers, first: int, last: int) -> None:
    """Turn a stretch round."""
    while first < last:
        tour[first], tour[last] = tour[last], tour[first]
        first, last = first + 1, last - 1


@entry
def _polish(costs: Floats, symmetric: bool, tour: Integers, length: int) -> float:
    """Move short strings, and reverse stretches if `symmetric`, while it pays. Return the cost."""
    improved = True
    while improved:
        improved = False
        for first in range(1, length + 1):
            for last in range(first + 1, length + 1 if symmetric else 0):
                before, head, tail, after = tour[first - 1], tour[first], tour[last], tour[last + 1]
                old = costs[before, head] + costs[tail, after]
                if costs[before, tail] + costs[head, after] < old * _GAIN:
                    _reverse(tour, first, last)
                    improved = True
            for last in range(first, min(first + _LONGEST_STRING, length + 1)):
                improved |= _move_string(costs, tour, length, first, last)
    cost = 0.0
    for at in range(length + 1):
        cost += costs[tour[at], tour[at + 1]]
    return cost


@kernel
def _move_string(costs: Floats, tour: Integers, length: int, first: int, last: int) -> bool:
    head, tail = tour[first], tour[last]
    opened = costs[tour[first - 1], head] + costs[tail, tour[last + 1]]
    closed = costs[tour[first - 1], tour[last + 1]]
    for at in range(length + 1):
        before, after = tour[at], tour[at + 1]
        new = closed + costs[before, head] + costs[tail, after]
        if new < (opened + costs[before, after]) * _GAIN and not first - 1 <= at <= last:
            low, middle, high = (at + 1, first - 1, last) if at < first else (first, last, at)
            _reverse(tour, low, middle)
            _reverse(tour, middle + 1, high)
            _reverse(tour, low, high)
            return True
    return False


@entry
def short_tour(costs: Floats, symmetric: bool, orders: Integers, walk: Walk) -> None:
    """Insert the customers in each of the `orders`, and leave the best tour in `walk`."""
    length, least = orders.shape[1], np.inf
    for attempt in range(len(orders)):
        walk.trial[0] = walk.trial[1] = 0
        for count in range(length):
            _insert(costs, walk.trial, count, orders[attempt, count])
        cost = _polish(costs, symmetric, walk.trial, length)
        if cost < least:
            least = cost
            _copy(walk.trial, walk.best, length)


@entry
def profitable_tour(
    costs: Floats, symmetric: bool, groups: Groups, prizes: Floats, orders: Integers, walk: Walk
) -> float:
    """Walk from the current tour by dropping and adding groups, taken in each of the `orders`.

    Every other step forces a group in. Leaves the best tour in `walk`, and returns its cost less
    its prizes.
    """
    tour, aboard, count = walk.trial, walk.aboard, len(prizes)
    current = least = np.inf
    for step in range(len(orders)):
        length, load, forced = 0, 0, -1
        for group in range(count):
            aboard[group] = False
        while walk.current[length + 1]:
            length += 1
            aboard[groups.of_location[walk.current[length]]] = True
        _copy(walk.current, tour, length)
        for group in orders[step]:
            if aboard[group]:
                load += groups.loads[group]
            elif step % 2:
                forced = group

        drops = step // 2 % (_MOST_DROPS + 1)
        room = groups.capacity - (groups.loads[forced] if forced >= 0 else 0)
        for group in orders[step]:
            clashes = forced >= 0 and groups.clash[group, forced]
            if aboard[group] and (drops > 0 or load > room or clashes):
                aboard[group], load, drops = False, load - groups.loads[group], drops - 1
        length = _keep_aboard(groups, walk, length)

        for at in range(count, -1, -1):
            group = forced if at == count else orders[step, at]
            if group < 0 or load + groups.loads[group] > groups.capacity:
                continue
            if _is_barred(groups, aboard, group):
                continue
            gain = np.inf if group == forced or not length else prizes[group]
            for member in range(groups.first[group], groups.first[group + 1]):
                if gain >= 0.0:
                    gain -= _insert(costs, tour, length, groups.members[member])
                    length += 1
            if gain >= 0.0:
                aboard[group], load = True, load + groups.loads[group]
            else:
                length = _keep_aboard(groups, walk, length)

        value = cost = _polish(costs, symmetric, tour, length)
        for group in range(count):
            value -= prizes[group] * aboard[group]
        if length and value < current + _WORSE_SHARE * cost:
            current = value
            _copy(tour, walk.current, length)
            if value < least:
                least = value
                _copy(tour, walk.best, length)
    return least


@kernel
def _is_barred(groups: Groups, aboard: Mask, group: int) -> bool:
    barred = aboard[group]
    for other in range(len(aboard)):
        barred |= aboard[other] & groups.clash[group, other]
    return bool(barred)


@kernel
def _keep_aboard(groups: Groups, walk: Walk, length: int) -> int:
    """Take the other groups off the trial, and return its length."""
    kept = 0
    for at in range(1, length + 1):
        if walk.aboard[groups.of_location[walk.trial[at]]]:
            kept += 1
            walk.trial[kept] = walk.trial[at]
    walk.trial[kept + 1] = 0
    return kept


@kernel
def _copy(source: Integers, target: Integers, length: int) -> None:
    for at in range(length + 2):
        target[at] = source[at]
