"""The direction of one source in a user's recording."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.compiled.jit import Array, kernel
from rotdoa_gym.physics.geometry import to_angles
from rotdoa_gym.sensing.detection import stands_out
from rotdoa_gym.sensing.recorded.array import (
    Geometry,
    Grid,
    azimuth_and_elevation_deg,
    check_geometry,
)
from rotdoa_gym.sensing.recorded.samples import check_gains, covariance_of
from rotdoa_gym.sensing.recorded.search import beam_slope, best_cells, climb, search_points
from rotdoa_gym.sensing.root_music import new_roots_work, root_music
from rotdoa_gym.sensing.spectrum import (
    highest_peak,
    lags_shape,
    new_scan_work,
    scan_table,
    sum_by_lag,
)

LEAST_FIT = 0.8
_STARTS, _LEADING_VECTORS = 6, 4
_root_music = kernel(root_music)
_sum_by_lag = kernel(sum_by_lag)
_highest_by_lag = kernel(highest_peak)


@dataclass(frozen=True, eq=False)
class DirectionEstimate:
    """A direction in the array's frame. Trust it only if it is `resolved`.

    `fit` is the share of the signal, less the noise, that one plane wave from there explains.
    Azimuth runs from +y towards +x, and elevation from the x–y plane towards +z.

    A line of elements measures only `line_angle_deg`, from broadside towards the line's +x or +z
    end. For any other array that is None. `direction` is then the nearest to the front with this
    angle, and the elevation is NaN, or for an upright line the azimuth.
    """

    direction: Array
    theta_deg: float
    phi_deg: float
    resolved: bool
    fit: float = math.nan
    azimuth_deg: float = math.nan
    elevation_deg: float = math.nan
    line_angle_deg: float | None = None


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
    """The direction of one source, from complex samples of any scale.

    Args:
        snapshots: Shape (L, K), or (L,) for one snapshot. An element at p has the phase +2π·p·u.
            With `covariance`, just the count K.
        array_shape: (M, N), the elements along x and along z. Element (m, n) is row n·M + m.
        spacing: In wavelengths.
        method: "root-music", the paper's, for an even grid or line; or "ml", the highest peak of
            aᴴ·R·a, for any array.
        positions: In place of a shape and spacing: (L, 2) of x and z, or (L, 3), in wavelengths.
        calibration: Each element's complex gain, shape (L,), as `calibrate_array` finds them.
        covariance: Y·Yᴴ at any scale, shape (L, L), in place of the samples.

    A flat array cannot tell front from back, so the direction returned is the one in front.
    `resolved` says that the beam there holds more power than white noise could plausibly give it,
    and that `fit` is 0.8 or more.
    """
    geometry = check_geometry(array_shape, spacing, positions)
    method = checks.name_from("method", method, ("root-music", "ml", "maximum-likelihood"))
    if method == "root-music" and geometry.grid is None:
        raise ValueError(
            "Root-MUSIC needs a full, even grid or line along x and z. "
            'For these positions, use method="ml".'
        )
    matrix, count = covariance_of(snapshots, covariance, geometry)
    gains = check_gains(calibration, geometry)
    if not matrix.any():
        return estimate_of(geometry, np.array([0.0, 1.0, 0.0]), False, 0.0)
    matrix /= matrix.trace().real
    if method == "root-music" and geometry.grid:
        found = _by_roots(np.linalg.eigh(matrix)[1][:, -1] / gains, geometry.grid)
    else:
        found = _highest_peak(gains.conj()[:, None] * matrix * gains, geometry)
    direction = geometry.in_front(found)
    beam = gains * geometry.waves(direction) / math.sqrt(len(geometry))
    share = float((beam.conj() @ matrix @ beam).real)
    fit = fit_of(matrix, beam[:, None], count)
    return estimate_of(
        geometry, direction, stands_out(share, len(geometry), count) and fit >= LEAST_FIT, fit
    )


def estimate_of(
    geometry: Geometry, direction: Array, resolved: bool, fit: float
) -> DirectionEstimate:
    theta_deg, phi_deg = np.degrees(to_angles(direction)).tolist()
    (azimuth_deg, elevation_deg), line_deg = azimuth_and_elevation_deg(direction), None
    if len(geometry.axes) == 1:
        line_deg = math.degrees(math.asin(np.clip(geometry.axes[0] @ direction, -1, 1)))
        is_upright = abs(geometry.axes[0, 2]) > 0.999
        azimuth_deg, elevation_deg = (
            (math.nan, elevation_deg) if is_upright else (azimuth_deg, math.nan)
        )
    return DirectionEstimate(
        direction, theta_deg, phi_deg, bool(resolved), fit, azimuth_deg, elevation_deg, line_deg
    )


def _by_roots(signal: Array, grid: Grid) -> Array:
    plane = signal[grid.order].reshape(grid.rows, grid.columns)
    # A line that is laid beside itself is a plane, with no phase across it.
    plane = np.tile(plane, (1 + (grid.rows == 1), 1 + (grid.columns == 1)))
    signal, (rows, columns) = plane.ravel() / np.linalg.norm(plane), plane.shape
    cycles = _root_music(signal, columns, rows, 2 * math.pi, new_roots_work(columns, rows))
    return np.array([cycles[0] / grid.spacings[0], 0, cycles[1] / grid.spacings[1]])


def _highest_peak(matrix: Array, geometry: Geometry) -> Array:
    """Where aᴴ·R·a is highest, for R of about unit trace. Of aliases, the nearest to the front."""
    grid = geometry.grid
    if grid and min(grid.columns, grid.rows) > 1 and math.isclose(*grid.spacings):
        return _highest_on_grid(matrix[np.ix_(grid.order, grid.order)], grid)
    values, vectors = np.linalg.eigh(matrix)
    leading = (vectors * np.sqrt(values.clip(0)))[:, -_LEADING_VECTORS:].conj()
    (points, step), is_solid = search_points(geometry), len(geometry.axes) == 3

    def heights_at(points: Array) -> Array:
        return np.sum(np.abs(geometry.waves(points) @ leading) ** 2, axis=1)

    starts = best_cells(
        heights_at, points, len(geometry), 4 * step, np.array([0, is_solid, 0]), _STARTS
    )
    peaks = [climb(beam_slope(matrix, geometry), start, step, is_solid) for start in starts]
    highest = max(height for height, _ in peaks)
    tied = [place for height, place in peaks if height > highest * (1 - 1e-9)]
    return max(tied, key=lambda place: place[1] if is_solid else -(place @ place))


def _highest_on_grid(matrix: Array, grid: Grid) -> Array:
    """The environments' own search, which is many times as fast."""
    lags = np.zeros(lags_shape(grid.columns, grid.rows), complex)
    phase_step = 2 * math.pi * grid.spacings[0]
    _sum_by_lag(np.stack([matrix.real, matrix.imag]), lags)
    table = scan_table(grid.columns, grid.rows, phase_step)
    u_x, u_z, _ = _highest_by_lag(lags, table, new_scan_work(table), phase_step)
    return np.array([u_x, 0, u_z])


