"""The direction of one source in a user's recording."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import kernel
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.geometry import to_angles
from rotdoa_gym.recordings.channels.faults import report_faulty
from rotdoa_gym.recordings.directions.array import (
    Geometry,
    Grid,
    azimuth_and_elevation_deg,
    check_geometry,
    line_angles_deg,
)
from rotdoa_gym.recordings.directions.false_alarms import min_phase_fit
from rotdoa_gym.recordings.directions.presence import has_more_signals
from rotdoa_gym.recordings.directions.samples import Recording, check_recording
from rotdoa_gym.recordings.directions.subspace import count_signals, signal_factor
from rotdoa_gym.recordings.directions.wave_fit import WaveFitter
from rotdoa_gym.sensing.detection import passes_glrt
from rotdoa_gym.sensing.lags import highest_peak, lags_shape, new_scan, sum_by_lag
from rotdoa_gym.sensing.root_music import new_roots_workspace, root_music

MIN_FIT = 0.8
_root_music = kernel(root_music)
_sum_by_lag = kernel(sum_by_lag)
_highest_by_lag = kernel(highest_peak)


@dataclass(frozen=True, eq=False)
class DirectionEstimate:
    """The direction of one source, in the array's frame. Trust it only if it is `resolved`.

    Args:
        direction: A unit vector, shape (3,). The array's normal is +y.
        theta_deg: Its angle from +y.
        phi_deg: Its angle about the y axis, from +x towards +z.
        resolved: Whether the source stands above the noise, and fits a plane wave.
        fit: The fraction of the signal, less the noise, that the plane waves found explain.
        azimuth_deg: From +y towards +x. A line of elements takes the source to be on the
            horizon, and an upright one gives NaN.
        elevation_deg: From the x–y plane towards +z. It is NaN for any other line.
        line_angle_deg: For a line of elements, the one angle that it measures: from broadside
            towards its +x or +z end. `direction` is then the nearest to the front with this angle.
            For any other array it is None.
        power_db: The wave's power at an element, in dB of the samples' own unit squared. From a
            covariance it is in that matrix's unit, so give the mean, Y·Yᴴ / K.
        mirror_azimuth_deg: For a line of elements, the azimuth on its other side, which it cannot
            tell from `azimuth_deg`. For any other array it is NaN.
    """

    direction: Array
    theta_deg: float
    phi_deg: float
    resolved: bool
    fit: float = math.nan
    azimuth_deg: float = math.nan
    elevation_deg: float = math.nan
    line_angle_deg: float | None = None
    power_db: float = math.nan
    mirror_azimuth_deg: float = math.nan


def estimate_direction(
    snapshots: ArrayLike,
    array_shape: tuple[int, int] = (7, 7),
    spacing: float = 0.5,
    method: str = "root-music",
    *,
    positions: ArrayLike | None = None,
    calibration: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
) -> DirectionEstimate:
    """Estimate the direction of one source, from complex samples of any scale.

    Args:
        snapshots: Shape (L, K), elements × snapshots, or (L,) for one snapshot. An element at p has
            the phase +2π·p·u. With `covariance`, just the count K.
        array_shape: (M, N), the elements along x and along z. Element (m, n) is row n·M + m.
        spacing: Between elements, in wavelengths.
        method: "root-music", the paper's, for an even grid or line; or "ml", the highest peak of
            aᴴ·R·a, for any array.
        positions: In place of a shape and spacing: (L, 2) of x and z, or (L, 3), in wavelengths.
        calibration: Each element's complex gain, shape (L,), as `calibrate_array` finds them.
            An element whose gain is 0 is left out.
        covariance: Y·Yᴴ at any scale, shape (L, L), in place of the samples.

    Returns:
        The estimate. A flat array cannot tell front from back, so it is the direction in front. It
        is `resolved` if the beam there holds more power than white noise could plausibly give it,
        its `fit` is 0.8 or more, and its phases fit better than random ones would. It warns of a
        dead, stuck or overloud channel, which is left out, and of a DC offset. Samples that are
        real or all zeros get a warning, and an estimate that is not `resolved`.

    Raises:
        TypeError: An array is not of numbers.
        ValueError: A shape is wrong, a value is not finite, fewer than two channels are live, or
            Root-MUSIC has no even grid.
    """
    geometry = check_geometry(array_shape, spacing, positions)
    method = checks.choice("method", method, ("root-music", "ml", "maximum-likelihood"))
    if method == "root-music" and geometry.grid is None:
        raise InputError(
            "Root-MUSIC needs a full, even grid or line along x and z. "
            'For these positions, use method="ml".'
        )
    recording = check_recording(snapshots, covariance, calibration, geometry)
    if not recording.covariance.any():
        warnings.warn("The recording is all zeros, so it has no direction.", stacklevel=2)
        return make_estimate(geometry, np.array([0.0, 1.0, 0.0]), False, 0.0, -math.inf)
    dead, loud = recording.faulty_channels()
    report_faulty(dead, loud, "the recording")
    return single_source(recording.only(~dead & ~loud), method == "root-music")


def single_source(recording: Recording, by_root_music: bool) -> DirectionEstimate:
    """Estimate one direction, by Root-MUSIC if asked and the live elements are a full grid."""
    geometry, gains, count = recording.geometry, recording.gains, recording.snapshots
    matrix = recording.covariance / recording.powers.sum()
    values, vectors = np.linalg.eigh(matrix)
    signal, fitter = vectors[:, -1] / gains, WaveFitter(geometry, gains)
    factor = signal_factor(values, vectors)
    if by_root_music and geometry.grid:
        direction = geometry.in_front(_root_music_direction(signal, geometry.grid))
    else:
        direction = _highest_peak(matrix, factor, fitter, gains)
    if geometry.is_on_rim(direction):  # The nearest point there need not be the best.
        direction = fitter.refined(factor, direction[None]).directions[0]
    beam = fitter.steering(direction) / math.sqrt(len(geometry))
    fit = explained_fraction(matrix, beam[:, None], count)
    phase_errors = np.angle(signal * geometry.steering_vectors(direction).conj())
    is_resolved = (
        passes_glrt(float((beam.conj() @ matrix @ beam).real), len(geometry), count)
        and fit >= MIN_FIT
        and abs(np.exp(1j * phase_errors).mean()) ** 2 >= min_phase_fit(geometry)
        and not recording.is_real
    )
    if geometry.fits_one_wave and has_more_signals(recording, 1):
        warnings.warn(
            f"The recording holds two or more signals, which {len(geometry)} elements cannot tell "
            "apart. The direction may lie between them, so it is not resolved.",
            stacklevel=3,
        )
        is_resolved = False
    (power_db,) = powers_db(recording, fitter.steering(direction[None]).T)
    return make_estimate(geometry, direction, is_resolved, fit, power_db)


def powers_db(recording: Recording, steering: Array) -> Array:
    """Each wave's power at an element: the diagonal of A⁺·(R − σ²·I)·A⁺ᴴ, for residual noise σ²."""
    (elements, waves), inverse = steering.shape, np.linalg.pinv(steering)
    weighted = inverse @ recording.covariance
    noise = (recording.powers.sum() - np.trace(weighted @ steering).real) / (elements - waves)
    gross = np.sum(weighted * inverse.conj(), axis=1).real
    net = np.maximum(gross - noise * np.sum(np.abs(inverse) ** 2, axis=1), 1e-3 * gross + 1e-300)
    return 10 * np.log10(net) + recording.unit_db


