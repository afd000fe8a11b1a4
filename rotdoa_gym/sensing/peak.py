"""A peak of the spectrum: its direction, significance, SNR and variance."""

from typing import Annotated

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Floats, Record
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import StoredVector, from_cosines, load, store, to_global
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import direction_bound
from rotdoa_gym.sensing.detection import detection_threshold, received_snr, significance
from rotdoa_gym.sensing.spectrum import fill_plane_wave


class Peak(Record):
    cosines: Annotated[Floats, 2]  # As found: noise may put them outside the unit disc.
    local: StoredVector  # In the array's frame
    direction: StoredVector  # East, north and up
    significance: float  # Its z-score
    received_snr: float  # At one element, with that element's gain
    source_snr: float  # At an isotropic element
    variance: float  # The mean square angular error expected of it, if it is a source


@jitable
def effective_snr(rig: Rig, snr: float, dwells: int) -> float:
    """The integrated SNR to use in the bounds when the symbols are unknown.

    It is dwells·K·snr / (1 + 1 / (L·snr)), as in the stochastic Cramér-Rao bound.
    """
    return float(dwells * rig.snapshots * snr / (1 + 1 / (rig.elements * snr)))


@jitable
def measure_peak(
    rig: Rig,
    peak: Peak,
    maximum: tuple[float, float, float],
    alpha: float,
    beta: float,
    dwells: int,
) -> None:
    """Fill `peak` from the spectrum's `maximum`, (u_x, u_z, power), after `dwells` at (α, β)."""
    u_x, u_z, power = maximum
    elements, snapshots = rig.elements, dwells * rig.snapshots
    local = from_cosines(u_x, u_z)
    peak.cosines[0], peak.cosines[1] = u_x, u_z
    store(peak.local, local)
    store(peak.direction, to_global(alpha, beta, local))
    peak.significance = significance(power, elements, snapshots)
    snr = peak.received_snr = received_snr(power, elements, snapshots)
    peak.source_snr = snr / max(gain(rig.element, local), 1e-9)
    peak.variance = direction_bound(rig, effective_snr(rig, snr, dwells), local)


@jitable
def is_better_peak(rig: Rig, one: Peak, other: Peak) -> bool:
    """Prefer the more precise of two peaks if both are detections, or else the more significant."""
    if min(one.significance, other.significance) > detection_threshold(rig.beams):
        return one.variance <= other.variance
    return one.significance >= other.significance


@jitable
def copy_peak(source: Peak, target: Peak) -> None:
    target.cosines[0], target.cosines[1] = source.cosines[0], source.cosines[1]
    store(target.local, load(source.local))
    store(target.direction, load(source.direction))
    target.significance, target.variance = source.significance, source.variance
    target.received_snr, target.source_snr = source.received_snr, source.source_snr


@jitable
def fill_plane_wave_lags(rig: Rig, peak: Peak, snapshots: float, lags: Array) -> None:
    """Fill in the mean sums by lag of the peak's plane wave alone, in noise."""
    x, z = rig.phase_step * peak.cosines[0], rig.phase_step * peak.cosines[1]
    fill_plane_wave(rig, lags, x, z, peak.received_snr, snapshots)
