"""Decides when set partitioning is worth its time."""

import time

from fcvrp.heuristics.core.pool import RoutePool, best_stops
from fcvrp.heuristics.portfolio.budget import Budget
from fcvrp.models.subproblems.partitioning import recombine
from fcvrp.runtime.problem import Problem, Routes

_POOLED_ROUTES = 30_000
_COLUMNS = (400, 800, 400, 1600)  # in turn
# Of the search's time. Long routes seldom combine, since each must leave just the right visits.
_SHORT_ROUTES_SHARE, _LONG_ROUTES_SHARE = 0.4, 0.03
_LEAST_SECONDS = 0.1


class Recombiner:
    """Runs set partitioning over `pools` for a bounded share of the time."""

    def __init__(self, problem: Problem, pools: list[RoutePool]) -> None:
        self._problem, self._pools = problem, pools
        self._share = _SHORT_ROUTES_SHARE if problem.has_short_routes else _LONG_ROUTES_SHARE
        self._calls = self._attempts = 0
        self._started = time.perf_counter()
        self._seconds = 0.0

    def attempt(self, best: Routes, budget: Budget) -> Routes:
        """A solution cheaper than `best`; no routes if it is not yet time, or none was found."""
        self._calls += 1
        now, deadline = time.perf_counter(), budget.deadline
        if budget.reproducible:
            due = self._calls % round(2 / self._share) == 0
        else:
            credit = self._share * (now - self._started) - self._seconds
            due = credit > max(_LEAST_SECONDS, self._seconds / 4)
            deadline = deadline.within(3 * credit)
        if not due or len(best) < 2 or deadline.remaining() < _LEAST_SECONDS:
            return []
        columns = _COLUMNS[self._attempts % len(_COLUMNS)]
        pool = best_stops(self._pools, _POOLED_ROUTES)
        routes = recombine(self._problem, pool, best, columns, deadline)
        self._attempts += 1
        self._seconds += time.perf_counter() - now
        return routes or []
