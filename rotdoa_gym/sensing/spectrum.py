"""The spatial spectrum aᴴ·R·a, which depends on R only through its sums by lag.

`lags[n, M − 1 + m]` sums R's lower triangle over element pairs m columns and n rows apart, with the
diagonal halved. So the spectrum is 2·Re Σ lags·exp(−j·(m·x + n·z)), where the phases x and z are
the direction cosines times 2π·spacing.
"""

import cmath
import math

import numpy as np

from rotdoa_gym.compiled.arithmetic import horner
from rotdoa_gym.compiled.gram import TILE_ROWS, add_tile, covariance_shape, tile_columns
from rotdoa_gym.compiled.jit import Array, rule
from rotdoa_gym.physics.geometry import wrapped


def lags_shape(columns: int, rows: int) -> tuple[int, int]:
    return rows, 2 * columns - 1


@rule
def sum_by_lag(covariance: Array, lags: Array) -> None:
    rows, columns = lags.shape[0], (lags.shape[1] + 1) // 2
    for n in range(rows):
        for index in range(lags.shape[1]):
            lags[n, index] = 0
    for row in range(rows):
        for column in range(columns):
            i = row * columns + column
            for n in range(row + 1):
                first = np.uint64((row - n) * columns)  # Unsigned, to skip the wrap-around test
                for step in range(np.uint64(columns if n else column + 1)):
                    other = np.uint64(step)  # Uncompiled, NumPy 1 would make floats of the sums.
                    entry = complex(
                        covariance[0, i, first + other], covariance[1, i, first + other]
                    )
                    lags[n, np.uint64(columns - 1 + column) - other] += entry
    lags[0, columns - 1] = lags[0, columns - 1].real / 2


