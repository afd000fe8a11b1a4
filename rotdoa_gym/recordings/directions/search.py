"""Maximising a function of direction: a coarse grid search, then refinement of its best points."""

import math
from collections.abc import Callable

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.directions.array import Geometry

# From a unit vector, a value of about 1 or less, and its gradient.
Objective = Callable[[Array], tuple[float, Array]]
# Of the highest cell. The grid is too fine for a peak to lose more between cells.
_SCALLOPING_FACTOR = 0.75
_CHUNK_ENTRIES = 2_000_000


def sphere_points(step: float) -> Array:
    """Unit vectors about `step` radians apart, on a Fibonacci spiral."""
    count = math.ceil(4 * math.pi / step**2)
    z, bearing = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * math.pi * (3 - 5**0.5)
    radius = np.sqrt(1 - z * z)
    return np.column_stack([radius * np.cos(bearing), radius * np.sin(bearing), z])


def ball_points(axes: Array, step: float) -> Array:
    """Vectors along one or two `axes`, `step` apart, and no longer than 1."""
    ticks = np.linspace(-1, 1, 2 * math.ceil(1 / step) + 1)
    cosines = np.stack(np.meshgrid(*[ticks] * len(axes)), axis=-1).reshape(-1, len(axes))
    return cosines[np.linalg.norm(cosines, axis=1) <= 1 + step / 2] @ axes


def search_points(geometry: Geometry) -> tuple[Array, float]:
    """Unit vectors over all the directions that this array can tell apart, and their step."""
    step = min(0.25 / geometry.aperture, 0.1)
    if len(geometry.axes) == 3:
        return sphere_points(step), step
    return geometry.in_front(ball_points(geometry.axes, step)), step


def in_chunks(values_at: Callable[[Array], Array], points: Array, entries_each: int) -> Array:
    """Evaluate a function at many points, a chunk at a time, so that memory stays bounded."""
    chunks = np.array_split(points, 1 + len(points) * entries_each // _CHUNK_ENTRIES)
    return np.concatenate(list(map(values_at, chunks)))


def grid_maxima(
    grid_values: Array, points: Array, min_separation: float, front: Array, count: int
) -> list[Array]:
    """Choose up to `count` high points of a grid, `min_separation` apart, as starting points.

    The first is the high point nearest to `front`, so that it can win a tie with its grating lobes.
    """
    grid_values = grid_values.copy()
    threshold = _SCALLOPING_FACTOR * grid_values.max()
    high = points[grid_values >= threshold]
    best = [high[np.argmin(np.linalg.norm(high - front, axis=1))]]
    while len(best) < count and grid_values.max() >= threshold:
        best.append(points[np.argmax(grid_values)])
        grid_values[np.linalg.norm(points - best[-1], axis=1) < min_separation] = -np.inf
    return best


def refine_maximum(objective: Objective, start: Array, step: float) -> tuple[float, Array]:
    """Find the local maximum on the unit sphere near `start` by BFGS: its value and location.

    `step` is the grid's, a fraction of the peak's width.
    """
    from scipy.optimize import minimize  # Slow to import, and only calibration needs it.

    def negated(steps: Array) -> tuple[float, Array]:
        vector = start + step * steps
        length = np.linalg.norm(vector)
        value, gradient = objective(location := vector / length)
        return -value, -step / length * (gradient - (gradient @ location) * location)

    found = minimize(negated, np.zeros(3), jac=True, method="BFGS", options={"gtol": 1e-11})
    vector = start + step * found.x
    return -found.fun, vector / np.linalg.norm(vector)
