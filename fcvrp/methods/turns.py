"""On one thread, the time goes to whichever of the search and the prover narrows the gap faster."""

import math
from bisect import bisect_right

from fcvrp.runtime.run import Run, Search

_SEARCH_SHARE = 0.5  # an unsettled search is owed so much of the time: a cheaper answer comes first
_TURN_SHARE, _LAST_SHARE = 0.7, 0.3  # of the time left; of the whole, which is then not split
_WARM_UP_SHARE = 0.2  # a wide gap after that may as well be the search's
_REVIEW_SECONDS = 0.02
# A side that has lately gained nothing is still hoped to gain this share of the cost. The prover
# is hoped to gain more where a proof is near, and while it warms up on a wide gap.
_HOPE, _SETTLED_HOPE = 5e-4, 1e-4
_PROVABLE_GAP, _CRUDE_GAP = 0.015, 0.07


class _Record:
    """What one side had gained, as a share of the cost, after so many seconds of its own."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self._times, self._totals = seconds, [0.0], [0.0]

    def add(self, seconds: float, gain: float) -> None:
        self.seconds += seconds
        self._times.append(self.seconds)
        self._totals.append(self._totals[-1] + gain)

    def promise(self, hope: float) -> float:
        """The gain for each second, judged by the latter half of its time."""
        halfway = self._totals[bisect_right(self._times, self.seconds / 2) - 1]
        return (self._totals[-1] - halfway + hope) / max(self.seconds, 1e-9)


class Turns:
    """Interrupts a prover with turns of the search, which has already had an opening.

    A search `is_settled` once it has done what usually finds the optimum.
    """

    def __init__(self, run: Run, search: Search, is_settled: bool) -> None:
        self._run, self._search, self._is_settled = run, search, is_settled
        self._searching, self._proving = _Record(run.seconds), _Record(0.0)
        self._reviewed, self._bound = run.seconds, 0.0
        whole = run.seconds + run.deadline.remaining()
        self._owed, self._least_turn = _SEARCH_SHARE * whole, _LAST_SHARE * whole
        self._warm_up = _WARM_UP_SHARE * whole

    def review(self) -> None:
        """Note what the prover has gained, and let the search have a turn if that is due."""
        run, left = self._run, self._run.deadline.remaining()
        if run.seconds < self._reviewed + _REVIEW_SECONDS or run.optimal or not left:
            return
        bound = max(0.0, run.bound)
        self._proving.add(run.seconds - self._reviewed, (bound - self._bound) / self._scale)
        self._bound = bound
        owed = 0.0 if self._is_settled else self._owed - self._searching.seconds
        gap = max(1 - bound / self._scale, 1e-9) if run.routes else 1.0
        crudeness = gap / _CRUDE_GAP if self._proving.seconds < self._warm_up else 0.0
        promise = self._proving.promise(_HOPE * max(_PROVABLE_GAP / gap, crudeness) ** 3)
        rival = self._searching.promise(_SETTLED_HOPE if self._is_settled else _HOPE)
        if left <= owed or promise < rival:
            seconds = max(owed, _TURN_SHARE * left if left > self._least_turn else left)
            self._play(min(seconds, self._searching.seconds) if self._is_settled else seconds)
        self._reviewed = run.seconds

    @property
    def _scale(self) -> float:
        run = self._run
        return max(run.cost if run.cost < math.inf else run.bound, 1e-9)

    def _play(self, seconds: float) -> None:
        run, started, cost = self._run, self._run.seconds, self._scale
        deadline = run.deadline.within(seconds)
        with run.proving(False):
            self._search.search(deadline, brief=not self._is_settled)
        self._is_settled |= not deadline.expired()
        self._searching.add(run.seconds - started, max(0.0, 1 - self._scale / cost))
