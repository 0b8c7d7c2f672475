"""What an instance may ask of a method. Each declares what it supports, and refuses the rest."""

from enum import StrEnum

from fcvrp.instance import AnyInstance, ClusteredInstance


class Feature(StrEnum):
    """Each is spelled as a refusal names it."""

    FAMILIES = "families"
    SOFT_CLUSTERS = "soft clusters"
    HARD_CLUSTERS = "hard clusters"


Features = frozenset[Feature]

FAMILIES = frozenset({Feature.FAMILIES})
SOFT_CLUSTERS = frozenset({Feature.SOFT_CLUSTERS})
CLUSTERS = SOFT_CLUSTERS | {Feature.HARD_CLUSTERS}


def features_of(instance: AnyInstance) -> Features:
    """All that a method must support to solve `instance`."""
    if isinstance(instance, ClusteredInstance):
        return frozenset({Feature(f"{instance.kind} clusters")})
    return FAMILIES


def lacking(supported: Features, instance: AnyInstance) -> str:
    """The features of `instance` that are not `supported`, in words; empty if there are none."""
    return " or ".join(sorted(features_of(instance) - supported))
