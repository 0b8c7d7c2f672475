"""The picker's rule of thumb: walk to the nearest unit that is still needed and still fits."""

from bisect import bisect_right
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fcvrp.errors import InputError
from fcvrp.matrix import MAX_LOCATIONS
from fcvrp.warehouse.floor import DEPOT, Floor
from fcvrp.warehouse.order import Line, Supply


class Take(NamedTuple):
    """Units taken at one stop."""

    line: Line
    supply: Supply
    units: int


Tours = list[list[Take]]


def nearest_tours(
    lines: list[Line], floor: Floor, capacity: Fraction, heaviest_first: bool = False
) -> Tours:
    """Tours that pick the whole order. `heaviest_first` walks farther, but packs more tightly."""
    offers = [(line, supply) for line in lines for supply in line.supplies]
    weights = sorted({line.weight for line in lines})
    sizes = [len(line.supplies) for line in lines]
    ranks = np.repeat([bisect_right(weights, line.weight) for line in lines], sizes)
    owners = np.repeat(np.arange(len(lines)), sizes)
    points = np.array([supply.point for _, supply in offers])
    left = [supply.units for _, supply in offers]
    needed = {line: line.quantity for line in lines}
    useful = np.arange(len(offers))

    tours: Tours = []
    stops = 0
    while len(useful):
        tours.append([])
        here, room = DEPOT, capacity
        while len(fitting := useful[ranks[useful] <= bisect_right(weights, room)]):
            if heaviest_first:
                fitting = fitting[ranks[fitting] == ranks[fitting].max()]
            chosen = fitting[floor.distances(here)[points[fitting]].argmin()]
            line, supply = offers[chosen]
            units = min(
                left[chosen], needed[line], room // line.weight if line.weight else needed[line]
            )
            tours[-1].append(Take(line, supply, units))
            here, room, stops = supply.point, room - units * line.weight, stops + 1
            refuse_too_many(stops)
            left[chosen] -= units
            needed[line] -= units
            if not needed[line]:
                useful = useful[owners[useful] != owners[chosen]]
            elif not left[chosen]:
                useful = useful[useful != chosen]
    return tours


def refuse_too_many(stops: int) -> None:
    """Each stop becomes a location of the instance."""
    if stops >= MAX_LOCATIONS:
        raise InputError(
            f"the order needs more stops than the limit of {MAX_LOCATIONS:,}; split it"
        )
