"""The conventional (Bartlett) spectrum aᴴ·R·a of a rig's array, in whichever form suits that.

It is a sum over pairs of elements. An even grid merges the pairs that share a lag, as in
`sensing.lags`, and any other array keeps them apart, as in `sensing.pairs`. Either way the `sums`
are a complex matrix, and linear in R. The phases x and z are direction cosines times `phase_step`.
"""

from rotdoa_gym.aliases import Array
from rotdoa_gym.physics.rig import Rig, on_grid
from rotdoa_gym.sensing import lags, pairs
from rotdoa_gym.sensing.scan import Scan


@on_grid(otherwise=pairs.pairs_shape)
def sums_shape(rig: Rig) -> tuple[int, int]:
    return lags.lags_shape(rig.columns, rig.rows)


@on_grid(otherwise=pairs.scan_points)
def scan_points(rig: Rig) -> int:
    """How many points the scan's grid has along each axis."""
    return lags.scan_points(rig.columns, rig.rows, rig.phase_step)


@on_grid(otherwise=pairs.new_scan)
def new_scan(rig: Rig) -> Scan:
    return lags.new_scan(rig.columns, rig.rows, rig.phase_step)


@on_grid(otherwise=pairs.grid_spectra)
def grid_spectra(rig: Rig, sums: Array) -> Array:
    """The spectra of many lanes' sums on the scan's grid, as [lane, z, x]."""
    return lags.grid_spectra(sums, rig.phase_step)


@on_grid(otherwise=pairs.copy_pairs)
def fill_sums(rig: Rig, covariance: Array, sums: Array) -> None:
    """Fill `sums` from the lower triangle of a covariance, given as the planes of `gram`."""
    lags.sum_by_lag(covariance, sums)


@on_grid(otherwise=pairs.fill_plane_wave)
def fill_plane_wave(
    rig: Rig, sums: Array, x: float, z: float, snr: float, snapshots: float
) -> None:
    """Fill in the mean sums of one plane wave at the phases (x, z), in noise."""
    lags.fill_plane_wave(sums, x, z, snr, snapshots)


@on_grid(otherwise=pairs.total_power)
def total_power(rig: Rig, sums: Array) -> float:
    """The trace of R."""
    return lags.total_power(sums)


@on_grid(otherwise=pairs.spectrum_at)
def spectrum_at(rig: Rig, sums: Array, x: float, z: float) -> float:
    return lags.spectrum_derivatives(sums, x, z)[0]


@on_grid(otherwise=pairs.spectrum_difference)
def spectrum_difference(
    rig: Rig, sums: Array, x: float, z: float, step_x: float, step_z: float
) -> float:
    """The spectrum at (x + step_x, z + step_z) less that at (x, z), without cancellation."""
    return lags.spectrum_difference(sums, x, z, step_x, step_z)


@on_grid(otherwise=pairs.local_maximum)
def local_maximum(rig: Rig, sums: Array, x: float, z: float) -> tuple[float, float, float]:
    """The phases of the maximum that is nearest to (x, z), and the spectrum there."""
    return lags.local_maximum(sums, x, z)


@on_grid(otherwise=pairs.highest_peak)
def highest_peak(rig: Rig, sums: Array, scan: Scan) -> tuple[float, float, float]:
    """The maximum-likelihood (u_x, u_z) for one source, and the spectrum there."""
    return lags.highest_peak(sums, scan, rig.phase_step)
