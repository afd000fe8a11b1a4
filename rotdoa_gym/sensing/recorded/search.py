"""The highest points of a function of direction: a coarse grid, and a climb from its best cells."""

import math
from collections.abc import Callable

import numpy as np

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.sensing.recorded.array import Geometry

# From a vector, a height of about 1 or less, and its gradient.
Slope = Callable[[Array], tuple[float, Array]]
_HIGH = 0.75  # Of the highest cell. The grid is too fine for a peak to lose more between cells.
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
    """All that this array can tell apart, and the step between the points."""
    step = min(0.25 / geometry.aperture, 0.1)
    return sphere_points(step) if len(geometry.axes) == 3 else ball_points(
        geometry.axes, step
    ), step


def beam_slope(matrix: Array, geometry: Geometry) -> Slope:
    """Of aᴴ·matrix·a / L."""

    def slope(vector: Array) -> tuple[float, Array]:
        wave = geometry.waves(vector)
        terms = wave.conj() * (matrix @ wave) / len(wave)
        return terms.sum().real, 4 * np.pi * terms.imag @ geometry.positions

    return slope


def in_chunks(heights_at: Callable[[Array], Array], points: Array, entries_each: int) -> Array:
    chunks = np.array_split(points, 1 + len(points) * entries_each // _CHUNK_ENTRIES)
    return np.concatenate(list(map(heights_at, chunks)))


def best_cells(
    heights_at: Callable[[Array], Array],
    points: Array,
    entries_each: int,
    apart: float,
    front: Array,
    count: int,
) -> list[Array]:
    """The highest points, each `apart` from the others, and a high one nearest to `front`."""
    heights = in_chunks(heights_at, points, entries_each)
    least = _HIGH * heights.max()
    high = points[heights >= least]
    best = [high[np.argmin(np.linalg.norm(high - front, axis=1))]]
    while len(best) < count and heights.max() >= least:
        best.append(points[np.argmax(heights)])
        heights[np.linalg.norm(points - best[-1], axis=1) < apart] = -np.inf
    return best


def climb(slope: Slope, start: Array, step: float, on_sphere: bool) -> tuple[float, Array]:
    """The height and place of the peak uphill from `start`, whose width is a few `step`s."""
    from scipy.optimize import minimize  # Slow to import, and only irregular arrays need it.

    def descent(steps: Array) -> tuple[float, Array]:
        vector = start + step * steps
        length = np.linalg.norm(vector) if on_sphere else 1.0
        height, gradient = slope(place := vector / length)
        return -height, -step / length * (gradient - on_sphere * (gradient @ place) * place)

    found = minimize(descent, np.zeros(3), jac=True, method="BFGS", options={"gtol": 1e-11})
    vector = start + step * found.x
    return -found.fun, vector / (np.linalg.norm(vector) if on_sphere else 1.0)