def make_estimate(
    geometry: Geometry, direction: Array, resolved: bool, fit: float, power_db: float
) -> DirectionEstimate:
    """Describe a direction by all the angles that this array measures."""
    theta_deg, phi_deg = np.degrees(to_angles(direction)).tolist()
    azimuth_deg, elevation_deg = azimuth_and_elevation_deg(direction)
    line_deg, mirror_deg = None, math.nan
    if len(geometry.axes) == 1:
        (axis,) = geometry.axes
        line_deg = math.degrees(math.asin(np.clip(axis @ direction, -1, 1)))
        azimuth_deg, elevation_deg, mirror_deg = map(float, line_angles_deg(axis, direction))
    return DirectionEstimate(
        direction,
        theta_deg,
        phi_deg,
        bool(resolved),
        fit,
        azimuth_deg,
        elevation_deg,
        line_deg,
        float(power_db),
        mirror_deg,
    )


def _root_music_direction(signal: Array, grid: Grid) -> Array:
    """Root-MUSIC's (u_x, 0, u_z) from the signal eigenvector."""
    plane = signal[grid.order].reshape(grid.rows, grid.columns)
    # A line that is laid beside itself is a plane, with no phase across it.
    plane = np.tile(plane, (1 + (grid.rows == 1), 1 + (grid.columns == 1)))
    signal, (rows, columns) = plane.ravel() / np.linalg.norm(plane), plane.shape
    cycles = _root_music(signal, columns, rows, 2 * math.pi, new_roots_workspace(columns, rows))
    return np.array([cycles[0] / grid.spacings[0], 0, cycles[1] / grid.spacings[1]])


def _highest_peak(matrix: Array, factor: Array, fitter: WaveFitter, gains: Array) -> Array:
    """Maximise aᴴ·R·a, for R of unit trace. Of grating lobes, take the nearest to the front."""
    grid = fitter.geometry.grid
    if grid and min(grid.columns, grid.rows) > 1 and math.isclose(*grid.spacings):
        calibrated = (gains.conj()[:, None] * matrix * gains)[np.ix_(grid.order, grid.order)]
        return fitter.geometry.in_front(_highest_on_grid(calibrated, grid))
    fit = fitter.refined(factor, next(fitter.growing(factor, 1)).directions)
    return fitter.on_likelier_sides(factor, fit).directions[0]


def _highest_on_grid(matrix: Array, grid: Grid) -> Array:
    """Maximise aᴴ·R·a on an even grid by its sums by lag, which is many times as fast."""
    lags = np.zeros(lags_shape(grid.columns, grid.rows), complex)
    phase_step = 2 * math.pi * grid.spacings[0]
    _sum_by_lag(np.stack([matrix.real, matrix.imag]), lags)
    scan = new_scan(grid.columns, grid.rows, phase_step)
    u_x, u_z, _ = _highest_by_lag(lags, scan, phase_step)
    return np.array([u_x, 0, u_z])


def explained_fraction(matrix: Array, beams: Array, snapshots: int) -> float:
    """The fraction of the signal power, less the noise, that lies in the span of `beams`.

    `beams` are orthonormal columns, and `matrix` has unit trace. Too few snapshots cannot tell
    noise from signal, and then all of it counts as signal.
    """
    power_fraction, others = np.vdot(beams, matrix @ beams).real, len(beams) - beams.shape[1]
    off_beams = np.eye(len(beams)) - beams @ beams.conj().T
    fewer, more = sorted((others, snapshots))
    values = np.linalg.eigvalsh(off_beams @ matrix @ off_beams)[::-1][:fewer].clip(0)
    signals, is_reliable = count_signals(values, more)
    if not is_reliable:
        return min(float(power_fraction), 1.0)
    noise = values[signals:].mean()
    explained = max(power_fraction - beams.shape[1] * noise * min(snapshots / others, 1), 0)
    return float(explained / (explained + np.sum(values[:signals] - noise) + 1e-300))
