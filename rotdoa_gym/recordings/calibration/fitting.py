"""Calibrating an array's complex gains, from recordings of one source at several poses.

Each recording's signal vector, divided by the source's steering vector, is the same vector of
gains. So the direction is the one that makes their matrix nearest to rank one, and the gains are
its principal singular vector.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.physics.geometry import pose_facing, to_global, wrapped
from rotdoa_gym.readers.docstrings import arguments_from
from rotdoa_gym.recordings.calibration.gains import ArrayCalibration, warn_if_doubtful
from rotdoa_gym.recordings.channels.eigenvalues import noise_edge
from rotdoa_gym.recordings.channels.faults import faulty_channels, report_faulty
from rotdoa_gym.recordings.directions.array import (
    Geometry,
    azimuth_and_elevation_deg,
    check_geometry,
)
from rotdoa_gym.recordings.directions.estimate import estimate_direction
from rotdoa_gym.recordings.directions.samples import check_samples, scaled
from rotdoa_gym.recordings.directions.search import (
    grid_maxima,
    in_chunks,
    refine_maximum,
    sphere_points,
)

MAX_RECORDINGS = 10_000
_MAX_SEARCHED_APERTURE = 25
_COARSE_RECORDINGS, _STARTS = 16, 16
_NEAR_ANGLE, _NEAR_STARTS = math.radians(40), 2
_MODEL_ERROR = 1e-3  # No real array keeps a smaller share of its power off one set of gains.
_AMBIGUITY_ANGLE = math.radians(2)  # An equal fit this far off is an ambiguity.
# Elements receive little this far off every pose, so a direction there is no alternative.
_MIN_BORESIGHT_COSINE = math.cos(math.radians(70))


@dataclass(frozen=True, eq=False)
class _Recordings:
    """The signal vector of each of V recordings, with the pose that it was made at."""

    signals: Array  # (V, L), with a total power of 1
    positions_enu: Array  # (V, L, 3): the elements, east, north and up, at each pose
    normals: Array  # (V, 3): the array's front at each pose

    def dephased(self, directions: Array) -> Array:
        """The signals over the steering vectors of these directions, with shape (..., V, L)."""
        cycles = np.tensordot(directions, self.positions_enu, (-1, -1))
        return self.signals * np.exp(-2j * np.pi * cycles)

    def fits(self, directions: Array) -> Array:
        """For each direction, the fraction of the power that one vector of gains explains."""
        dephased = self.dephased(directions)
        return np.linalg.eigvalsh(dephased @ dephased.conj().swapaxes(-1, -2))[..., -1]

    def gains(self, direction: Array) -> Array:
        """The unit vector of gains that fits best, for a source in this direction."""
        return np.linalg.svd(self.dephased(direction), full_matrices=False)[2][0]

    def objective(self, direction: Array) -> tuple[float, Array]:
        """The fit for one direction, and its gradient."""
        terms = self.dephased(direction) * self.gains(direction).conj()
        sums = terms.sum(axis=1, keepdims=True)
        return float(np.sum(np.abs(sums) ** 2)), 4 * np.pi * np.tensordot(
            (sums.conj() * terms).imag, self.positions_enu, 2
        )

    def boresight_cosine(self, direction: Array) -> float:
        """The cosine of the angle from a direction to the nearest pose's boresight."""
        return float(np.max(self.normals @ direction)) if self.normals.any() else 1.0


