"""Distances between points: TSPLIB's kinds, and the great circle."""

from collections.abc import Callable

import numpy as np

from fcvrp.arrays import Floats

DistanceFunction = Callable[[Floats, Floats], Floats]

EARTH_RADIUS_KM = 6371.0088


def nearest(values: Floats) -> Floats:
    """Rounded with halves up, as TSPLIB's `nint` does."""
    return np.floor(values + 0.5)


def great_circle(point: Floats, others: Floats) -> Floats:
    """Kilometres between (latitude, longitude) points in degrees, by the haversine formula."""
    point, others = np.radians(point), np.radians(others)
    sines = np.sin((others - point) / 2) ** 2
    haversine = sines[:, 0] + np.cos(point[0]) * np.cos(others[:, 0]) * sines[:, 1]
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def _squared(point: Floats, others: Floats) -> Floats:
    return ((others - point) ** 2).sum(axis=1)


def _geographical(point: Floats, others: Floats) -> Floats:
    """TSPLIB's GEO: degrees.minutes, and its own values of pi and of the radius."""

    def radians(values: Floats) -> Floats:
        degrees = np.trunc(values)
        return 3.141592 * (degrees + 5 * (values - degrees) / 3) / 180

    (latitude, longitude), (latitudes, longitudes) = radians(point), radians(others).T
    across = np.cos(longitude - longitudes)
    apart, together = np.cos(latitude - latitudes), np.cos(latitude + latitudes)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    return 6378.388 * np.arccos(np.clip(cosine, -1, 1))


# Each kind is a metric and the way that TSPLIB makes it whole.
TSPLIB_KINDS: dict[str, tuple[DistanceFunction, Callable[[Floats], Floats]]] = {
    "EUC_2D": (lambda point, others: np.sqrt(_squared(point, others)), nearest),
    "CEIL_2D": (lambda point, others: np.sqrt(_squared(point, others)), np.ceil),
    "MAN_2D": (lambda point, others: np.abs(others - point).sum(axis=1), nearest),
    "MAX_2D": (lambda point, others: np.abs(others - point).max(axis=1), nearest),
    "GEO": (_geographical, lambda values: np.floor(values + 1)),
    "ATT": (lambda point, others: np.sqrt(_squared(point, others) / 10), np.ceil),
}


def all_distances(points: Floats, metric: DistanceFunction) -> Floats:
    """The matrix, a row at a time so that no temporary is larger than a row."""
    distances = np.empty((len(points), len(points)))
    for point, row in zip(points, distances, strict=True):
        row[:] = metric(point, points)
    return distances
