"""`solve` and `gap`: the one place that joins heuristics and models."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from fcvrp.check import check
from fcvrp.errors import InputError, Interrupted
from fcvrp.heuristics.gts import matheuristic
from fcvrp.heuristics.portfolio import schedule
from fcvrp.instance import AnyInstance, ClusteredInstance
from fcvrp.models import exact
from fcvrp.models.arcs.branch_and_cut import branch_and_cut
from fcvrp.models.arcs.mtz import mtz
from fcvrp.models.cuts.inequalities import compile_kernels as compile_cuts
from fcvrp.models.routes.branch_and_price import branch_and_price
from fcvrp.parameters import GtsParameters
from fcvrp.result import GapResult, Progress, Result
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.execution import Method, execute, valid_routes
from fcvrp.runtime.problem import Problem
from fcvrp.runtime.run import Run, Search

_DEFAULT_SECONDS = 10.0
_LARGE_PRESET_SECONDS = 3600.0
_SEEDING_SHARE = 0.25
_AUTO_SEARCH_SHARE = 0.4
# Above this size a proof is unlikely, and the bound gets only a share of the time that the first
# search leaves. On asymmetric costs it has all but stopped rising within seconds.
_PROVABLE_SIZE = 120
_SYMMETRIC_BOUND_SHARE, _ASYMMETRIC_BOUND_SHARE = 0.85, 0.3
_LEAST_EFFORT, _MOST_EFFORT = 500, 15_000_000  # iterations

Prover = Callable[[Run, Search], None]
Compiler = Callable[[], None]


def _new_search(run: Run) -> schedule.Portfolio:
    if not run.problem.clusters:
        return schedule.Portfolio(run)
    from fcvrp.heuristics.clustered.schedule import ClusteredPortfolio

    return ClusteredPortfolio(run)


def _search_first(run: Run, share: float) -> schedule.Portfolio:
    search = _new_search(run)
    search.search(_share(run, share), iterations=_effort(run.problem))
    run.searched_routes = run.routes
    return search


def _effort(problem: Problem) -> float:
    """Iterations enough to find the optimum of most instances that an exact method can close."""
    tasks, size = problem.tasks, problem.size
    effort = max(tasks**3, 20 * tasks * size) if problem.clusters else tasks**3 * (size / 25)
    return max(_LEAST_EFFORT, min(effort, _MOST_EFFORT))


def _share(run: Run, share: float) -> Deadline:
    """A part of the time left; all of it where the clock must not decide anything."""
    return run.deadline.share(share) if run.max_iterations is None else run.deadline


def _heuristic(run: Run) -> None:
    _new_search(run).search(run.deadline)


def _auto(prove: Prover, run: Run) -> None:
    search = _search_first(run, _AUTO_SEARCH_SHARE)
    share = 1.0
    if run.problem.size > _PROVABLE_SIZE:
        share = _SYMMETRIC_BOUND_SHARE if run.problem.symmetric else _ASYMMETRIC_BOUND_SHARE
    with run.until(_share(run, share)):
        if not run.finished:
            prove(run, search)
    if not run.finished:
        cost = run.cost
        search.search(run.deadline)
        if run.cost < cost:
            run.searched_routes = run.routes


def _gts(parameters: GtsParameters) -> Method:
    endless = parameters.preset == "large" and parameters.max_restarts is None
    return Method(
        work=lambda run: matheuristic.Matheuristic(run, parameters).search(),
        compilers=[matheuristic.compile_kernels],
        default_seconds=_LARGE_PRESET_SECONDS if endless else math.inf,
    )


def _seeded(prove: Prover, *compilers: Compiler) -> Method:
    def work(run: Run) -> None:
        search = _search_first(run, _SEEDING_SHARE)
        if not run.finished:
            prove(run, search)
        # A model that is too large leaves its time to the search.
        if not run.finished and run.max_iterations is None and run.deadline.remaining() < math.inf:
            search.search(run.deadline)

    return Method(work, compilers)


def _general_methods(search: Compiler, prove: Prover, prover: Compiler) -> dict[str, Method]:
    heuristic = Method(_heuristic, [search], _DEFAULT_SECONDS)
    return {
        "auto": Method(partial(_auto, prove), [search, prover], _DEFAULT_SECONDS),
        "heuristic": heuristic,
        "exact": _seeded(prove, search, prover),
        "ruin-recreate": heuristic,
    }


METHODS = {
    **_general_methods(schedule.compile_kernels, exact.prove, exact.compile_kernels),
    "gts": _gts(GtsParameters()),
    "branch-and-cut": _seeded(branch_and_cut, schedule.compile_kernels, compile_cuts),
    "branch-and-price": _seeded(branch_and_price, schedule.compile_kernels, exact.compile_kernels),
    "mtz": _seeded(mtz, schedule.compile_kernels, compile_cuts),
}
METHOD_NAMES = (*METHODS, "lmns", "memetic")


def _methods_for(instance: AnyInstance) -> dict[str, Method]:
    if not isinstance(instance, ClusteredInstance):
        return METHODS
    # Imported here, so that other solves do not wait for them.
    from fcvrp.heuristics.clustered import schedule as clustered
    from fcvrp.models.clustered import exact as proofs

    search = partial(clustered.compile_kernels, instance.kind)
    separation = partial(proofs.compile_separation, instance.kind)
    prover = partial(proofs.compile_kernels, instance.kind)
    methods = _general_methods(search, proofs.prove, prover)
    methods["branch-and-cut"] = _seeded(proofs.branch_and_cut, search, separation)
    if instance.kind == "soft":
        methods["branch-and-price"] = _seeded(proofs.branch_and_price, search, prover)
    return methods | _clustered_papers(instance)


def _clustered_papers(instance: ClusteredInstance) -> dict[str, Method]:
    from fcvrp.heuristics.clustered.lmns import hard_lmns, soft_lmns
    from fcvrp.heuristics.clustered.memetic import evolution as memetic

    if instance.kind == "hard":
        return {
            "lmns": Method(
                lambda run: hard_lmns.HardLmns(run).search(), [hard_lmns.compile_kernels]
            )
        }
    return {
        "lmns": Method(lambda run: soft_lmns.SoftLmns(run).search(), [soft_lmns.compile_kernels]),
        "memetic": Method(
            lambda run: memetic.Memetic(run).search(),
            [memetic.compile_kernels],
            memetic.default_seconds(instance.customers),
        ),
    }


def solve(
    instance: AnyInstance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_iterations: int | None = None,
    initial: Iterable[Iterable[int]] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    parameters: GtsParameters | None = None,
) -> Result:
    """Solve `instance`, and return the best answer found with what is proven about it.

    Args:
        method: `auto`, `heuristic`, `exact`, or an algorithm's name. `lmns` and `memetic` are
            for clusters only.
        time_limit: Wall-clock seconds, without one-time compilation. If neither this nor
            `max_iterations` is given, the method's own rule applies.
        seed: With the same `threads` and `max_iterations`, a seed gives the same routes.
        threads: How many searches run side by side; by default, one for each available core.
        max_iterations: The iterations of each search, and the nodes of an exact method.
        initial: A valid solution to start from. The answer is never worse.
        on_progress: Called in the caller's thread whenever the cost or the bound has improved.
        parameters: The settings of `gts`.

    Raises:
        InputError: An argument is unusable.
        Interrupted: On Ctrl-C, with the best answer so far.
    """
    methods = _methods_for(instance)
    if not isinstance(method, str) or method not in methods:
        cause = f"there is no method {method!r}"
        if method in METHOD_NAMES:
            kind = (
                f"{instance.kind} clusters"
                if isinstance(instance, ClusteredInstance)
                else "families"
            )
            cause = f"the method {method!r} does not take {kind}"
        raise InputError(f"{cause}; choose from {', '.join(methods)}")
    if parameters is not None and not isinstance(parameters, GtsParameters):
        raise InputError(f"parameters must be GtsParameters, not {type(parameters).__name__}")
    if parameters is not None and method != "gts":
        raise InputError(f"presets and parameters belong to the method 'gts', not to {method!r}")
    return execute(
        instance,
        method,
        methods[method] if parameters is None else _gts(parameters),
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        max_iterations=max_iterations,
        initial=initial,
        on_progress=on_progress,
    )


def gap(
    instance: AnyInstance,
    *,
    solution: Iterable[Iterable[int]] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_iterations: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> GapResult:
    """Run `auto`, and set the search's cost, or that of a given `solution`, against the bound.

    The other arguments are those of `solve`.
    """
    routes = None if solution is None else valid_routes(instance, solution, "the solution")
    runs: list[Run] = []

    def work(run: Run) -> None:
        runs.append(run)
        auto.work(run)

    def compared(result: Result) -> GapResult:
        searched = routes or (runs[0].searched_routes if runs else None)
        cost = check(instance, searched).cost if searched else result.cost
        return GapResult(**dict(result), heuristic_cost=cost)

    auto = _methods_for(instance)["auto"]
    try:
        return compared(
            execute(
                instance,
                "auto",
                Method(work, auto.compilers, auto.default_seconds),
                time_limit=time_limit,
                seed=seed,
                threads=threads,
                max_iterations=max_iterations,
                initial=routes,
                on_progress=on_progress,
            )
        )
    except Interrupted as interruption:
        raise Interrupted(compared(interruption.result)) from None