@arguments_from(estimate_direction)
def calibrate_array(
    recordings: Sequence[ArrayLike],
    poses_deg: ArrayLike,
    direction: ArrayLike | None = None,
    array_shape: tuple[int, int] = (7, 7),
    spacing: float = 0.5,
    *,
    positions: ArrayLike | None = None,
) -> ArrayCalibration:
    """Estimate each element's complex gain, for `estimate_direction(calibration=...)`.

    The gains are the best rank-one fit to the recordings' signal vectors, once each is divided by
    the source's steering vector at its pose.

    Args:
        recordings: For each pose, samples of shape (L, K) or (L,), of one source that stays put.
        poses_deg: Shape (V, 2). At (α, β) the array is tilted up by β, then panned anticlockwise
            by α. (α + 180, 180 − β) faces the same way, upside down.
        direction: A vector towards the source, east, north and up. If None, the whole sky is
            searched, and the array needs no calibration of phase at all.

    Returns:
        The gains and the source's direction. It warns where the poses cannot settle that
        direction, where `fit` is under 0.8, and of a dead or overloud channel, which is left out.

    Raises:
        TypeError: `recordings` is no list, or an array is not of numbers.
        ValueError: A shape is wrong, a value is not finite, fewer than two channels are live, or
            no source stands above the noise.
    """
    geometry = check_geometry(array_shape, spacing, positions)
    samples, poses = _checked(recordings, poses_deg, geometry)
    powers = sum(np.mean(np.abs(each) ** 2, axis=1) for each in samples)
    dead, loud = faulty_channels(np.asarray(powers), sum(each.shape[1] for each in samples))
    report_faulty(dead, loud, "the recordings")
    is_live = ~dead & ~loud
    signals = np.array([_signal_vector(each[is_live]) for each in samples])
    if not signals.any():
        raise InputError("No source stands above the noise in any of the recordings.")
    known = None if direction is None else checked_direction(direction)
    calibration = fit_calibration(signals, poses, known, geometry, is_live)
    warn_if_doubtful(calibration)
    return calibration


def fit_calibration(
    signals: Array,
    poses: Array,
    direction: Array | None,
    geometry: Geometry,
    is_live: Array,
    near: Array | None = None,
) -> ArrayCalibration:
    """Fit the gains, and the direction unless it is given, to the live channels' signal vectors.

    `signals` has a row for each pose (α, β), whose length is the weight that it gets. With `near`,
    only the sky about that direction is searched.
    """
    geometry = geometry.only(is_live)
    recorded = _recorded(signals, poses, geometry)
    unsettled: tuple[str, ...] = ()
    if direction is None:
        direction, unsettled = _search_direction(recorded, geometry, near)
    gains, fit = recorded.gains(direction), recorded.objective(direction)[0]
    all_gains = np.zeros(len(is_live), complex)
    all_gains[is_live] = gains * math.sqrt(len(gains)) * np.exp(-1j * np.angle(gains.sum()))
    return ArrayCalibration(
        all_gains, direction, min(fit, 1.0), *azimuth_and_elevation_deg(direction), unsettled
    )


def checked_direction(direction: ArrayLike) -> Array:
    wanted = "direction must be a vector (east, north, up) of shape (3,) that is not zero"
    vector = checks.array("direction", direction, float, wanted)
    if vector.shape != (3,) or not vector.any():
        raise InputError(f"{wanted}, not {vector.tolist()}.")
    return vector / np.linalg.norm(vector)


def _checked(
    recordings: Sequence[ArrayLike], poses_deg: ArrayLike, geometry: Geometry
) -> tuple[list[Array], Array]:
    """Check the recordings and poses. Return the samples, scaled, and the poses in radians."""
    if not isinstance(recordings, Sequence | np.ndarray):
        raise InputTypeError("recordings must be a list of arrays, one for each pose.")
    count = checks.integer("the number of recordings", len(recordings), 1, MAX_RECORDINGS)
    shape = (count, *np.shape(recordings[0]))
    wanted = f"poses_deg must have shape ({count}, 2), for recordings of shape {shape}"
    poses = np.radians(checks.array("poses_deg", poses_deg, float, wanted))
    if poses.shape != (count, 2):
        raise InputError(f"{wanted}, not {poses.shape}.")
    checked = [
        check_samples(f"recordings[{i}]", each, geometry) for i, each in enumerate(recordings)
    ]
    if not any(each.any() for each in checked):
        raise InputError("No source stands above the noise: the recordings are all zeros.")
    return [scaled(each) for each in checked], poses


def _recorded(signals: Array, poses: Array, geometry: Geometry) -> _Recordings:
    alpha, beta = poses.T[..., None]
    positions_enu = np.stack(
        np.broadcast_arrays(*to_global(alpha, beta, geometry.positions.T)), axis=-1
    )
    normals = np.hstack(
        np.broadcast_arrays(*to_global(alpha, beta, geometry.front * (len(geometry.axes) < 3)))
    )
    return _Recordings(signals / np.linalg.norm(signals), positions_enu, normals)


