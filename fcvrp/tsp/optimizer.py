"""The tour optimizer: Lin-Kernighan style exchanges of up to three arcs, Or-opt among them.

A tour is `stops[:size + 1]`, whose last stop repeats the first. The first never moves. On
asymmetric costs, only the exchange that turns no stretch around is tried.

Costs are finite and not negative. They are summed in double precision, and an exchange must save
more than rounding could, so that no tie makes it cycle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Mask, Nodes
from fcvrp.compilation.jit import entry, float64, int64, kernel, unsigned
from fcvrp.compilation.randomness import RandomState, below
from fcvrp.tsp.stops import ROUNDING, copy_stops, reverse, tour_cost

_BREADTH, _SECOND_BREADTH = 8, 5  # candidates for the first new arc, and for the second
_IMPROVED = 1 - ROUNDING
_KICKED_STRETCH = 30


class TourOptimizer(NamedTuple):
    """Costs, each location's nearest successors, and one thread's buffers.

    `active` is a stack of the stops to start exchanges from, those whose don't-look bit is off.
    Its height is in slot 0.
    """

    costs: NDArray[np.float32]
    near: Nodes
    symmetric: bool
    place: Nodes
    active: Nodes
    is_active: Mask
    best: Nodes
    random: RandomState


class _Tour(NamedTuple):
    stops: Nodes
    size: int
    is_path: bool


def new_optimizer(
    costs: NDArray[np.float32], near: Nodes, symmetric: bool, random: RandomState
) -> TourOptimizer:
    """Allocate an optimizer. `near` lists locations nearest first, and need not list them all."""
    place, active, best = np.zeros((3, len(costs) + 2), dtype=np.uint16)
    is_active = np.zeros(len(place), dtype=np.bool_)
    return TourOptimizer(costs, near, symmetric, place, active, is_active, best, random)


@kernel
def activate(optimizer: TourOptimizer, stop: int) -> None:
    """Have the next `optimize` look for exchanges at `stop`, if it is on that tour."""
    if not optimizer.is_active[unsigned(stop)]:
        optimizer.is_active[unsigned(stop)] = True
        optimizer.active[0] += 1
        optimizer.active[optimizer.active[0]] = stop


@kernel
def _note_places(optimizer: TourOptimizer, stops: Nodes, first: int, end: int) -> None:
    for index in range(first, end):
        optimizer.place[stops[unsigned(index)]] = index


@kernel
def _is_on(optimizer: TourOptimizer, tour: _Tour, stop: int) -> bool:
    place = optimizer.place[unsigned(stop)]
    return place < tour.size and tour.stops[place] == stop


@kernel
def _beside(optimizer: TourOptimizer, tour: _Tour, stop: int, forward: bool) -> int:
    place = int64(optimizer.place[unsigned(stop)])
    return int64(tour.stops[unsigned(place + 1 if forward else (place or tour.size) - 1)])


@kernel
def _steps(optimizer: TourOptimizer, tour: _Tour, origin: int, stop: int, forward: bool) -> int:
    steps = int64(optimizer.place[unsigned(stop)]) - int64(optimizer.place[unsigned(origin)])
    steps = steps if forward else -steps
    return steps + tour.size if steps < 0 else steps


@kernel
def _cost(optimizer: TourOptimizer, tail: int, head: int) -> float:
    return float64(optimizer.costs[unsigned(tail), unsigned(head)])


@kernel
def _saving(optimizer: TourOptimizer, tour: _Tour, tail: int, head: int) -> float:
    """What dropping an arc saves. The arc that closes a path must stay."""
    if tour.is_path:
        first, last = tour.stops[0], tour.stops[unsigned(tour.size - 1)]
        if (tail == last and head == first) or (tail == first and head == last):
            return -np.inf
    return _cost(optimizer, tail, head)


@kernel
def _next_candidate(
    optimizer: TourOptimizer, tour: _Tour, tail: int, rank: int, gain: float
) -> tuple[int, int]:
    """The next stop that `tail` reaches for less than `gain`, or -1; and the rank to go on from.

    The first stop comes first, then the neighbours, and the whole tour if these are all near.
    """
    listed = optimizer.near.shape[1]
    while rank < listed + tour.size - 1:
        is_neighbour = 0 <= rank < listed
        if is_neighbour:
            head = int64(optimizer.near[unsigned(tail), unsigned(rank)])
        else:
            head = int64(tour.stops[unsigned(max(0, rank - listed + 1))])
        rank += 1
        if _cost(optimizer, tail, head) < gain:
            if head != tail and _is_on(optimizer, tour, head):
                return head, rank
        elif is_neighbour:
            break
    return -1, rank


@entry
def _flip(stops: Nodes, place: Nodes, a: int, b: int, c: int, d: int) -> None:
    """Replace the edges a-b and c-d by a-c and b-d."""
    first = place[a] if stops[place[a] + 1] == b else place[b]
    second = place[c] if stops[place[c] + 1] == d else place[d]
    first, last = int64(min(first, second)) + 1, int64(max(first, second))
    reverse(stops, first, last)
    for index in range(first, last + 1):
        place[stops[index]] = index


@kernel
def _exchange(optimizer: TourOptimizer, tour: _Tour, t2: int, forward: bool) -> bool:
    """Make the first improving exchange that drops t1-t2, t3-t4 and perhaps t5-t6.

    It adds t2-t3, t4-t5 and t6-t1, or else t4-t1. Going `forward`, t2 follows t1.
    """
    stops, place = tour.stops, optimizer.place
    t1, rank = _beside(optimizer, tour, t2, not forward), -1
    first_saving = _saving(optimizer, tour, t2, t1)
    for _ in range(_BREADTH):
        t3, rank = _next_candidate(optimizer, tour, t2, rank, first_saving)
        if t3 < 0:
            return False
        if t3 == t1 or (optimizer.symmetric and t3 == _beside(optimizer, tour, t2, forward)):
            continue
        reach = _steps(optimizer, tour, t2, t3, forward)
        for side in range(0 if optimizer.symmetric else 1, 2):
            closes = side == 0  # whether t4-t1 would make a tour
            t4, inner_rank = _beside(optimizer, tour, t3, forward != closes), -1
            saved, added = first_saving + _saving(optimizer, tour, t4, t3), _cost(optimizer, t2, t3)
            if closes and added + _cost(optimizer, t4, t1) < saved * _IMPROVED:
                _flip(stops, place, t1, t2, t4, t3)
                for stop in t1, t2, t3, t4:
                    activate(optimizer, stop)
                return True
            for _ in range(_SECOND_BREADTH):
                t5, inner_rank = _next_candidate(optimizer, tour, t4, inner_rank, saved - added)
                if t5 < 0:
                    break
                inside = _steps(optimizer, tour, t2, t5, forward) < reach
                if t5 == t3 or not (inside or (closes and t5 != t1)):
                    continue
                for turn in range(2 if optimizer.symmetric and not closes and t5 != t2 else 1):
                    t6 = _beside(optimizer, tour, t5, forward == (inside and not turn))
                    all_added = added + _cost(optimizer, t4, t5) + _cost(optimizer, t6, t1)
                    if all_added < (saved + _saving(optimizer, tour, t6, t5)) * _IMPROVED:
                        if closes:
                            _flip(stops, place, t1, t2, t4, t3)
                            _flip(stops, place, t1, t4, t6, t5)
                        elif turn:
                            _flip(stops, place, t1, t2, t6, t5)
                            _flip(stops, place, t2, t5, t3, t4)
                        else:
                            _flip(stops, place, t1, t2, t3, t4)
                            _flip(stops, place, t1, t3, t6, t5)
                            _flip(stops, place, t3, t5, t2, t4)
                        for stop in t1, t2, t3, t4, t5, t6:
                            activate(optimizer, stop)
                        return True
    return False


@kernel
def _kick(optimizer: TourOptimizer, stops: Nodes, size: int) -> None:
    """Put three short stretches among the first `size` stops in the opposite order.

    This double bridge is no exchange that `_exchange` could undo. The last stretch may be empty.
    """
    random = optimizer.random
    first = 1 + below(random, size - 2)
    second = first + 1 + below(random, min(_KICKED_STRETCH, size - first - 1))
    third = second + 1 + below(random, min(_KICKED_STRETCH, size - second))
    end = third + below(random, min(_KICKED_STRETCH, size - third + 1))
    for cut in first, second, third, end:
        activate(optimizer, stops[cut - 1])
        activate(optimizer, stops[cut])
    for low, high in (first, second), (second, third), (third, end), (first, end):
        reverse(stops, low, high - 1)
    _note_places(optimizer, stops, first, end)


@entry
def optimize(
    optimizer: TourOptimizer, stops: Nodes, size: int, is_path: bool, anew: bool, kicks: int
) -> float:
    """Improve a tour in place, and return its cost.

    Exchanges start from the stops that are active, or if `anew` from all. Each of the `kicks`
    then disturbs the tour and is kept if exchanges make up for it. If the tour `is_path`, its
    last stop stays in place too, and the arc from there to the first costs nothing.
    """
    tour, arcs = _Tour(stops, size, is_path), size - is_path
    _note_places(optimizer, stops, 0, size)
    for index in range(size if anew else 0):
        activate(optimizer, stops[index])
    best = np.inf
    for kicks_left in range(kicks if arcs > 2 else 0, -1, -1):
        while optimizer.active[0]:
            stop = int64(optimizer.active[optimizer.active[0]])
            optimizer.active[0] -= 1
            optimizer.is_active[stop] = False
            if size > 2 and _is_on(optimizer, tour, stop):
                for direction in range(1 + optimizer.symmetric):
                    if _exchange(optimizer, tour, stop, direction == 1):
                        break
        cost = tour_cost(optimizer.costs, stops, arcs)
        if cost <= best:
            best = cost
            copy_stops(stops, optimizer.best, size if kicks_left else 0)
        else:
            copy_stops(optimizer.best, stops, size)
            _note_places(optimizer, stops, 0, size)
        if kicks_left:
            _kick(optimizer, stops, arcs)
    return best
