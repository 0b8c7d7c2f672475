"""Points in the plane whose distances resemble given costs: multidimensional scaling."""

from collections.abc import Callable, Sequence

import numpy as np

from fcvrp.arrays import Floats

_LANDMARKS = 60
_MAX_REFINED = 1000  # points; refining takes cubic time
_REFINING_WORK = 10**7  # pairs of points, over all rounds
_PROHIBITIVE = 100  # times the median cost


def embed(
    count: int, costs_from: Callable[[int], Floats], arcs: Sequence[tuple[int, int]] = ()
) -> Floats:
    """A point for each place. `costs_from` gives a row of symmetric costs, which may be infinite.

    Where the costs fit no plane, the pairs in `arcs` come nearest to their true length.
    """
    if count > _MAX_REFINED:
        return _from_landmarks(count, lambda place: _capped(costs_from(place)))
    costs = _with_detours(np.array([costs_from(place) for place in range(count)]))
    unit = costs.max() or 1
    costs /= unit
    return _refined(_from_landmarks(count, costs.__getitem__), costs, arcs) * unit


def _capped(costs: Floats) -> Floats:
    return np.minimum(costs, costs[np.isfinite(costs)].max() or 1)


def _with_detours(costs: Floats) -> Floats:
    """Shortest paths stand in where arcs are forbidden, or priced so as never to be used."""
    usual = costs[np.isfinite(costs) & (costs > 0)]
    if usual.size and costs.max() > _PROHIBITIVE * np.median(usual):
        for via in range(len(costs)):
            np.minimum(costs, costs[:, via, None] + costs[via], out=costs)
    return _capped(costs)


def _from_landmarks(count: int, costs_from: Callable[[int], Floats]) -> Floats:
    """Classical scaling of a few places far apart, from which all others are triangulated."""
    landmarks, rows = [0], [costs_from(0)]
    nearest = rows[0]
    while len(landmarks) < min(count, _LANDMARKS) and nearest.any():
        landmarks.append(int(nearest.argmax()))
        rows.append(costs_from(landmarks[-1]))
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows) ** 2
    squares -= squares[:, landmarks].mean(axis=1, keepdims=True)
    squares -= squares.mean(axis=0)
    values, vectors = np.linalg.eigh(-squares[:, landmarks] / 2)
    points = np.zeros((count, 2))
    for axis, (value, vector) in enumerate(zip(values[:-3:-1], vectors.T[::-1], strict=False)):
        if value > 1e-12 * values[-1]:
            points[:, axis] = -vector @ squares / (2 * np.sqrt(value))
    return points


def _refined(points: Floats, costs: Floats, arcs: Sequence[tuple[int, int]]) -> Floats:
    """Stress majorization: no round raises the weighted squared error of the distances."""
    count = len(points)
    weights = np.ones((count, count))
    for tail, head in arcs:
        weights[tail, head] = weights[head, tail] = count
    # Adding 1 to the Laplacian makes it invertible, and only centres the points.
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1)
    wanted = weights * costs
    # Points that start on one spot would stay there.
    points = points + np.random.default_rng(0).normal(0, 1e-6, points.shape)
    for _ in range(min(200, _REFINING_WORK // count**2)):
        x, y = points.T
        pulls = wanted / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-18)
        points = inverse @ (pulls.sum(axis=1, keepdims=True) * points - pulls @ points)
    return points