def _signal_vector(samples: Array) -> Array:
    """The principal eigenvector of a recording, weighted by the inverse of its expected error.

    That error has the noise's part and the model's own.
    """
    (elements, count), (values, vectors) = samples.shape, np.linalg.eigh(samples @ samples.conj().T)
    noise = max(values[:-1].mean(), 0)
    power = max(values[-1] - noise * noise_edge(elements, count), 0)
    weight = power / (noise * elements / count + _MODEL_ERROR * power) if power else 0
    return vectors[:, -1] * math.sqrt(weight)


def _search_direction(
    recorded: _Recordings, geometry: Geometry, near: Array | None
) -> tuple[Array, tuple[str, ...]]:
    """Search the sky for the source. Return its direction, and which angles are ambiguous."""
    if geometry.aperture > _MAX_SEARCHED_APERTURE:
        raise InputError(
            f"The sky is searched for arrays up to {_MAX_SEARCHED_APERTURE} wavelengths across, "
            f"and this one is {geometry.aperture:.0f}. Give the direction."
        )
    # Two poses may differ by twice the direction, so the peak is half as wide as a beam.
    step = min(0.2 / geometry.aperture, 0.05)
    strong = np.flatnonzero((power := np.linalg.norm(recorded.signals, axis=1)) >= power.max() / 10)
    few = strong[np.unique(np.linspace(0, len(strong) - 1, _COARSE_RECORDINGS).astype(int))]
    coarse = _Recordings(recorded.signals[few], recorded.positions_enu[few], recorded.normals[few])
    ahead = recorded.normals[np.argmax(power)]
    points, most = sphere_points(step), _STARTS
    if near is not None:
        points, most, ahead = points[points @ near > math.cos(_NEAR_ANGLE)], _NEAR_STARTS, near
    fits = in_chunks(coarse.fits, points, coarse.signals.size)
    starts = grid_maxima(fits, points, 3 * step, ahead, most)
    peaks = [refine_maximum(recorded.objective, start, step) for start in starts]
    highest = max(value for value, _ in peaks)
    # Noise alone seldom lowers the true direction's fit by more than this.
    degrees_of_freedom = max((len(recorded.signals) - 1) * (len(geometry) - 1), 1)
    min_fit = highest - 5 * max(1 - highest, 0) / degrees_of_freedom - 1e-12
    tied = [location for value, location in peaks if value >= min_fit]
    # Of equals, the one that the array faced most, and then the one above the horizon.
    best = max(
        tied, key=lambda location: (recorded.normals @ location) @ power**2 + 1e-4 * location[2]
    )
    return best, _ambiguous_angles(recorded, best, tied, min_fit)


def _ambiguous_angles(
    recorded: _Recordings, best: Array, tied: list[Array], min_fit: float
) -> tuple[str, ...]:
    """Name those of azimuth and elevation in which another direction fits about as well."""
    pose = pose_facing(best)
    around = np.arange(16) * np.pi / 8
    ring = np.transpose(
        to_global(
            *pose,
            (_AMBIGUITY_ANGLE * np.cos(around), np.ones(16), _AMBIGUITY_ANGLE * np.sin(around)),
        )
    )
    ring /= np.linalg.norm(ring, axis=1, keepdims=True)
    alternatives = [*tied, *(each for each in ring if recorded.objective(each)[0] >= min_fit)]
    # Along an axis about which the poses only turn, the phases never change. So all that they say
    # of that part of the direction is its size, and of a small one hardly that.
    moves = (recorded.positions_enu - recorded.positions_enu.mean(axis=0)).reshape(-1, 3)
    spreads, axes = np.linalg.eigh(moves.T @ moves / len(moves))
    for axis in axes.T[spreads < 1e-8]:
        along = best @ axis
        alternatives.append(
            best - (2 * along if abs(along) > _AMBIGUITY_ANGLE else -2 * _AMBIGUITY_ANGLE) * axis
        )
    plausible = [
        each
        for each in alternatives
        if recorded.boresight_cosine(each)
        > min(_MIN_BORESIGHT_COSINE, recorded.boresight_cosine(best) - 0.1)
    ]
    angles = np.radians([azimuth_and_elevation_deg(each) for each in plausible])
    own = np.radians(azimuth_and_elevation_deg(best))
    is_open = (
        np.abs(wrapped(angles - own)).max(axis=0) * [math.cos(own[1]), 1] > 0.6 * _AMBIGUITY_ANGLE
    )
    return tuple(
        name for name, open_ in zip(("azimuth", "elevation"), is_open, strict=True) if open_
    )
