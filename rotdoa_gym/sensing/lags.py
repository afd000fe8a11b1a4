"""The spectrum of an even grid, computed from R's sums by lag.

A lag is the offset between two elements, a point of the difference coarray. `lags[n, M − 1 + m]`
sums R's lower triangle over element pairs m columns and n rows apart, with the diagonal halved. So
the spectrum is 2·Re Σ lags·exp(−j·(m·x + n·z)), where the phases x and z are the direction cosines
times 2π·spacing.
"""

import cmath
import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import expm1j, multiply_add
from rotdoa_gym.compiled.gram import (
    IMAG,
    REAL,
    TILE_ROWS,
    add_tile,
    aligned_zeros,
    covariance_shape,
    tile_columns,
)
from rotdoa_gym.compiled.horner import HORNER_ROWS, horner
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.geometry import wrapped
from rotdoa_gym.sensing.scan import (
    CONVERGED,
    NEWTON_STEPS,
    Derivatives,
    Scan,
    highest_point,
    newton_step,
)


def lags_shape(columns: int, rows: int) -> tuple[int, int]:
    return rows, 2 * columns - 1


@jitable
def sum_by_lag(covariance: Array, lags: Array) -> None:
    """Fill `lags` from the lower triangle of a covariance, given as the planes of `gram`."""
    rows, columns = lags.shape[0], (lags.shape[1] + 1) // 2
    for n in range(rows):
        for index in range(lags.shape[1]):
            lags[n, index] = 0
    for row in range(rows):
        for column in range(columns):
            i = row * columns + column
            for n in range(row + 1):
                first = np.uint64((row - n) * columns)  # Unsigned, to skip the wrap-around test
                entries = columns if n else column + 1  # Its own row ends at the diagonal.
                for step in range(np.uint64(entries)):
                    other = np.uint64(step)  # Uncompiled, NumPy 1 would make floats of the sums.
                    entry = complex(
                        covariance[REAL, i, first + other], covariance[IMAG, i, first + other]
                    )
                    lags[n, np.uint64(columns - 1 + column) - other] += entry
    lags[0, columns - 1] = lags[0, columns - 1].real / 2