def fit_of(matrix: Array, beams: Array, snapshots: int) -> float:
    """The beams' power above the noise, over that plus all else that stands above the noise.

    `beams` are orthonormal columns, and `matrix` has unit trace. Too few snapshots cannot tell
    noise from signal, and then all of it counts as signal.
    """
    share, others = np.vdot(beams, matrix @ beams).real, len(beams) - beams.shape[1]
    off_beams = np.eye(len(beams)) - beams @ beams.conj().T
    fewer, more = sorted((others, snapshots))
    values = np.linalg.eigvalsh(off_beams @ matrix @ off_beams)[::-1][:fewer].clip(0)
    signals, is_sure = count_signals(values, more)
    if not is_sure:
        return min(float(share), 1.0)
    noise = values[signals:].mean()
    explained = max(share - beams.shape[1] * noise * min(snapshots / others, 1), 0)
    return float(explained / (explained + np.sum(values[:signals] - noise) + 1e-300))


def count_signals(values: Array, length: int) -> tuple[int, bool]:
    """How many of these falling eigenvalues, from `length` samples, are not white noise's.

    Noise has none much past Marchenko and Pastur's edge. The count is not sure if too few are
    left to tell.
    """
    for signals in range(len(values)):
        rank = len(values) - signals
        edge = (1 + (math.sqrt(rank) + 1) / math.sqrt(length - signals)) ** 2
        if edge > 0.9 * rank or values[signals] <= edge * values[signals:].mean():
            break
    return signals, edge <= 0.9 * rank
