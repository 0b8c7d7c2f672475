"""Column generation with duals kept in a moving box, and the Lagrangian bound that it proves."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fcvrp.deadline import Deadline
from fcvrp.models.labelling import COST_ONLY, WITH_MEMORY, WITH_SUBSETS
from fcvrp.models.lp import Floats
from fcvrp.models.pricing import Columns, GaveUp, Labeller, reduced_costs
from fcvrp.models.route_list import RouteList
from fcvrp.models.route_lp import RouteLP
from fcvrp.models.rows import Prices
from fcvrp.problem import Problem

_NEGATIVE = -2e-7  # twice the LP solver's tolerance
_BOX_WIDTH = 0.1  # of a visit's mean price
_BOX_GROWTH = 1.5
_MOST_BOX_MOVES = 8
_LEAST_COLUMNS = 60
_COLUMNS_A_ROW = 3
_ROUNDS_A_BOUND = 12


class Proof(NamedTuple):
    """No solution costs less than `bound`, plus the reduced cost of any one of its routes."""

    bound: float
    prices: Prices


@dataclass
class _Box:
    """Duals stay within `width` of the `centre`, whose bound was estimated at `value`."""

    centre: Floats
    value: float
    width: float
    moves: int = 0


class ColumnGeneration:
    """Solves `master` over the ng-routes, or over the `listed` routes once there are any.

    `proof` is the best so far. It comes from exact pricing only; `on_proof` hears of its bound.
    """

    def __init__(
        self,
        master: RouteLP,
        labeller: Labeller,
        listed: RouteList | None = None,
        on_proof: Callable[[float], object] = lambda bound: None,
    ) -> None:
        self.master = master
        self.labeller = labeller
        self.listed = listed
        self.proof: Proof | None = None
        self._on_proof = on_proof
        self._box: _Box | None = None

    @property
    def bound(self) -> float:
        """The proven bound; infinite if there is no solution."""
        return self.proof.bound if self.proof else -np.inf

    def start_near(self, guesses: Sequence[Floats], deadline: Deadline) -> None:
        """Steady the next `converge` by the best of these guesses at the locations' duals."""
        for guess in guesses:
            duals = self.master.duals_like(guess)
            prices = self.master.prices(duals)
            value = self._lagrangian(prices, self._price(prices, COST_ONLY, deadline))
            if self._box is None or value > self._box.value:
                self._box = _Box(duals, value, _BOX_WIDTH * max(1.0, np.abs(guess[1:]).mean()))

    def converge(self, deadline: Deadline, cutoff: float = np.inf, exact: bool = True) -> bool:
        """Generate columns until none is missing. Return False once the bound passes `cutoff`.

        Unless `exact`, pricing is heuristic, and False means that no solution was found.

        Raises:
            GaveUp: Out of time, or the pricing or the LP is too hard.
        """
        master, rounds = self.master, 0
        while self.bound <= cutoff and self.bound < np.inf:
            if box := self._box:
                master.confine(box.centre, box.width)
            outcome = master.solve(deadline)
            if outcome == "stopped":
                raise GaveUp
            if outcome == "infeasible":
                if not self._restore_feasibility(deadline, exact):
                    return False
            elif self._improve(deadline, exact and not master.held_back()):
                rounds += 1
                if box and exact and rounds % _ROUNDS_A_BOUND == 1:
                    self._prove_at(box.centre, deadline)
            elif box and master.held_back() and box.moves < _MOST_BOX_MOVES:
                box.centre, box.width = master.duals(), _BOX_GROWTH * box.width
                box.moves += 1
            elif box:
                self._box = None
                master.release()
            else:
                return self.bound <= cutoff
        return False

    def _improve(self, deadline: Deadline, exact: bool) -> bool:
        """Add routes that the LP lacks, by the cheapest pricing that finds some."""
        master = self.master
        duals = master.duals()
        prices = master.prices(duals)
        levels = [COST_ONLY, WITH_MEMORY, WITH_SUBSETS] if exact else [COST_ONLY]
        for level in [WITH_SUBSETS] if self.listed else levels:
            found = self._price(prices, level, deadline)
            value = self._lagrangian(prices, found)
            if self._box and value > self._box.value:
                self._box.centre, self._box.value = duals, value
            if level == WITH_SUBSETS:
                self._note(Proof(value, prices))
            stops = found.stops[reduced_costs(found.stops, prices) < _NEGATIVE * master.scale]
            if len(stops):
                if len(master.stops) > 2 * _COLUMNS_A_ROW * len(duals):
                    master.drop_routes(keep=_COLUMNS_A_ROW * len(duals))
                master.add_routes(stops)
                return True
        return False

    def _prove_at(self, duals: Floats, deadline: Deadline) -> None:
        """Price exactly for the sake of an early bound, in case time runs out."""
        prices = self.master.prices(duals)
        with suppress(GaveUp):
            found = self._price(prices, WITH_SUBSETS, deadline)
            self._note(Proof(self._lagrangian(prices, found), prices))

    def _price(self, prices: Prices, exactness: int, deadline: Deadline) -> Columns:
        count = max(_LEAST_COLUMNS, self.master.problem.size // 2)
        if self.listed:
            return self.listed.price(prices, 2 * count)
        return self.labeller.price(prices, count, exactness, deadline)

    def _lagrangian(self, prices: Prices, found: Columns) -> float:
        return float(prices.base + self.master.domain.most[0] * found.least)

    def _note(self, proof: Proof) -> None:
        if proof.bound > self.bound - 1e-9:
            self.proof = proof
            self._on_proof(proof.bound)

    def _restore_feasibility(self, deadline: Deadline, exact: bool) -> bool:
        """Farkas pricing: add routes that break the LP's proof of infeasibility, if any do."""
        prices = self.master.farkas_prices(deadline)
        for exactness in (COST_ONLY, WITH_SUBSETS) if exact else (COST_ONLY,):
            found = self._price(prices, exactness, deadline)
            stops = found.stops[reduced_costs(found.stops, prices) < _NEGATIVE]
            if len(stops):
                self.master.add_routes(stops)
                return True
        if exact:
            if self._lagrangian(prices, found) < 1e-6:
                raise GaveUp
            self.proof = Proof(np.inf, prices)
        return False


def first_guesses(problem: Problem, assignment_prices: Floats) -> list[Floats]:
    """The assignment's duals; and the same plus each load's share of a trip there and back."""
    trips = np.nan_to_num(problem.costs[0] + problem.costs[:, 0], posinf=0)
    shares = trips * problem.demands / max(1, problem.capacity)
    return [assignment_prices, assignment_prices + shares]