@jitable
def total_power(lags: Array) -> float:
    """The trace of R."""
    return float(2 * lags[0, lags.shape[1] // 2].real)


@jitable
def spectrum_derivatives(lags: Array, x: float, z: float) -> Derivatives:
    middle = lags.shape[1] // 2
    phasor_x, phasor_z = cmath.rect(1.0, -x), cmath.rect(1.0, -z)
    row_phasor = cmath.rect(2.0, middle * x)
    value = d_x = d_z = d_xx = d_xz = d_zz = 0.0
    for first in range(0, lags.shape[0], HORNER_ROWS):
        rows = horner(lags, first, phasor_x)  # A row is a polynomial in `phasor_x`.
        for offset in range(HORNER_ROWS):
            n, (polynomial, first_term, second_term) = first + offset, rows[offset]
            if n == lags.shape[0]:
                break
            polynomial = polynomial * row_phasor
            first_term = first_term * phasor_x * row_phasor
            second_term = second_term * phasor_x * phasor_x * row_phasor
            along = first_term - middle * polynomial  # With each term times its m
            value += polynomial.real
            d_x += along.imag
            d_z += n * polynomial.imag
            d_xx -= 2 * second_term.real + first_term.real - middle * (first_term.real + along.real)
            d_xz -= n * along.real
            d_zz -= n * n * polynomial.real
            row_phasor *= phasor_z
    return value, d_x, d_z, d_xx, d_xz, d_zz


@jitable
def spectrum_difference(lags: Array, x: float, z: float, step_x: float, step_z: float) -> float:
    """The spectrum at (x + step_x, z + step_z) less that at (x, z), without cancellation.

    At high SNR the two agree to 12 digits or more, so no two such values are subtracted. Horner's
    rule gives each row's polynomial here, and its divided difference between here and there.
    """
    last = lags.shape[1] - 1
    middle = last // 2
    phasor_x, phasor_z = cmath.rect(1.0, -x), cmath.rect(1.0, -z)
    row_phasor = cmath.rect(2.0, middle * x)
    change_x, change_z = phasor_x * expm1j(step_x), expm1j(step_z)
    stepped_x = phasor_x + change_x
    row_change = expm1j(-middle * step_x)
    difference = 0.0
    for n in range(lags.shape[0]):
        here = first_term = 0j
        for index in range(last + 1):
            first_term = multiply_add(first_term, stepped_x, here)
            here = multiply_add(here, phasor_x, lags[n, last - index])
        row_difference = here * row_change + first_term * change_x * (1 + row_change)
        difference += (row_phasor * row_difference).real
        row_phasor *= phasor_z
        row_change = row_change + change_z + row_change * change_z
    return difference


def scan_points(columns: int, rows: int, phase_step: float) -> int:
    """How many points the grid has along each axis, for two to a beamwidth."""
    return 8 * math.ceil(min(phase_step, math.pi) / math.pi * max(columns, rows) / 4)


def scan_phasors(columns: int, rows: int, phase_step: float) -> Array:
    """exp(−j·lag·phase) at the scan's phases, shape (lags, points). The middle lag is 0."""
    side, widest = max(columns, rows), min(phase_step, math.pi)
    points = scan_points(columns, rows, phase_step)
    phases = (np.arange(points) + 0.5 - points / 2) * 2 * widest / points
    angles = np.outer(np.arange(1 - side, side), phases)
    return np.cos(angles) - 1j * np.sin(angles)


def new_scan(columns: int, rows: int, phase_step: float) -> Scan:
    phasors = scan_phasors(columns, rows, phase_step)
    points, shape = phasors.shape[1], covariance_shape(max(phasors.shape))
    step = 2 * min(phase_step, math.pi) / points
    planes = aligned_zeros((2, *phasors.shape))
    planes[REAL], planes[IMAG] = phasors.real, -phasors.imag
    terms, partial_sums, spectrum = (aligned_zeros(shape) for _ in range(3))
    return Scan(points, step, planes, terms, partial_sums, spectrum)


@jitable
def fill_grid(lags: Array, scan: Scan) -> None:
    """Put the spectrum on the grid in `scan.spectrum`, by two matrix products."""
    rows, middle, zero = lags.shape[0], lags.shape[1] // 2, scan.phasors.shape[1] // 2
    doubled, along_x = scan.terms, scan.partial_sums  # [plane, m, n] and [plane, n, x]
    for n in range(rows):
        for m in range(lags.shape[1]):
            doubled[REAL, m, n], doubled[IMAG, m, n] = 2 * lags[n, m].real, 2 * lags[n, m].imag
    phasors_x, phasors_z = scan.phasors[:, zero - middle :], scan.phasors[:, zero:]
    for x in range(0, scan.points, tile_columns(scan.phasors)):
        for n in range(0, rows, TILE_ROWS):
            add_tile(along_x, 0.0, doubled, phasors_x, n, x, 0, lags.shape[1])
        for z in range(0, scan.points, TILE_ROWS):
            add_tile(scan.spectrum, 0.0, phasors_z, along_x, z, x, 0, rows)


@jitable
def local_maximum(lags: Array, x: float, z: float) -> tuple[float, float, float]:
    """Find the spectrum's maximum nearest the phases (x, z), by Newton's method.

    It returns the two phases and the spectrum there. Steps are limited to a part of a beamwidth.
    """
    max_step_x, max_step_z = 2.4 / (lags.shape[1] + 1), 1.2 / lags.shape[0]
    for _ in range(NEWTON_STEPS):
        derivatives = spectrum_derivatives(lags, x, z)
        step_x, step_z, length, height = newton_step(derivatives, max_step_x, max_step_z)
        x, z = x + step_x, z + step_z
        if length < CONVERGED:
            return x, z, height
    return x, z, spectrum_derivatives(lags, x, z)[0]


@jitable
def highest_peak(lags: Array, scan: Scan, phase_step: float) -> tuple[float, float, float]:
    """The maximum-likelihood (u_x, u_z) for one source, and the spectrum there.

    It refines the highest point of the grid that lies in the visible region.
    """
    fill_grid(lags, scan)
    best_x, best_z, _ = highest_point(scan, phase_step)
    x, z, value = local_maximum(lags, best_x, best_z)
    return wrapped(x) / phase_step, wrapped(z) / phase_step, value


def grid_spectra(lags: Array, phase_step: float) -> Array:
    """The spectra of many lanes' sums on the scan's grid, as [lane, z, x]."""
    rows, columns = lags.shape[1], (lags.shape[2] + 1) // 2
    phasors = scan_phasors(columns, rows, phase_step)
    zero = len(phasors) // 2
    along_x = phasors[zero + 1 - columns : zero + columns]
    return 2 * (phasors[zero : zero + rows].T @ lags @ along_x).real


@jitable
def fill_plane_wave(lags: Array, x: float, z: float, snr: float, snapshots: float) -> None:
    """Fill in the mean sums of one plane wave at the phases (x, z), in noise."""
    rows, columns = lags.shape[0], (lags.shape[1] + 1) // 2
    step_x, step_z = complex(math.cos(x), math.sin(x)), complex(math.cos(z), math.sin(z))
    middle, row_phasor = columns - 1, complex(snapshots * snr)
    for n in range(rows):
        right = left = row_phasor * (rows - n)
        for m in range(columns):
            lags[n, middle - m] = left * (columns - m) if n else 0.0
            lags[n, middle + m] = right * (columns - m)
            right, left = right * step_x, left * step_x.conjugate()
        row_phasor *= step_z
    lags[0, middle] = snapshots * columns * rows * (1 + snr) / 2
