"""The search for the spectrum's highest peak: a grid over the visible region, and Newton's step.

Both work in phases x and z, which are the direction cosines times a rig's `phase_step`.
"""

import math
from typing import NamedTuple, TypeAlias

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable

NEWTON_STEPS = 12
CONVERGED = 1e-4  # Of the longest step. Convergence is cubic, so what is then left is rounding.
# The spectrum at a point, then its derivatives by x, z, xx, xz and zz
Derivatives: TypeAlias = tuple[float, float, float, float, float, float]


class Scan(NamedTuple):
    """A grid over the visible region, with room to evaluate the spectrum on it.

    The arrays are complex, as the planes of `compiled.gram`. Each form of the spectrum lays out
    the first three in its own way.
    """

    points: int  # Along each axis
    step: float  # The phase from one point to the next
    phasors: Array
    terms: Array
    partial_sums: Array
    spectrum: Array  # [plane, z, x]. Only its real plane means anything.
    rival_share: float = 1.0  # A maximum with this share of the highest may yet prove higher.


@jitable
def scan_phase(scan: Scan, index: int) -> float:
    """The phase of a row or a column of the grid."""
    return (index + 0.5 - scan.points / 2) * scan.step


@jitable
def is_visible(scan: Scan, row: int, column: int, phase_step: float) -> bool:
    x, z = scan_phase(scan, column), scan_phase(scan, row)
    return x * x + z * z < (phase_step + scan.step / 2) ** 2


@jitable
def highest_point(scan: Scan, phase_step: float) -> tuple[float, float, float]:
    """The phases of the grid's highest visible point, and its height."""
    grid = scan.spectrum[0]
    best_x = best_z = 0.0
    highest = -math.inf
    for row in range(scan.points):
        for column in range(scan.points):
            if grid[row, column] > highest and is_visible(scan, row, column, phase_step):
                best_x, best_z = scan_phase(scan, column), scan_phase(scan, row)
                highest = grid[row, column]
    return best_x, best_z, highest


@jitable
def newton_step(
    derivatives: Derivatives, max_step_x: float, max_step_z: float
) -> tuple[float, float, float, float]:
    """Take one limited step uphill.

    It returns the step's two parts, its full length over the limit, and the height that it expects.
    """
    value, d_x, d_z, d_xx, d_xz, d_zz = derivatives
    determinant = d_xx * d_zz - d_xz * d_xz
    step_x, step_z = math.copysign(max_step_x / 2, d_x), math.copysign(max_step_z / 2, d_z)
    if d_xx < 0 and determinant > 0:
        step_x = (d_xz * d_z - d_zz * d_x) / determinant
        step_z = (d_xz * d_x - d_xx * d_z) / determinant
    length = max(abs(step_x) / max_step_x, abs(step_z) / max_step_z)
    height = value + (d_x * step_x + d_z * step_z) / 2
    return step_x / max(length, 1.0), step_z / max(length, 1.0), length, height
