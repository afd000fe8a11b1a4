"""The conventional (Bartlett) spectrum aᴴ·R·a of a rig's array, in whichever form suits that.

It is a sum over pairs of elements. An even grid merges the pairs that share a lag, as in
`sensing.lags`, and any other array keeps them apart, as in `sensing.pairs`. Either way the `sums`
are a complex matrix, and linear in R. The phases x and z are direction cosines times `phase_step`.
"""

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing import lags, pairs
from rotdoa_gym.sensing.scan import Scan


def sums_shape(rig: Rig) -> tuple[int, int]:
    if rig.is_grid:
        return lags.lags_shape(rig.columns, rig.rows)
    return pairs.pairs_shape(rig.elements)


def scan_points(rig: Rig) -> int:
    """How many points the scan's grid has along each axis."""
    if rig.is_grid:
        return lags.scan_points(rig.columns, rig.rows, rig.phase_step)
    return pairs.scan_points(rig)


def new_scan(rig: Rig) -> Scan:
    if rig.is_grid:
        return lags.new_scan(rig.columns, rig.rows, rig.phase_step)
    return pairs.new_scan(rig)


def grid_spectra(rig: Rig, sums: Array) -> Array:
    """The spectra of many lanes' sums on the scan's grid, as [lane, z, x]."""
    if rig.is_grid:
        return lags.grid_spectra(sums, rig.phase_step)
    return pairs.grid_spectra(rig, sums)


@jitable
def fill_sums(rig: Rig, covariance: Array, sums: Array) -> None:
    """Fill `sums` from the lower triangle of a covariance, given as the planes of `gram`."""
    if rig.is_grid:
        lags.sum_by_lag(covariance, sums)
    else:
        pairs.copy_pairs(covariance, sums)


@jitable
def fill_plane_wave(
    rig: Rig, sums: Array, x: float, z: float, snr: float, snapshots: float
) -> None:
    """Fill in the mean sums of one plane wave at the phases (x, z), in noise."""
    if rig.is_grid:
        lags.fill_plane_wave(sums, x, z, snr, snapshots)
    else:
        pairs.fill_plane_wave(rig, sums, x, z, snr, snapshots)


@jitable
def total_power(rig: Rig, sums: Array) -> float:
    """The trace of R."""
    return lags.total_power(sums) if rig.is_grid else pairs.total_power(sums)


@jitable
def spectrum_at(rig: Rig, sums: Array, x: float, z: float) -> float:
    if rig.is_grid:
        return lags.spectrum_derivatives(sums, x, z)[0]
    return pairs.spectrum_derivatives(rig, sums, x, z)[0]


@jitable
def spectrum_difference(
    rig: Rig, sums: Array, x: float, z: float, step_x: float, step_z: float
) -> float:
    """The spectrum at (x + step_x, z + step_z) less that at (x, z), without cancellation."""
    if rig.is_grid:
        return lags.spectrum_difference(sums, x, z, step_x, step_z)
    return pairs.spectrum_difference(rig, sums, x, z, step_x, step_z)


@jitable
def local_maximum(rig: Rig, sums: Array, x: float, z: float) -> tuple[float, float, float]:
    """The phases of the maximum that is nearest to (x, z), and the spectrum there."""
    if rig.is_grid:
        return lags.local_maximum(sums, x, z)
    return pairs.local_maximum(rig, sums, x, z)


@jitable
def highest_peak(rig: Rig, sums: Array, scan: Scan) -> tuple[float, float, float]:
    """The maximum-likelihood (u_x, u_z) for one source, and the spectrum there."""
    if rig.is_grid:
        return lags.highest_peak(sums, scan, rig.phase_step)
    return pairs.highest_peak(rig, sums, scan)
