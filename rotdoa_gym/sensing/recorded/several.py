"""The directions of several sources in a user's recording."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.sensing.capon import GRID_SHARE, HIGHEST_LEVEL, freedom_of, sift
from rotdoa_gym.sensing.detection import sure_significance
from rotdoa_gym.sensing.recorded.array import Geometry, check_geometry
from rotdoa_gym.sensing.recorded.estimate import (
    LEAST_FIT,
    DirectionEstimate,
    count_signals,
    estimate_of,
    fit_of,
)
from rotdoa_gym.sensing.recorded.samples import check_gains, covariance_of
from rotdoa_gym.sensing.recorded.search import beam_slope, climb, in_chunks, search_points

_MOST_CLIMBS = 200
_QUIETEST = 1e-11  # Of the largest eigenvalue. Samples with no noise are given this much.


def estimate_directions(
    snapshots: ArrayLike,
    array_shape: tuple[int, int] = (7, 7),
    spacing: float = 0.5,
    *,
    positions: ArrayLike | None = None,
    calibration: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    max_sources: int | None = None,
) -> list[DirectionEstimate]:
    """Every source that stands above the noise, the highest peak first, by Capon's method.

    The arguments are `estimate_direction`'s, and there must be twice as many snapshots as elements.
    The count of sources need not be known: `max_sources` only cuts the list short. The sources must
    be fewer than the elements, and not copies of one signal, and the noise must be white.

    `fit` is the share of the signal that all the waves found explain together. All are `resolved`
    if it is 0.8 or more.
    """
    geometry = check_geometry(array_shape, spacing, positions)
    most = checks.optional(checks.integer)("max_sources", max_sources, 1, 2**53)
    matrix, count = covariance_of(snapshots, covariance, geometry)
    gains, elements = check_gains(calibration, geometry), len(geometry)
    if count < 2 * elements:
        raise ValueError(
            f"There are {count} snapshots, and Capon's method needs at least {2 * elements}, twice "
            f"the elements of {geometry.name}. For one source, estimate_direction takes any number."
        )
    if not matrix.any():
        return []
    matrix /= matrix.trace().real
    inverse = gains.conj()[:, None] * _inverse_in_noise(matrix, count) * gains
    freedom, least = freedom_of(elements, count), sure_significance(elements)
    places, levels = _peaks(inverse, geometry, 1 + GRID_SHARE * least / math.sqrt(freedom))
    waves, own = gains * geometry.waves(places), np.zeros(len(levels))
    sift(levels, waves.conj() @ waves.T / elements, len(levels), freedom, least, own)
    found = np.argsort(-own)[: min(np.count_nonzero(own), elements - 1)]
    if not len(found):
        return []
    fit = fit_of(matrix, np.linalg.qr(waves[found].T)[0], count)
    return [
        estimate_of(geometry, geometry.in_front(places[i]), fit >= LEAST_FIT, fit)
        for i in found[:most]
    ]


def _inverse_in_noise(matrix: Array, snapshots: int) -> Array:
    """R⁻¹, scaled so that aᴴ·R⁻¹·a / L is about 1 for noise alone."""
    values, vectors = np.linalg.eigh(matrix)
    values = values.clip(max(_QUIETEST * values[-1], -10 * values[0]))
    noise = values[: len(values) - count_signals(values[::-1], snapshots)[0]]
    return (vectors / values) @ vectors.conj().T / np.mean(1 / noise)


def _peaks(inverse: Array, geometry: Geometry, lowest: float) -> tuple[Array, Array]:
    """The places and levels of the peaks that the grid shows above `lowest`."""
    from scipy.spatial import KDTree  # Slow to import

    points, step = search_points(geometry)

    def levels_at(places: Array) -> Array:
        waves = geometry.waves(places)
        depths = np.sum(waves.conj() * (waves @ inverse.T), axis=1).real / len(geometry)
        return 1 / np.maximum(depths, 1 / HIGHEST_LEVEL)

    heights = in_chunks(levels_at, points, len(geometry))
    points, heights = points[heights > lowest], heights[heights > lowest]
    pairs = KDTree(points).query_pairs(1.5 * step, output_type="ndarray")
    lower = np.where(heights[pairs[:, 0]] < heights[pairs[:, 1]], *pairs.T)
    summits = np.setdiff1d(np.arange(len(points)), lower)
    starts = points[summits[np.argsort(-heights[summits])][:_MOST_CLIMBS]]
    slope = beam_slope(-inverse, geometry)
    places = [climb(slope, start, step, len(geometry.axes) == 3)[1] for start in starts]
    # Of aliases, which have one level, the nearest to the front is taken first.
    found = np.reshape(places, (-1, 3))
    return found, levels_at(found) * (1 - 1e-4 * np.linalg.norm(found, axis=1))
