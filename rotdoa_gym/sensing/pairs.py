"""The spectrum of any planar array, summed over its pairs of elements.

No two pairs need share a lag, so `pairs[i, k]` is R's lower triangle, with the diagonal halved.
The spectrum is 2·Re Σ pairs[i, k]·aᵢ*·aₖ, where aᵢ = exp(j·(x, z)·positions[i]). Two more rows of
`pairs` are working space.
"""

import cmath
import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import expm1j, unsigned_range
from rotdoa_gym.compiled.gram import IMAG, REAL, TILE_ROWS, add_tile, aligned_zeros, tile_columns
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.arrays import sidelobes
from rotdoa_gym.physics.rig import FreeRig
from rotdoa_gym.sensing.scan import (
    CONVERGED,
    NEWTON_STEPS,
    Derivatives,
    Scan,
    highest_point,
    is_visible,
    newton_step,
    scan_phase,
)

# A step of the grid moves the elements' phases by this RMS: three points to a beamwidth.
_GRID_STEP = 0.6
_MAX_NEWTON_STEP = 0.35  # Likewise
_LEAST_SEEN_SHARE = 0.7  # Of a peak's height, that the grid's nearest point has


def pairs_shape(rig: FreeRig) -> tuple[int, int]:
    return rig.elements + 2, rig.elements


@jitable
def copy_pairs(rig: FreeRig, covariance: Array, pairs: Array) -> None:
    """Fill `pairs` from the lower triangle of a covariance, given as the planes of `gram`."""
    for i in range(rig.elements):
        for k in unsigned_range(0, i):
            pairs[i, k] = complex(covariance[REAL, i, k], covariance[IMAG, i, k])
        pairs[i, i] = covariance[REAL, i, i] / 2


@jitable
def total_power(rig: FreeRig, pairs: Array) -> float:
    total = 0.0
    for i in range(rig.elements):
        total += 2 * pairs[i, i].real
    return total


@jitable
def _fill_steering(rig: FreeRig, steering: Array, x: float, z: float) -> None:
    for i in range(rig.elements):
        steering[i] = cmath.rect(1.0, x * rig.positions[i, 0] + z * rig.positions[i, 1])


@jitable
def spectrum_derivatives(rig: FreeRig, pairs: Array, x: float, z: float) -> Derivatives:
    steering, positions = pairs[rig.elements], rig.positions
    _fill_steering(rig, steering, x, z)
    value = d_x = d_z = d_xx = d_xz = d_zz = 0.0
    for i in range(rig.elements):
        left = 2 * steering[i].conjugate()
        for k in unsigned_range(0, i + 1):
            term = left * (pairs[i, k] * steering[k])
            lag_x, lag_z = positions[i, 0] - positions[k, 0], positions[i, 1] - positions[k, 1]
            value += term.real
            d_x += lag_x * term.imag
            d_z += lag_z * term.imag
            d_xx -= lag_x * lag_x * term.real
            d_xz -= lag_x * lag_z * term.real
            d_zz -= lag_z * lag_z * term.real
    return value, d_x, d_z, d_xx, d_xz, d_zz


@jitable
def spectrum_at(rig: FreeRig, pairs: Array, x: float, z: float) -> float:
    return spectrum_derivatives(rig, pairs, x, z)[0]


@jitable
def spectrum_difference(
    rig: FreeRig, pairs: Array, x: float, z: float, step_x: float, step_z: float
) -> float:
    """The step changes a by some d, and so the spectrum by 2·Re Σ pairs·(dᵢ*·(a + d)ₖ + aᵢ*·dₖ)."""
    steering, changes = pairs[rig.elements], pairs[rig.elements + 1]
    _fill_steering(rig, steering, x, z)
    difference = 0.0
    for i in range(rig.elements):
        phase = step_x * rig.positions[i, 0] + step_z * rig.positions[i, 1]
        changes[i] = steering[i] * expm1j(-phase)
        here = change = 0j
        for k in unsigned_range(0, i):  # The diagonal adds the same everywhere.
            here += pairs[i, k] * steering[k]
            change += pairs[i, k] * changes[k]
        stepped = changes[i].conjugate() * (here + change) + steering[i].conjugate() * change
        difference += 2 * stepped.real
    return difference


def scan_points(rig: FreeRig) -> int:
    rms_phase = rig.phase_step * float(rig.rms_extents.max())
    return 8 * math.ceil(2 * rms_phase / _GRID_STEP / 8)


def _scan_phasors(rig: FreeRig) -> Array:
    """Each element's phasor at the scan's phases, as [axis, element, point]."""
    points = scan_points(rig)
    phases = (np.arange(points) + 0.5 - points / 2) * 2 * rig.phase_step / points
    return np.exp(1j * rig.positions[: rig.elements].T[:, :, None] * phases)


def new_scan(rig: FreeRig) -> Scan:
    """Its `phasors` are [plane, row, point], with each element's along x and then along z."""
    points, phasors = scan_points(rig), np.vstack(list(_scan_phasors(rig)))
    planes = aligned_zeros((2, *phasors.shape))
    planes[REAL], planes[IMAG] = phasors.real, phasors.imag
    terms = aligned_zeros((2, rig.elements, points))
    sums, spectrum = (aligned_zeros((2, points, points)) for _ in range(2))
    wavelengths = rig.positions[: rig.elements] * rig.phase_step / (2 * math.pi)
    has_rivals = sidelobes(tuple(map(tuple, wavelengths))).anywhere > _LEAST_SEEN_SHARE
    share = _LEAST_SEEN_SHARE if has_rivals else 1.0
    return Scan(points, 2 * rig.phase_step / points, planes, terms, sums, spectrum, share)


