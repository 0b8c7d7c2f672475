"""The adaptive memory: routes of the best solutions, and the chains taken from them."""

from collections import Counter
from functools import cache

from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem, Routes

_SHORTEST_CHAIN = 3  # nodes, the depot counted

Chain = tuple[int, ...]


class AdaptiveMemory:
    """Keeps the `size` routes whose best solutions are cheapest."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem = problem
        self._size = size
        self._solution_cost: dict[Chain, float] = {}
        self._selections: Counter[Chain] = Counter()

    def add(self, routes: Routes, cost: float) -> None:
        """Remember the routes of a solution."""
        known = self._solution_cost
        for route in routes:
            nodes = (0, *route, 0)
            known[nodes] = min(cost, known.get(nodes, cost))
        self._solution_cost = dict(sorted(known.items(), key=lambda item: item[1])[: self._size])

    def routes(self) -> Routes:
        """The routes held, those of the best solutions first."""
        return [list(nodes[1:-1]) for nodes in self._solution_cost]

    def select_chains(self, length_shares: list[float], deadline: Deadline) -> Routes:
        """A partial route for each share of the mean route length; empty where no chain fits."""
        problem, held = self._problem, list(self._solution_cost)
        mean_length = sum(map(len, held)) / max(1, len(held))
        missing = problem.visits.tolist()
        family_of = problem.family_of.tolist()
        taken: set[int] = set()

        @cache
        def ranked(length: int) -> list[Chain]:
            frequency = Counter(r[i : i + length] for r in held for i in range(len(r) - length + 1))
            return sorted(
                frequency,
                key=lambda chain: (
                    self._selections[chain] - frequency[chain],
                    sum(map(problem.costs.item, chain, chain[1:])),
                ),
            )

        def eligible(chain: Chain) -> bool:
            if not taken.isdisjoint(chain):
                return False
            visits = Counter(family_of[node] for node in chain if node)
            return all(count <= missing[family] for family, count in visits.items())

        routes: Routes = []
        for share in length_shares:
            lengths = range(max(int(share * mean_length), _SHORTEST_CHAIN), _SHORTEST_CHAIN - 1, -1)
            chains = (c for length in lengths if not deadline.expired() for c in ranked(length))
            chain = next(filter(eligible, chains), ())
            self._selections[chain] += 1
            routes.append([node for node in chain if node])
            taken.update(routes[-1])
            for customer in routes[-1]:
                missing[family_of[customer]] -= 1
        return routes
