"""A quick packing of whole demands into few vehicles."""

from collections import Counter
from collections.abc import Iterable


def least_slack(demands: Iterable[int], capacity: int) -> list[list[int]]:
    """Each vehicle takes the heaviest demand left, and is then filled to the most.

    This is the minimum bin slack method of Gupta and Ho (1999). Demands are from 1 to `capacity`.
    """
    left, vehicles = Counter(demands), []
    while left:
        heaviest = max(left)
        left[heaviest] -= 1
        others = _fullest_load(left, capacity - heaviest)
        left -= Counter(others)
        vehicles.append([heaviest, *others])
    return vehicles


def _fullest_load(available: Counter[int], room: int) -> list[int]:
    """The subset with the largest sum within `room`, of visits as heavy as possible."""
    items = [
        d for d in sorted(available, reverse=True) for _ in range(min(available[d], room // d))
    ]
    # Bit s of sums[i] says that some of the first i items add up to s.
    sums = [1]
    for item in items:
        sums.append((sums[-1] | sums[-1] << item) & ((2 << room) - 1))
    total, chosen = sums[-1].bit_length() - 1, []
    for index in reversed(range(len(items))):
        if not sums[index] >> total & 1:
            chosen.append(items[index])
            total -= items[index]
    return chosen