@rule
def total_power(lags: Array) -> float:
    """The trace of R."""
    return float(2 * lags[0, lags.shape[1] // 2].real)


@rule
def spectrum_terms(
    lags: Array, x: float, z: float
) -> tuple[float, float, float, float, float, float]:
    """The spectrum at phases (x, z), then its derivatives by x, z, xx, xz and zz."""
    last = lags.shape[1] - 1
    middle = last // 2
    turn_x, turn_z, wave = cmath.rect(1.0, -x), cmath.rect(1.0, -z), cmath.rect(2.0, middle * x)
    value = by_x = by_z = by_xx = by_xz = by_zz = 0.0
    for n in range(lags.shape[0]):
        # A row is a polynomial in `turn_x`. Horner's rule gives it with two derivatives.
        plain = slope = bend = 0j
        for index in range(last + 1):
            bend, slope = horner(bend, turn_x, slope), horner(slope, turn_x, plain)
            plain = horner(plain, turn_x, lags[n, last - index])
        plain, slope = plain * wave, slope * turn_x * wave
        bend = bend * turn_x * turn_x * wave
        along = slope - middle * plain  # With each term times its m
        value += plain.real
        by_x += along.imag
        by_z += n * plain.imag
        by_xx -= 2 * bend.real + slope.real - middle * (slope.real + along.real)
        by_xz -= n * along.real
        by_zz -= n * n * plain.real
        wave *= turn_z
    return value, by_x, by_z, by_xx, by_xz, by_zz


@rule
def _turn_less_one(angle: float) -> complex:
    """exp(−j·angle) − 1, without cancellation."""
    half_sine = math.sin(angle / 2)
    return complex(-2 * half_sine * half_sine, -math.sin(angle))


@rule
def spectrum_rise(lags: Array, x: float, z: float, step_x: float, step_z: float) -> float:
    """The spectrum one step from (x, z), less the spectrum there.

    At high SNR the two agree to 12 digits or more, so no two such values are subtracted. Horner's
    rule gives each row's polynomial here, and its divided difference between here and there.
    """
    last = lags.shape[1] - 1
    middle = last // 2
    turn_x, turn_z, wave = cmath.rect(1.0, -x), cmath.rect(1.0, -z), cmath.rect(2.0, middle * x)
    change_x, more_z = turn_x * _turn_less_one(step_x), _turn_less_one(step_z)
    there_x, extra, rise = turn_x + change_x, _turn_less_one(-middle * step_x), 0.0
    for n in range(lags.shape[0]):
        here = slope = 0j
        for index in range(last + 1):
            slope, here = horner(slope, there_x, here), horner(here, turn_x, lags[n, last - index])
        rise += (wave * (here * extra + slope * change_x * (1 + extra))).real
        wave, extra = wave * turn_z, extra + more_z + extra * more_z
    return rise


def scan_points(columns: int, rows: int, phase_step: float) -> int:
    """Along each axis, for two points a beamwidth."""
    return 8 * math.ceil(min(phase_step, math.pi) / math.pi * max(columns, rows) / 4)


def scan_table(columns: int, rows: int, phase_step: float) -> Array:
    """cos and sin of lag × phase, (2, lags, points), over all in view. The middle lag is 0."""
    side, widest = max(columns, rows), min(phase_step, math.pi)
    points = scan_points(columns, rows, phase_step)
    phases = (np.arange(points) + 0.5 - points / 2) * 2 * widest / points
    angles = np.outer(np.arange(1 - side, side), phases)
    return np.stack([np.cos(angles), np.sin(angles)])


@rule
def scan_cell(table: Array, phase_step: float) -> float:
    """The phase from one point of the grid to the next."""
    return 2 * min(phase_step, math.pi) / table.shape[2]


def new_scan_work(table: Array) -> Array:
    return np.zeros((3, *covariance_shape(max(table.shape[1:]))))


@rule
def fill_grid(lags: Array, table: Array, work: Array) -> None:
    """Put the spectrum on the table's grid in the top left of `work[2, 0]`, indexed [z, x]."""
    rows, middle, zero = lags.shape[0], lags.shape[1] // 2, table.shape[1] // 2
    doubled, along_x, points = work[0], work[1], table.shape[2]
    for n in range(rows):
        for m in range(lags.shape[1]):
            doubled[0, m, n], doubled[1, m, n] = 2 * lags[n, m].real, 2 * lags[n, m].imag
    waves_x, waves_z = table[:, zero - middle :], table[:, zero:]
    for x in range(0, points, tile_columns(table)):
        for n in range(0, rows, TILE_ROWS):
            add_tile(along_x, 0.0, doubled, waves_x, n, x, 0, lags.shape[1])
        for z in range(0, points, TILE_ROWS):
            add_tile(work[2], 0.0, waves_z, along_x, z, x, 0, rows)


@rule
def climb(lags: Array, x: float, z: float) -> tuple[float, float, float]:
    """The phases and height of the peak uphill from (x, z), by Newton's method."""
    longest_x, longest_z = 2.4 / (lags.shape[1] + 1), 1.2 / lags.shape[0]
    value = 0.0
    for _ in range(12):
        value, by_x, by_z, by_xx, by_xz, by_zz = spectrum_terms(lags, x, z)
        determinant = by_xx * by_zz - by_xz * by_xz
        step_x, step_z = math.copysign(longest_x / 2, by_x), math.copysign(longest_z / 2, by_z)
        if by_xx < 0 and determinant > 0:
            step_x = (by_xz * by_z - by_zz * by_x) / determinant
            step_z = (by_xz * by_x - by_xx * by_z) / determinant
        length = max(abs(step_x) / longest_x, abs(step_z) / longest_z)
        x, z = x + step_x / max(length, 1.0), z + step_z / max(length, 1.0)
        if length < 1e-4:  # Convergence is cubic, so what is left is rounding.
            return x, z, value + (by_x * step_x + by_z * step_z) / 2
    return x, z, spectrum_terms(lags, x, z)[0]


@rule
def highest_peak(
    lags: Array, table: Array, work: Array, phase_step: float
) -> tuple[float, float, float]:
    """The maximum-likelihood (u_x, u_z) for one source, and the spectrum there."""
    fill_grid(lags, table, work)
    grid, points = work[2, 0], table.shape[2]
    cell = scan_cell(table, phase_step)
    best_x = best_z = 0.0
    highest = -math.inf
    for row in range(points):
        for column in range(points):
            if grid[row, column] > highest:
                x, z = (column + 0.5 - points / 2) * cell, (row + 0.5 - points / 2) * cell
                if x * x + z * z < (phase_step + cell / 2) ** 2:
                    best_x, best_z, highest = x, z, grid[row, column]
    x, z, value = climb(lags, best_x, best_z)
    return wrapped(x) / phase_step, wrapped(z) / phase_step, value