def grid_spectra(rig: FreeRig, pairs: Array) -> Array:
    along_x, along_z = _scan_phasors(rig)
    steering = (along_z[:, :, None] * along_x[:, None, :]).reshape(rig.elements, -1)
    spectra = [np.sum(steering.conj() * (each[:-2] @ steering), axis=0).real for each in pairs]
    return 2 * np.reshape(spectra, (len(pairs), *along_x.shape[1:] * 2))


@jitable
def _sum_row(pairs: Array, i: int, scan: Scan) -> None:
    """Put Σ pairs[i, k]·aₖ, over k < i, at each point of `scan.partial_sums`."""
    phasors, terms = scan.phasors, scan.terms
    for k in range(i):
        re, im = pairs[i, k].real, pairs[i, k].imag
        for x in unsigned_range(0, scan.points):  # Conjugated, since `add_tile` conjugates them
            terms[REAL, k, x] = re * phasors[REAL, k, x] - im * phasors[IMAG, k, x]
            terms[IMAG, k, x] = -re * phasors[IMAG, k, x] - im * phasors[REAL, k, x]
    along_z = phasors[:, pairs.shape[1] :]
    for z in range(0, scan.points, TILE_ROWS):
        for x in range(0, scan.points, tile_columns(terms)):
            add_tile(scan.partial_sums, 0.0, along_z, terms, z, x, 0, i)


@jitable
def fill_grid(pairs: Array, scan: Scan) -> None:
    """Put the spectrum on the grid in `scan.spectrum`, less the trace of R."""
    elements, phasors, sums, grid = pairs.shape[1], scan.phasors, scan.partial_sums, scan.spectrum
    for z in range(scan.points):
        for x in unsigned_range(0, scan.points):
            grid[REAL, z, x] = 0.0
    for i in range(1, elements):
        _sum_row(pairs, i, scan)
        for z in range(scan.points):
            re, im = 2 * phasors[REAL, elements + i, z], 2 * phasors[IMAG, elements + i, z]
            for x in unsigned_range(0, scan.points):
                steering_re = re * phasors[REAL, i, x] - im * phasors[IMAG, i, x]
                steering_im = re * phasors[IMAG, i, x] + im * phasors[REAL, i, x]
                grid[REAL, z, x] += steering_re * sums[REAL, z, x] + steering_im * sums[IMAG, z, x]


@jitable
def local_maximum(rig: FreeRig, pairs: Array, x: float, z: float) -> tuple[float, float, float]:
    max_step_x = _MAX_NEWTON_STEP / rig.rms_extents[0]
    max_step_z = _MAX_NEWTON_STEP / rig.rms_extents[1]
    for _ in range(NEWTON_STEPS):
        derivatives = spectrum_derivatives(rig, pairs, x, z)
        step_x, step_z, length, height = newton_step(derivatives, max_step_x, max_step_z)
        x, z = x + step_x, z + step_z
        if length < CONVERGED:
            return x, z, height
    return x, z, spectrum_at(rig, pairs, x, z)


@jitable
def _is_grid_maximum(rig: FreeRig, scan: Scan, row: int, column: int) -> bool:
    grid = scan.spectrum[REAL]
    for z in range(max(row - 1, 0), min(row + 2, scan.points)):
        for x in range(max(column - 1, 0), min(column + 2, scan.points)):
            if grid[z, x] > grid[row, column] and is_visible(scan, z, x, rig.phase_step):
                return False
    return is_visible(scan, row, column, rig.phase_step)


@jitable
def highest_peak(rig: FreeRig, pairs: Array, scan: Scan) -> tuple[float, float, float]:
    """Refine the grid's highest maximum, and any that high sidelobes make its rivals."""
    fill_grid(pairs, scan)
    grid, highest = scan.spectrum[REAL], highest_point(scan, rig.phase_step)[2]
    least = min(highest, scan.rival_share * highest)
    best, best_visible = (0.0, 0.0, 0.0), -math.inf
    for row in range(scan.points):
        for column in range(scan.points):
            if grid[row, column] < least or not _is_grid_maximum(rig, scan, row, column):
                continue
            x, z, value = local_maximum(rig, pairs, scan_phase(scan, column), scan_phase(scan, row))
            visible, radius = value, math.hypot(x, z) / rig.phase_step
            if radius > 1:  # No source lies out there, so it counts for its height at the rim.
                visible = spectrum_at(rig, pairs, x / radius, z / radius)
            if visible > best_visible:
                best, best_visible = (x / rig.phase_step, z / rig.phase_step, value), visible
            if highest == 0:  # Silence: every point is a maximum.
                return best
    return best


@jitable
def fill_plane_wave(
    rig: FreeRig, pairs: Array, x: float, z: float, snr: float, snapshots: float
) -> None:
    steering = pairs[rig.elements]
    _fill_steering(rig, steering, x, z)
    for i in range(rig.elements):
        for k in unsigned_range(0, i):
            pairs[i, k] = snapshots * snr * steering[i] * steering[k].conjugate()
        pairs[i, i] = snapshots * (1 + snr) / 2
