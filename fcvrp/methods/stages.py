"""How a search and an exact method share the time of one solve."""

import math

from fcvrp.methods.provers import Prover
from fcvrp.methods.searches import Searcher
from fcvrp.runtime.run import Run, Search

_SEEDING_SHARE = 0.25
_AUTO_SEARCH_SHARE = 0.4
# Above this size a proof is unlikely, and the bound gets only a share of the time that the first
# search leaves. On asymmetric costs it has all but stopped rising within seconds.
_PROVABLE_SIZE = 120
_SYMMETRIC_BOUND_SHARE, _ASYMMETRIC_BOUND_SHARE = 0.85, 0.3


def search_alone(searcher: Searcher, run: Run) -> None:
    """Search until a limit or the search's own rule ends it."""
    searcher.start(run).search(run.deadline)


def seeded_proof(searcher: Searcher, prover: Prover, run: Run) -> None:
    """Search briefly, then prove with the search inside the tree."""
    search = _search_first(searcher, run, _SEEDING_SHARE)
    if not run.finished:
        prover.prove(run, search)
    # A model that is too large leaves its time to the search.
    if not run.finished and run.max_iterations is None and run.deadline.remaining() < math.inf:
        search.search(run.deadline)


def auto(searcher: Searcher, prover: Prover, run: Run) -> None:
    """Search, then prove or bound, then search on."""
    search = _search_first(searcher, run, _AUTO_SEARCH_SHARE)
    share = 1.0
    if run.problem.size > _PROVABLE_SIZE:
        share = _SYMMETRIC_BOUND_SHARE if run.problem.symmetric else _ASYMMETRIC_BOUND_SHARE
    with run.until(run.share(share)):
        if not run.finished:
            prover.prove(run, search)
    if not run.finished:
        cost = run.cost
        search.search(run.deadline)
        if run.cost < cost:
            run.searched_routes = run.routes


def _search_first(searcher: Searcher, run: Run, share: float) -> Search:
    search = searcher.start(run)
    search.search(run.share(share), brief=True)
    run.searched_routes = run.routes
    return search
