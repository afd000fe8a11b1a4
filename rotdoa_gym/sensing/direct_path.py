"""Which of the fitted waves came straight from the UAV, and that wave as a measurement.

A wall or the ground returns less than it is given. So the direct wave is taken to be the strongest
from above the horizon, once the element's gain is divided out.
"""

import math

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import (
    StoredVector,
    dot,
    from_cosines,
    load,
    store,
    to_global,
    wrapped,
)
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import angular_variance
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.peak import Peak, copy_peak, measure_peak
from rotdoa_gym.sensing.wave_model import Wave, X, Z, power_of
from rotdoa_gym.sensing.wave_search import WaveFit

# The gain is uncertain far off boresight, so no more than 20 dB of it is divided out.
MIN_RELATIVE_GAIN = 0.01
_GRAZING = math.sin(math.radians(6))  # Nearer the array's plane, a direction is too uncertain.
# A wave from below counts for less the lower it is. A low UAV and its image can merge into one.
_BELOW_DB, _BELOW_DB_PER_DEG, _MAX_BELOW_DB = 3.0, 2.0, 20.0
_SAME_BEARING = math.cos(math.radians(3))


class Arrival(Record):
    """A fitted wave, in the terms of the sky."""

    direction: StoredVector
    received_snr: float
    relative_gain: float  # The element's towards it, over that at boresight
    level: float  # As in `_level`


class Candidate(Record):
    """The wave that one orientation takes for the direct one."""

    peak: Peak
    level: float  # As in `_level`. It is 0 if the peak is no detection.
    relative_gain: float
    waves: int  # How many were fitted
    share: float  # Of the waves' received power
    runner_up: float  # The next highest level, over this one's
    ground_bounce: float  # The power from below on its bearing, over its own


@jitable
def _level(rig: Rig, arrival: Arrival, depth: float) -> float:
    """A wave's SNR at an isotropic element, less a penalty if it is unlikely to be direct.

    `depth` is its direction's part along the array's normal.
    """
    relative_gain = max(arrival.relative_gain, MIN_RELATIVE_GAIN) if depth > _GRAZING else 1.0
    level = arrival.received_snr / (relative_gain * rig.boresight_gain)
    if arrival.direction[2] < 0:
        below_db = _BELOW_DB - _BELOW_DB_PER_DEG * math.degrees(arrival.direction[2])
        level *= 10 ** (-min(below_db, _MAX_BELOW_DB) / 10)
    return float(level)


@jitable
def _cosines(rig: Rig, wave: Wave) -> tuple[float, float]:
    return wrapped(wave.phases[X]) / rig.phase_step, wrapped(wave.phases[Z]) / rig.phase_step


@jitable
def find_direct(
    rig: Rig, fit: WaveFit, alpha: float, beta: float, arrivals: Records[Arrival]
) -> int:
    """Describe each wave heard at (α, β) in `arrivals`, and return the direct one's index."""
    direct = 0
    for index in range(fit.count):
        arrival = arrivals[index]
        u_x, u_z = _cosines(rig, fit.waves[index])
        local = from_cosines(u_x, u_z)
        store(arrival.direction, to_global(alpha, beta, local))
        arrival.received_snr = max(power_of(fit.waves[index].amplitude), 1e-9)
        arrival.relative_gain = gain(rig.element, local) / rig.boresight_gain
        arrival.level = _level(rig, arrival, local[1])
        if arrival.level > arrivals[direct].level:
            direct = index
    return direct


@jitable
def measure_wave(
    rig: Rig, peak: Peak, wave: Wave, noise: float, alpha: float, beta: float, dwells: int
) -> None:
    """Fill `peak` as if the wave were alone, but with its variance among the others."""
    elements = rig.elements
    u_x, u_z = _cosines(rig, wave)
    power = dwells * rig.snapshots * elements * (1 + elements * power_of(wave.amplitude))
    measure_peak(rig, peak, (u_x, u_z, power), alpha, beta, dwells)
    scale = noise / (rig.phase_step * rig.phase_step)
    along_x, along_z = scale * wave.phase_variances[X], scale * wave.phase_variances[Z]
    peak.variance = max(angular_variance(along_x, along_z, load(peak.local)), peak.variance)


@jitable
def describe_candidate(
    rig: Rig, candidate: Candidate, arrivals: Records[Arrival], count: int, direct: int
) -> None:
    """Fill in all of a candidate but its peak."""
    own = arrivals[direct]
    total, runner_up, bounce = own.received_snr, 0.0, 0.0
    bearing = own.direction[0], own.direction[1], 0.0
    for index in range(count):
        other = arrivals[index]
        if index != direct:
            total += other.received_snr
            runner_up = max(runner_up, other.level)
            other_bearing = other.direction[0], other.direction[1], 0.0
            lengths = math.sqrt(dot(bearing, bearing) * dot(other_bearing, other_bearing))
            if other.direction[2] < 0 and dot(bearing, other_bearing) > _SAME_BEARING * lengths:
                bounce += other.received_snr / max(other.relative_gain, 1e-3)
    is_detected = candidate.peak.significance > detection_threshold(rig.beams)
    candidate.level = own.level if is_detected else 0.0
    candidate.relative_gain = own.relative_gain
    candidate.waves, candidate.share = count, own.received_snr / total
    candidate.runner_up = runner_up / own.level
    candidate.ground_bounce = bounce * max(own.relative_gain, 1e-3) / own.received_snr


@jitable
def copy_candidate(source: Candidate, target: Candidate) -> None:
    copy_peak(source.peak, target.peak)
    target.level, target.relative_gain = source.level, source.relative_gain
    target.waves, target.share = source.waves, source.share
    target.runner_up, target.ground_bounce = source.runner_up, source.ground_bounce
