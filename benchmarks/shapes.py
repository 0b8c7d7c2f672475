"""Generated instances unlike the public ones: towns, a far depot, any routes, large families."""

import math
from typing import Any, NamedTuple

import fcvrp

SIZES = 200, 500, 1000
SHAPES: dict[str, dict[str, Any]] = {
    "uniform": {},
    "corner": {"depot": "corner"},
    "towns": {"layout": "towns"},
    "towns-corner": {"layout": "towns", "depot": "corner"},
    "short-routes": {"stops": 4},
    "long-routes": {"stops": 40},
    "towns-long-routes": {"layout": "towns", "depot": "corner", "stops": 40},
    "large-families": {"families": 10},
    "towns-large-families": {"layout": "towns", "families": 10},
}


class Shape(NamedTuple):
    """Like a `Benchmark`, but without a published cost."""

    name: str
    customers: int
    options: dict[str, Any]
    published: float = math.inf

    def read(self) -> fcvrp.Instance:
        """The instance."""
        return fcvrp.generate(self.customers, seed=self.customers, **self.options)


def shapes() -> list[Shape]:
    """Every shape at every size."""
    return [Shape(f"{name}-{n}", n, options) for name, options in SHAPES.items() for n in SIZES]
