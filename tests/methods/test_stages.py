"""How `auto` shares its time, with a clock, a search and a prover that are scripted."""

import threading
import time

import pytest

import fcvrp
from fcvrp.methods import stages
from fcvrp.methods.provers import Prover
from fcvrp.methods.searches import Searcher, choose_search
from fcvrp.runtime.run import Run

INSTANCE = fcvrp.generate(20, seed=1)
ROUTES = [[15, 9, 4, 2, 18, 8], [20, 11, 7, 12, 6]]
COST = 290


class Script:
    """The search offers `ROUTES`. After so many seconds of its own, the prover knows a `bound`."""

    name = "scripted"

    def __init__(self, monkeypatch, bound, settles):
        self.now, self.searched, self._bound, self._settles = 0.0, 0.0, bound, settles
        monkeypatch.setattr(time, "perf_counter", lambda: self.now)
        self.run = Run(INSTANCE, time_limit=10)
        stages.auto(Searcher(lambda _: self, [], 10), Prover(self.prove, []), self.run)

    def search(self, deadline, brief=False):
        self.run.offer(ROUTES)
        seconds = 0.1 if brief and self._settles else deadline.remaining() + 1e-9
        self.now, self.searched = self.now + seconds, self.searched + seconds

    def pooled_routes(self):
        return []

    def prove(self, run, _):
        while not run.finished:
            self.now += 0.01
            run.raise_bound(self._bound(self.now - self.searched) * COST)


@pytest.mark.parametrize(
    ("bound", "settles", "least", "most"),
    [
        (lambda seconds: 0.5 + 0.04 * seconds, False, 4.9, 5.1),  # a cheaper answer comes first
        (lambda seconds: 0.96, False, 7.5, 9.9),  # a stalled bound gives way
        (lambda seconds: 0.995, True, 0.1, 2.0),  # a proof is near, and the search has had enough
    ],
)
def test_the_searchs_seconds(monkeypatch, bound, settles, least, most):
    assert least <= Script(monkeypatch, bound, settles).searched <= most


def test_with_two_threads_the_search_runs_beside_the_prover_until_the_proof():
    run, beside, ended = Run(INSTANCE, time_limit=600, threads=2), threading.Event(), []

    class Search:
        name = "scripted"

        def search(self, deadline, brief=False):
            run.offer(ROUTES)
            while not brief and not deadline.expired():
                beside.set()
                time.sleep(0.001)
            ended.append(brief)

        def pooled_routes(self):
            return []

    def prove(run, _):
        assert beside.wait(60) and run.proving_threads == 1
        run.exhausted()

    stages.auto(Searcher(lambda _: Search(), [], 10), Prover(prove, []), run)
    assert run.optimal and ended == [True, False]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_provers_failure_is_not_lost(threads):
    def prove(*_):
        raise ZeroDivisionError

    searcher = choose_search(INSTANCE, None, None)
    with pytest.raises(ZeroDivisionError):
        stages.auto(searcher, Prover(prove, []), Run(INSTANCE, time_limit=600, threads=threads))
