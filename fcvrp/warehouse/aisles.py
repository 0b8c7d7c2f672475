"""The usual layout: parallel aisles, joined by cross aisles."""

import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx

from fcvrp.errors import InputError
from fcvrp.io.decimals import reading
from fcvrp.io.source import quoted
from fcvrp.io.table import Table
from fcvrp.warehouse.floor import AislePoint, Floor
from fcvrp.warehouse.order import Supply

Place = tuple[float, float]  # aisle and position
Depot = str | tuple[float | str, float]

MAX_LENGTH = 1e15
_DEFAULT_SPACING = 3.0


@dataclass
class Aisles:
    """The layout, and the place of each supply."""

    spacing: float
    crossings: list[float]
    depot: Place
    places: list[Place]
    numbering: "_AisleNumbers"

    def names(self) -> dict[float, str]:
        """What the stock calls each aisle, by number."""
        return self.numbering.names()

    def grid(self, stops: Iterable[Place]) -> "nx.Graph[Place]":
        """The junctions, the depot and `stops`. No shortest path needs an aisle without these."""
        positions: dict[float, set[float]] = {}
        for aisle, position in sorted({self.depot, *stops}):
            positions.setdefault(aisle, set(self.crossings)).add(position)
        graph: nx.Graph[Place] = nx.Graph()
        graph.add_node(self.depot)
        for aisle, on_aisle in positions.items():
            for front, back in pairwise(sorted(on_aisle)):
                graph.add_edge((aisle, front), (aisle, back), length=back - front)
        for crossing in self.crossings:
            for left, right in pairwise(positions):
                length = (right - left) * self.spacing
                graph.add_edge((left, crossing), (right, crossing), length=length)
        return graph


def aisle_floor(aisles: Aisles, supplies: list[Supply]) -> Floor:
    """The floor, on which each supply gets its point."""
    points = {aisles.depot: 0}
    for supply, place in zip(supplies, aisles.places, strict=True):
        supply.point = points.setdefault(place, len(points))
    graph = aisles.grid((aisle, aisles.crossings[0]) for aisle, _ in points)
    return Floor(graph, [_point(place, aisles.crossings) for place in points])


def read_aisles(
    stock: Table,
    supplies: list[Supply],
    spacing: float | None,
    cross_aisles: Sequence[float] | None,
    depot: Depot | None,
) -> Aisles:
    """What is not given is assumed, aloud."""
    numbering = _AisleNumbers(stock)
    places = [
        (numbering.of_supply(supply), stock.number(supply.row, "position")) for supply in supplies
    ]
    assumed = []
    if spacing is None:
        spacing = _DEFAULT_SPACING
        assumed.append(f"--aisle-spacing {spacing:g}")
    if cross_aisles is None:
        positions = [
            0,
            *(stock.number(r, "position") for r in stock.rows if stock.text(r, "position")),
        ]
        cross_aisles = [min(positions), max(positions)]
        assumed.append(f"--cross-aisles {min(positions):g},{max(positions):g}")
    crossings = sorted(set(cross_aisles))
    if depot is None:
        depot = (1, crossings[0])
        assumed.append(f"--depot 1,{crossings[0]:g}")
    start = _depot_place(depot, numbering)
    if assumed:
        stock.source.warn(f"the layout is assumed to be {' '.join(assumed)}")
    return Aisles(spacing, crossings, start, places, numbering)


def _point(place: Place, crossings: list[float]) -> AislePoint:
    """Beyond the last cross aisle, both ways out are the same."""
    aisle, position = place
    index = bisect(crossings, position)
    front, back = crossings[max(index - 1, 0)], crossings[min(index, len(crossings) - 1)]
    steps = abs(position - front), abs(position - back)
    return AislePoint(((aisle, front), (aisle, back)), steps, aisle, position)


def _depot_place(depot: Depot, numbering: "_AisleNumbers") -> Place:
    parts = re.split("[,;]", depot) if isinstance(depot, str) else list(map(str, depot))
    if len(parts) == 2:
        aisle, position = numbering.of_text(parts[0].strip()), reading(parts[1].strip())
        if aisle is not None and position is not None and abs(position.value) < MAX_LENGTH:
            return aisle, position.value
    raise InputError(f"--depot is an aisle and a position, such as 1,0, not {quoted(depot)}")


class _AisleNumbers:
    """Aisles are numbers, numbers after one prefix (A01, A02), or letters (A to Z, then AA)."""

    def __init__(self, stock: Table) -> None:
        self._stock = stock
        self._style: str | None = None
        self._known: dict[str, float] = {}

    def of_supply(self, supply: Supply) -> float:
        text = self._stock.label(supply.row, "aisle")
        if text not in self._known:
            style, number = _style_and_number(text)
            self._style = style if self._style is None else self._style
            if number is None or style != self._style:
                fault = "but aisles are all like 1, 2 or A, B or A1, A2; other layouts take --edges"
                raise self._stock.error(supply.row, "aisle", f"is {quoted(text)}, {fault}")
            self._known[text] = number
        return self._known[text]

    def names(self) -> dict[float, str]:
        texts = dict.fromkeys(self._stock.text(row, "aisle") for row in self._stock.rows)
        readings = ((text, *_style_and_number(text)) for text in texts)
        return {n: text for text, style, n in readings if n is not None and style == self._style}

    def of_text(self, text: str) -> float | None:
        style, number = _style_and_number(text)
        return number if style == "" or self._style in (None, style) else None


def _style_and_number(aisle: str) -> tuple[str, float | None]:
    if (number := reading(aisle)) and abs(number.value) < MAX_LENGTH:
        return "", number.value
    if prefixed := re.fullmatch(r"([^\W\d]+)[ -]?(\d{1,9})", aisle):
        return f"{prefixed[1].casefold()}1", int(prefixed[2])
    if re.fullmatch("[A-Za-z]{1,2}", aisle):
        ranks = [ord(letter) - ord("A") + 1 for letter in aisle.upper()]
        return "letters", ranks[-1] + 26 * sum(ranks[:-1])
    return "", None
