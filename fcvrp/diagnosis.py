"""Plain causes of infeasibility, found without a search."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from fcvrp.instance import Instance, counted, family_title, location_title


def plain_infeasibility(instance: Instance) -> str | None:
    """Why `instance` has no solution, if a simple argument shows it."""
    return _load_cause(instance) or _fleet_cause(instance) or _access_cause(instance)


def _load_cause(instance: Instance) -> str | None:
    for index, family in enumerate(instance.families):
        if family.visits and family.demand > instance.capacity:
            return (
                f"a visit to {family_title(instance, index)} weighs {family.demand:.15g}, more "
                f"than the capacity of {instance.capacity:.15g}"
            )
    if instance.vehicles is None:
        return None
    total = sum(Fraction(repr(family.demand)) * family.visits for family in instance.families)
    room = Fraction(repr(instance.capacity)) * instance.vehicles
    if total > room:
        return (
            f"the visits weigh {float(total):.15g} in all, but "
            f"{counted(instance.vehicles, 'vehicle')} can carry only {float(room):.15g}"
        )
    return None


def _fleet_cause(instance: Instance) -> str | None:
    visits = sum(family.visits for family in instance.families)
    if instance.vehicles and instance.fleet == "exactly" and instance.vehicles > visits:
        return (
            f"exactly {counted(instance.vehicles, 'vehicle')} must serve a customer each, but the "
            f"families need only {counted(visits, 'visit')}; the fleet 'at-most' lets some stay"
        )
    return None


def _access_cause(instance: Instance) -> str | None:
    if instance.costs is None:
        return None
    allowed = np.isfinite(instance.costs)
    reached, returning = _reachable(allowed), _reachable(allowed.T)
    for index, family in enumerate(instance.families):
        cut_off = [m for m in family.members if not (reached[m] and returning[m])]
        if len(family.members) - len(cut_off) < family.visits:
            where = location_title(instance, cut_off[0])
            way = "back to the depot from" if reached[cut_off[0]] else "from the depot to"
            return (
                f"{family_title(instance, index)} needs {counted(family.visits, 'visit')}, but "
                f"forbidden arcs leave no way {way} {where}"
            )
    return None


def _reachable(allowed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Breadth-first on the dense matrix, which may have too many arcs for a graph library."""
    reached = np.arange(len(allowed)) == 0
    frontier = reached.copy()
    while frontier.any():
        frontier = allowed[frontier].any(axis=0) & ~reached
        reached |= frontier
    return reached
