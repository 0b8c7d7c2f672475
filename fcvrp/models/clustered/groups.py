"""Sets of clusters, Ryan-Foster decisions on them, and the groups that the decisions leave."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fcvrp.arrays import Integers, Mask
from fcvrp.runtime.problem import Problem

ClusterSet = int  # bit k stands for cluster k


def membership(sets: Sequence[ClusterSet], clusters: int) -> Mask:
    """Sets by clusters."""
    width = clusters // 8 + 1
    packed = np.frombuffer(b"".join(s.to_bytes(width, "little") for s in sets), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, width), 1, clusters, "little").astype(bool)


class Decision(NamedTuple):
    """Two clusters share a route, or they do not."""

    first: int
    second: int
    together: bool

    def allows(self, sets: ClusterSet | Integers) -> bool | Mask:
        """Whether a route may serve a set, or each of many."""
        first, second = sets >> self.first & 1, sets >> self.second & 1
        return first == second if self.together else first & second == 0


class Groups(NamedTuple):
    """Clusters that must stay together, as compiled code sees them.

    Group g has the customers `members[first[g]:first[g + 1]]`. Groups that `clash` share no route.
    """

    of_cluster: Integers
    of_location: Integers
    first: Integers
    members: Integers
    loads: Integers
    clash: Mask
    capacity: int

    @classmethod
    def of(cls, problem: Problem, decisions: Sequence[Decision]) -> Self:
        """The groups under these `decisions`."""
        labels = np.arange(len(problem.clusters))
        for first, second, together in decisions:
            if together:
                labels[labels == labels[second]] = labels[first]
        of_cluster = np.unique(labels, return_inverse=True)[1]
        of_location = np.append(-1, of_cluster[problem.cluster_of[1:]])
        count = of_cluster.max() + 1
        clash = np.zeros((count, count), dtype=bool)
        for first, second, together in decisions:
            clash[of_cluster[first], of_cluster[second]] |= not together
        members = np.argsort(of_location, kind="stable")
        starts = np.searchsorted(of_location[members], np.arange(count + 1))
        loads = np.add.reduceat(problem.demands[members], starts[:-1])
        return cls(
            of_cluster, of_location, starts, members, loads, clash | clash.T, problem.capacity
        )
