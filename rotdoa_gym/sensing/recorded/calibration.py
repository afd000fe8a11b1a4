"""An array's gains, from recordings of one source at several poses.

Each recording's signal vector, steered back by the source's direction, is the same vector of gains.
So the direction is the one that makes their matrix nearest to rank one, and the gains are its top
singular vector.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.physics.geometry import facing, to_global, wrapped
from rotdoa_gym.sensing.recorded.array import Geometry, azimuth_and_elevation_deg, check_geometry
from rotdoa_gym.sensing.recorded.estimate import LEAST_FIT
from rotdoa_gym.sensing.recorded.samples import check_samples, scaled
from rotdoa_gym.sensing.recorded.search import best_cells, climb, sphere_points

MAX_RECORDINGS = 10_000
_MAX_SEARCHED_APERTURE = 25
_COARSE_VIEWS, _STARTS = 16, 16
_MODEL_ERROR = 1e-3  # No real array keeps a smaller share of its power off one set of gains.
_DOUBT = math.radians(2)  # A rival this far off leaves the direction unsettled.
_HEARD = math.cos(math.radians(70))  # Further than this off every pose, no rival is believed.


@dataclass(frozen=True, eq=False)
class ArrayCalibration:
    """`gains` (L,) have a mean power of 1. `direction` is the source's, east, north and up.

    `fit` is the share of the signal that these gains and one direction explain. `unsettled` holds
    "azimuth", "elevation" or both, where the poses leave that part of the direction open.
    """

    gains: Array
    direction: Array
    fit: float
    azimuth_deg: float
    elevation_deg: float
    unsettled: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Views:
    signals: Array  # (V, L), with a total power of 1
    places: Array  # (V, L, 3): the elements, east, north and up, at each pose
    normals: Array  # (V, 3): the array's front at each pose

    def steered_back(self, directions: Array) -> Array:
        """Shape (..., V, L)."""
        cycles = np.tensordot(directions, self.places, (-1, -1))
        return self.signals * np.exp(-2j * np.pi * cycles)

    def fits(self, directions: Array) -> Array:
        back = self.steered_back(directions)
        return np.linalg.eigvalsh(back @ back.conj().swapaxes(-1, -2))[..., -1]

    def gains(self, direction: Array) -> Array:
        return np.linalg.svd(self.steered_back(direction), full_matrices=False)[2][0]

    def slope(self, direction: Array) -> tuple[float, Array]:
        terms = self.steered_back(direction) * self.gains(direction).conj()
        sums = terms.sum(axis=1, keepdims=True)
        return float(np.sum(np.abs(sums) ** 2)), 4 * np.pi * np.tensordot(
            (sums.conj() * terms).imag, self.places, 2
        )

    def frontness(self, direction: Array) -> float:
        return float(np.max(self.normals @ direction)) if self.normals.any() else 1.0


def calibrate_array(
    recordings: Sequence[ArrayLike],
    poses_deg: ArrayLike,
    direction: ArrayLike | None = None,
    array_shape: tuple[int, int] = (7, 7),
    spacing: float = 0.5,
    *,
    positions: ArrayLike | None = None,
) -> ArrayCalibration:
    """Each element's complex gain, for `estimate_direction(calibration=...)`.

    Args:
        recordings: For each pose, samples of shape (L, K) or (L,), of one source that stays put.
        poses_deg: Shape (V, 2). At (α, β) the array is tilted up by β, then panned anticlockwise
            by α. (α + 180, 180 − β) faces the same way, upside down.
        direction: A vector towards the source, east, north and up. If None, the whole sky is
            searched, and the array needs no calibration of phase at all.
        array_shape, spacing, positions: As for `estimate_direction`.

    It warns where the poses cannot settle the direction, and where `fit` is under 0.8.
    """
    geometry = check_geometry(array_shape, spacing, positions)
    views = _views(recordings, poses_deg, geometry)
    found, unsettled = _search(views, geometry) if direction is None else (_unit(direction), ())
    gains, fit = views.gains(found), views.slope(found)[0]
    if unsettled:
        warnings.warn(
            f"These poses cannot settle the source's {' and '.join(unsettled)}, and the gains take "
            "up its error. Give the direction, or add a pose with the array turned over.",
            stacklevel=2,
        )
    if fit < LEAST_FIT:
        warnings.warn(
            f"One source and one set of gains explain only {fit:.0%} of these recordings. "
            "Check the poses' signs, the elements' order and any direction given.",
            stacklevel=2,
        )
    gains *= math.sqrt(len(gains)) * np.exp(-1j * np.angle(gains.sum()))
    return ArrayCalibration(
        gains, found, min(fit, 1.0), *azimuth_and_elevation_deg(found), unsettled
    )


def _unit(direction: ArrayLike) -> Array:
    wanted = "direction must be a vector (east, north, up) of shape (3,) that is not zero"
    vector = checks.array("direction", direction, float, wanted)
    if vector.shape != (3,) or not vector.any():
        raise ValueError(f"{wanted}, not {vector.tolist()}.")
    return vector / np.linalg.norm(vector)


def _views(recordings: Sequence[ArrayLike], poses_deg: ArrayLike, geometry: Geometry) -> _Views:
    if not isinstance(recordings, Sequence | np.ndarray):
        raise TypeError("recordings must be a list of arrays, one for each pose.")
    count = checks.integer("the number of recordings", len(recordings), 1, MAX_RECORDINGS)
    shape = (count, *np.shape(recordings[0]))
    wanted = f"poses_deg must have shape ({count}, 2), for recordings of shape {shape}"
    poses = np.radians(checks.array("poses_deg", poses_deg, float, wanted))
    if poses.shape != (count, 2):
        raise ValueError(f"{wanted}, not {poses.shape}.")
    checked = [
        check_samples(f"recordings[{i}]", each, geometry) for i, each in enumerate(recordings)
    ]
    signals = np.array([_signal(scaled(each)) for each in checked])
    if not signals.any():
        raise ValueError("No source stands above the noise in any of the recordings.")
    alpha, beta = poses.T[..., None]
    places = np.stack(np.broadcast_arrays(*to_global(alpha, beta, geometry.positions.T)), axis=-1)
    normals = np.hstack(np.broadcast_arrays(*to_global(alpha, beta, geometry.front)))
    return _Views(signals / np.linalg.norm(signals), places, normals)


def _signal(samples: Array) -> Array:
    """The top eigenvector, over its expected error: the noise's part, and the model's own."""
    (elements, count), (values, vectors) = samples.shape, np.linalg.eigh(samples @ samples.conj().T)
    noise = max(values[:-1].mean(), 0)
    power = max(values[-1] - noise * (1 + math.sqrt(elements / count)) ** 2, 0)
    weight = power / (noise * elements / count + _MODEL_ERROR * power) if power else 0
    return vectors[:, -1] * math.sqrt(weight)


def _search(views: _Views, geometry: Geometry) -> tuple[Array, tuple[str, ...]]:
    if geometry.aperture > _MAX_SEARCHED_APERTURE:
        raise ValueError(
            f"The sky is searched for arrays up to {_MAX_SEARCHED_APERTURE} wavelengths across, "
            f"and this one is {geometry.aperture:.0f}. Give the direction."
        )
    # Two poses may differ by twice the direction, so the peak is half as wide as a beam.
    step = min(0.2 / geometry.aperture, 0.05)
    strong = np.flatnonzero((power := np.linalg.norm(views.signals, axis=1)) >= power.max() / 10)
    few = strong[np.unique(np.linspace(0, len(strong) - 1, _COARSE_VIEWS).astype(int))]
    coarse = _Views(views.signals[few], views.places[few], views.normals[few])
    ahead = views.normals[np.argmax(power)]
    starts = best_cells(
        coarse.fits, sphere_points(step), coarse.signals.size, 3 * step, ahead, _STARTS
    )
    peaks = [climb(views.slope, start, step, True) for start in starts]
    highest = max(height for height, _ in peaks)
    # Noise alone seldom lowers the true direction's fit by more than this.
    freedom = max((len(views.signals) - 1) * (len(geometry) - 1), 1)
    least = highest - 5 * max(1 - highest, 0) / freedom - 1e-12
    tied = [place for height, place in peaks if height >= least]
    # Of equals, the one that the array faced most, and then the one above the horizon.
    best = max(tied, key=lambda place: (views.normals @ place) @ power**2 + 1e-4 * place[2])
    return best, _unsettled(views, best, tied, least)


def _unsettled(views: _Views, best: Array, tied: list[Array], least_fit: float) -> tuple[str, ...]:
    pose = facing(best)
    around = np.arange(16) * np.pi / 8
    ring = np.transpose(
        to_global(*pose, (_DOUBT * np.cos(around), np.ones(16), _DOUBT * np.sin(around)))
    )
    ring /= np.linalg.norm(ring, axis=1, keepdims=True)
    rivals = [*tied, *(each for each in ring if views.slope(each)[0] >= least_fit)]
    # Along an axis about which the poses only turn, the phases never change. So all that they say
    # of that part of the direction is its size, and of a small one hardly that.
    moves = (views.places - views.places.mean(axis=0)).reshape(-1, 3)
    spreads, axes = np.linalg.eigh(moves.T @ moves / len(moves))
    for axis in axes.T[spreads < 1e-8]:
        along = best @ axis
        rivals.append(best - (2 * along if abs(along) > _DOUBT else -2 * _DOUBT) * axis)
    heard = [
        each for each in rivals if views.frontness(each) > min(_HEARD, views.frontness(best) - 0.1)
    ]
    angles = np.radians([azimuth_and_elevation_deg(each) for each in heard])
    own = np.radians(azimuth_and_elevation_deg(best))
    is_open = np.abs(wrapped(angles - own)).max(axis=0) * [math.cos(own[1]), 1] > 0.6 * _DOUBT
    return tuple(
        name for name, open_ in zip(("azimuth", "elevation"), is_open, strict=True) if open_
    )
