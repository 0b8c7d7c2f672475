"""How a search and an exact method share the time of one solve."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from fcvrp.methods.provers import Prover
from fcvrp.methods.searches import Searcher
from fcvrp.methods.turns import Turns
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Route, Routes
from fcvrp.runtime.run import Run, Search

_SEEDING_SHARE = 0.25
_OPENING_SHARE, _FIRST_ANSWER_SHARE = 0.08, 0.4


def search_alone(searcher: Searcher, run: Run) -> None:
    """Search until a limit or the search's own rule ends it."""
    searcher.start(run).search(run.deadline)


def seeded_proof(searcher: Searcher, prover: Prover, run: Run) -> None:
    """Search briefly, then prove with the search inside the tree."""
    search = searcher.start(run)
    search.search(run.share(_SEEDING_SHARE), brief=True)
    if not run.finished:
        prover.prove(run, search)
    # A model that is too large leaves its time to the search.
    if not run.finished and run.max_iterations is None and run.deadline.remaining() < math.inf:
        search.search(run.deadline)


def auto(searcher: Searcher, prover: Prover, run: Run) -> None:
    """Search for a first answer. Then search and prove: side by side, or else in turns."""
    search, opening = searcher.start(run), run.share(_OPENING_SHARE)
    search.search(opening, brief=True)
    if run.routes is None and not run.finished and opening.expired():
        opening = run.share(_FIRST_ANSWER_SHARE)
        search.search(opening, brief=True)
    if run.finished:
        return
    if run.max_iterations is not None:  # the clock must not decide anything
        with run.proving():
            prover.prove(run, search)
    elif run.threads > 1:
        _side_by_side(run, search, prover, _TreeSearch(searcher, run, search))
    else:
        turns = Turns(run, search, is_settled=not opening.expired())
        with run.proving(), run.deadline.with_breaks(turns.review):
            prover.prove(run, _TreeSearch(searcher, run, search))
    if not run.finished:
        search.search(run.deadline)


def _side_by_side(run: Run, search: Search, prover: Prover, tree_search: Search) -> None:
    """The prover has this thread and the search all others. An answer or a failure ends both."""

    def end_both_after(work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException:
            run.deadline.cancel()
            raise
        if run.finished:
            run.deadline.cancel()

    run.proving_threads = 1
    with ThreadPoolExecutor(1) as beside:
        searched = beside.submit(end_both_after, lambda: search.search(run.deadline))
        with run.proving():
            end_both_after(lambda: prover.prove(run, tree_search))
        run.proving_threads = 0
        searched.result()


class _TreeSearch:
    """A second search for the prover's bursts, since the first may be in the midst of a round."""

    def __init__(self, searcher: Searcher, run: Run, first: Search) -> None:
        self.name = first.name
        self._second = cache(lambda: searcher.start(run))
        self._pooled = first.pooled_routes()

    def search(self, deadline: Deadline, brief: bool = False) -> None:
        self._second().search(deadline, brief)

    def improve(self, start: Routes, deadline: Deadline) -> Routes | None:
        return self._second().improve(start, deadline)

    def pooled_routes(self) -> list[Route]:
        return self._pooled
