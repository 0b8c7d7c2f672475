"""The exact methods for clusters, and the choice between them."""

import math
from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np

from fcvrp.models.arcs.arc_relaxation import ArcRelaxation
from fcvrp.models.arcs.branch_and_cut import bound_by_arcs, branch_on_arcs
from fcvrp.models.clustered.groups import Groups
from fcvrp.models.clustered.set_master import SetMaster
from fcvrp.models.clustered.set_pricing import Pricer, can_list
from fcvrp.models.clustered.tour_cache import TourCache
from fcvrp.models.clustered.tree import Tree
from fcvrp.models.cuts import inequalities
from fcvrp.models.cuts.cluster_cuts import ClusterSeparator
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem
from fcvrp.runtime.run import Run, Search

_MAX_SIZE = 1250  # locations in the arc LP
_MAX_PRICED_SIZE, _MAX_ASYMMETRIC_SIZE = 300, 60
_FIRST_ROUNDS = 3  # of cuts on arcs, for an early bound


def branch_and_cut(run: Run, search: Search | None) -> None:
    """Prove the optimum on arcs, or raise the bound until the deadline."""
    run.begin("branch-and-cut")
    if relaxation := bound_by_arcs(run, 0, _MAX_SIZE):
        branch_on_arcs(run, search, relaxation)


def branch_and_price(run: Run, search: Search | None) -> None:
    """Prove the optimum of soft clusters on sets of them, or raise the bound until the deadline."""
    run.begin("branch-and-price")
    if relaxation := bound_by_arcs(run, _FIRST_ROUNDS, _MAX_SIZE):
        branch = _branch_on_sets if run.problem.size <= _MAX_PRICED_SIZE else branch_on_arcs
        branch(run, search, relaxation)


def prove(run: Run, search: Search | None) -> None:
    """Prove the optimum, or leave the best valid bound that the time allows."""
    problem = run.problem
    run.begin("bounds")
    if not (relaxation := bound_by_arcs(run, 0, _MAX_SIZE)):
        return
    if not _sets_suit(problem):
        branch_on_arcs(run, search, relaxation)
        return
    relaxation.tighten(run)  # on long routes, pricing takes many seconds to give any bound
    if not run.finished:
        _branch_on_sets(run, search, relaxation)


def _sets_suit(problem: Problem) -> bool:
    """Whether pricing is quick: by listing, or on few asymmetric costs, where arcs are weak."""
    if problem.hard or problem.size > _MAX_PRICED_SIZE:
        return False
    return can_list(problem) if problem.symmetric else problem.size <= _MAX_ASYMMETRIC_SIZE


def _branch_on_sets(run: Run, search: Search | None, relaxation: ArcRelaxation) -> None:
    """Branch-and-cut takes over if the tree's LP is too inexact to go on."""
    run.begin("branch-and-price")
    if not Tree(run, search).explore() and not run.finished:
        branch_on_arcs(run, search, relaxation)


@cache
def compile_separation(kind: Literal["hard", "soft"]) -> None:
    """Compile what `branch_and_cut` needs for one kind of cluster, or load it."""
    inequalities.compile_kernels()
    if kind == "soft":
        point = inequalities.Point(np.zeros((2, 2)), np.ones(2))
        ClusterSeparator(_smallest_problem()).separate(point, most=1)


@cache
def compile_kernels(kind: Literal["hard", "soft"]) -> None:
    """Compile what any of these methods needs for one kind of cluster, or load it."""
    compile_separation(kind)
    if kind == "soft":
        problem, deadline = _smallest_problem(), Deadline()
        tours, groups = TourCache(problem, math.inf, seed=0), Groups.of(problem, ())
        pricer, prices = Pricer(problem, tours), SetMaster(problem, tours, ()).solve(deadline)
        assert prices
        pricer.guess(prices, groups, (), deadline)
        pricer.price(prices, groups, (), deadline)


def _smallest_problem() -> Problem:
    return replace(inequalities.smallest_problem(), clusters=((1,),))
