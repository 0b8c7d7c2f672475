"""The population, kept both good and diverse: Zhou, Kou and Zhou (2022), section 4.6."""

from dataclasses import dataclass

import numpy as np

from fcvrp.arrays import Floats, Integers, Nodes
from fcvrp.heuristics.clustered.memetic.matching import match_groups

SIZE = 20
_COST_WEIGHT = 0.6


@dataclass(eq=False)
class Individual:
    """A solution. `group_of` has the tour of each cluster from 1 on. `tabu` means reconstructed."""

    cost: float
    tours: list[Nodes]
    group_of: Integers
    tabu: bool = False


class MemeticPopulation:
    """Up to `SIZE` individuals, no two of which group the clusters alike."""

    def __init__(self) -> None:
        self.members: list[Individual] = []
        self._distances = np.full((SIZE + 1, SIZE + 1), np.inf)

    def add(self, individual: Individual) -> bool:
        """Let `individual` in, drop the member with the worst score, and say whether it stayed."""
        members, distances = self.members, self._distances_to(individual)
        if self._merges(individual, distances):
            return False
        members.append(individual)
        self._note(len(members) - 1, distances)
        if len(members) <= SIZE:
            return True
        costs = np.array([member.cost for member in members])
        crowding = -self._distances.min(axis=1)
        worst = int(
            (_COST_WEIGHT * _scaled(costs) + (1 - _COST_WEIGHT) * _scaled(crowding)).argmax()
        )
        members.pop()
        if worst < SIZE:
            members[worst] = individual
            self._note(worst, distances)
        return worst < SIZE

    def replace(self, member: Individual, individual: Individual) -> None:
        """Put `individual` in the place of `member`, unless its grouping is there already."""
        index, distances = self.members.index(member), self._distances_to(individual)
        if not self._merges(individual, distances):
            self.members[index] = individual
            self._note(index, distances)

    def _distances_to(self, individual: Individual) -> list[int]:
        groups = individual.group_of
        return [len(groups) - match_groups(groups, member.group_of)[1] for member in self.members]

    def _merges(self, individual: Individual, distances: list[int]) -> bool:
        """Whether a member has the same groups. It then gets the cheaper tours."""
        if 0 not in distances:
            return False
        index = distances.index(0)
        if individual.cost < self.members[index].cost:
            individual.tabu |= self.members[index].tabu
            self.members[index] = individual
        return True

    def _note(self, index: int, distances: list[int]) -> None:
        self._distances[index, : len(distances)] = distances
        self._distances[: len(distances), index] = distances
        self._distances[index, index] = np.inf


def _scaled(values: Floats) -> Floats:
    return (values - values.min()) / (np.ptp(values) or 1.0)
