"""Several sources in one dwell, as the peaks of Capon's spectrum.

Its level at a is L / (aᴴ·R⁻¹·a) over K − L + 1, with R = Y·Yᴴ. For noise alone that is
Gamma(K − L + 1) with a mean of 1, and a lone source adds L × its SNR. The sums by lag are kept of
−1 / level, which is a spectrum like any other, so the scan and the climb apply.
"""

import math

import numpy as np

from rotdoa_gym.compiled.inverse import invert
from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.geometry import wrapped
from rotdoa_gym.sensing.assignment import MOST
from rotdoa_gym.sensing.detection import ratio_significance
from rotdoa_gym.sensing.spectrum import climb, fill_grid, scan_cell, sum_by_lag

HIGHEST_LEVEL = 1e14  # Past this, rounding rules.
GRID_SHARE = 0.7  # Of its rise above the noise, the least that a peak shows between two cells
_SIDELOBE_DOUBT = 0.2  # Faulty elements move a sidelobe by a share of its height.

CANDIDATES = record_type(
    count=int,
    phases=(np.float64, (MOST, 2)),
    levels=(np.float64, MOST),
    own_levels=(np.float64, MOST),
    overlaps=(np.float64, (MOST, MOST)),
)


@rule
def freedom_of(elements: int, snapshots: int) -> int:
    return snapshots - elements + 1


@rule
def fill_capon_lags(
    rig: Record, covariance: Array, trace: float, work: Array, inverse: Array, lags: Array
) -> None:
    elements = rig.columns * rig.rows
    # Far below the noise, and there only for a user's samples that have none.
    invert(covariance, elements, 1e-6 + trace / HIGHEST_LEVEL, work, inverse)
    sum_by_lag(inverse, lags)
    for n in range(lags.shape[0]):
        for index in range(lags.shape[1]):
            lags[n, index] *= -freedom_of(elements, rig.snapshots) / elements


@rule
def add_candidate(found: Record, lags: Array, x: float, z: float) -> None:
    """Climb from these phases. With no room left, the peak takes the lowest one's place."""
    x, z, value = climb(lags, x, z)
    level, place = 1 / max(-value, 1 / HIGHEST_LEVEL), found.count
    if place == MOST:
        place = 0
        for each in range(MOST):
            place = each if found.levels[each] < found.levels[place] else place
    if found.count < MOST or level > found.levels[place]:
        found.phases[place, 0], found.phases[place, 1] = wrapped(x), wrapped(z)
        found.levels[place], found.count = level, min(found.count + 1, MOST)


@rule
def _is_summit(grid: Array, row: int, column: int) -> bool:
    for other_row in range(max(row - 1, 0), min(row + 2, grid.shape[1])):
        for other_column in range(max(column - 1, 0), min(column + 2, grid.shape[1])):
            if grid[other_row, other_column] > grid[row, column]:
                return False
    return True


@rule
def _is_found(found: Record, x: float, z: float, reach: float) -> bool:
    for each in range(found.count):
        if max(abs(found.phases[each, 0] - x), abs(found.phases[each, 1] - z)) < reach:
            return True
    return False


@rule
def add_summits(
    rig: Record, found: Record, lags: Array, table: Array, work: Array, least: float
) -> None:
    """Add every peak in view that may have a significance of `least`."""
    fill_grid(lags, table, work)
    points, cell = table.shape[2], scan_cell(table, rig.phase_step)
    grid = work[2, 0, :points, :points]
    freedom = freedom_of(rig.columns * rig.rows, rig.snapshots)
    lowest = -1 / (1 + GRID_SHARE * least / math.sqrt(freedom))
    for row in range(points):
        for column in range(points):
            if grid[row, column] > lowest and _is_summit(grid, row, column):
                x, z = (column + 0.5 - points / 2) * cell, (row + 0.5 - points / 2) * cell
                in_view = math.hypot(x, z) < rig.phase_step + cell
                if in_view and not _is_found(found, x, z, 0.6 * cell):
                    add_candidate(found, lags, x, z)


@rule
def _line_overlap(phase: float, elements: int) -> float:
    """aᴴ·b / M for two waves on a line of M elements. About its centre that is real."""
    half = phase / 2 + 1e-12
    return math.sin(elements * half) / (elements * math.sin(half))


@rule
def fill_overlaps(rig: Record, found: Record) -> None:
    for one in range(found.count):
        found.overlaps[one, one] = 1.0
        for other in range(one):
            x = found.phases[one, 0] - found.phases[other, 0]
            z = found.phases[one, 1] - found.phases[other, 1]
            overlap = _line_overlap(x, rig.columns) * _line_overlap(z, rig.rows)
            found.overlaps[one, other] = found.overlaps[other, one] = overlap


@rule
def sift(
    levels: Array, overlaps: Array, count: int, freedom: int, least: float, own: Array
) -> None:
    """Put in `own` each peak's level less what stronger ones explain, or 0 if that is not a source.

    A source raises the level at its sidelobes too. `overlaps` comes in as aᵢᴴ·aⱼ / L, and becomes
    aᵢᴴ·Q⁻¹·aⱼ / L, where Q is the covariance of the noise and of the sources taken so far.
    """
    for each in range(count):
        own[each] = -1.0
    for _ in range(count):
        top = -1
        for each in range(count):
            top = each if own[each] < 0 and (top < 0 or levels[each] > levels[top]) else top
        rest = overlaps[top, top].real
        level = levels[top] * rest
        is_source = ratio_significance(level - _SIDELOBE_DOUBT * (1 - rest), freedom) > least
        own[top] = level if is_source else 0.0
        for one in range(count if is_source else 0):
            for other in range(count):
                if own[one] < 0 and own[other] < 0:
                    shared = overlaps[one, top] * overlaps[top, other]
                    overlaps[one, other] -= shared * (1 - 1 / level) / rest
