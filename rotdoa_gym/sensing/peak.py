"""A peak of the spectrum, read as a measurement of direction."""

import numpy as np

from rotdoa_gym.compiled.jit import Record, record_type, rule
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import VECTOR, from_cosines, load, store, to_global
from rotdoa_gym.sensing.bounds import direction_bound
from rotdoa_gym.sensing.detection import received_snr, significance, sure_significance

PEAK = record_type(
    cosines=(np.float64, 2),  # As found: noise may put them outside the unit disc.
    local=VECTOR,
    direction=VECTOR,
    significance=float,
    received_snr=float,
    source_snr=float,  # At an isotropic element
    variance=float,  # The mean square angular error expected of it, if it is a source
)


@rule
def peak_energy(rig: Record, snr: float, dwells: int) -> float:
    """For the bounds, which take the symbols as known. Not knowing them costs the divisor."""
    return float(dwells * rig.snapshots * snr / (1 + 1 / (rig.columns * rig.rows * snr)))


@rule
def read_peak(
    rig: Record,
    peak: Record,
    found: tuple[float, float, float],
    alpha: float,
    beta: float,
    dwells: int,
) -> None:
    """Fill `peak` from the (u_x, u_z, power) `found` after `dwells` dwells at (α, β)."""
    u_x, u_z, power = found
    elements, snapshots = rig.columns * rig.rows, dwells * rig.snapshots
    local = from_cosines(u_x, u_z)
    peak.cosines[0], peak.cosines[1] = u_x, u_z
    store(peak.local, local)
    store(peak.direction, to_global(alpha, beta, local))
    peak.significance = significance(power, elements, snapshots)
    snr = peak.received_snr = received_snr(power, elements, snapshots)
    peak.source_snr = snr / max(gain(rig.element, local), 1e-9)
    peak.variance = direction_bound(rig, peak_energy(rig, snr, dwells), local)


@rule
def better_peak(rig: Record, one: Record, other: Record) -> Record:
    """The more precise of two sure peaks, and otherwise the surer."""
    if min(one.significance, other.significance) > sure_significance(rig.columns * rig.rows):
        return one if one.variance <= other.variance else other
    return one if one.significance >= other.significance else other


@rule
def copy_peak(source: Record, target: Record) -> None:
    target.cosines[0], target.cosines[1] = source.cosines[0], source.cosines[1]
    store(target.local, load(source.local))
    store(target.direction, load(source.direction))
    target.significance, target.variance = source.significance, source.variance
    target.received_snr, target.source_snr = source.received_snr, source.source_snr
