"""Telling the jammer's peak from the UAVs'.

A peak is classified as the jammer if it is on the horizon and it is as strong as jammers are,
since a UAV that low is far away and so is weak. After that the jammer is known by its direction.
A strong, low UAV is told from it because the UAV moves, or is the higher of the two.
"""

import math

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Range, Record, Records
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import (
    StoredVector,
    Vector,
    angle_between,
    load,
    mirrored,
    normalised,
    store,
    to_global,
    to_local,
    wrapped,
)
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.sensing.tracker import GATE_SIGMAS

_HORIZON_MARGIN = math.radians(3)  # For errors of calibration
SNR_MARGIN_DB = 10
_COSINE_MARGIN = 0.04
_MIN_DETECTABLE_SNR = 1e-3
_ELEVATION_MARGIN = math.radians(0.3)  # On a calibrated array, and between two sources
_FASTEST_UAV, _LONGEST_MOVE = math.radians(30), math.radians(15)  # In rad/s, and between sightings


class Jammer(Record):
    """What the receiver holds of the jammer."""

    detected: bool
    direction: StoredVector  # On the horizon
    snr_db: float  # At an isotropic element, over the noise with no rise
    max_elevation: float  # The least that any sighting has left possible
    seen_s: float  # When it was last heard


class JammedReceiver(Receiver):
    jammer: Jammer


@jitable
def _elevation_error(rig: Rig, peak: Peak) -> float:
    return GATE_SIGMAS * (rig.assumed.pointing_error + math.sqrt(peak.variance / 2))


@jitable
def horizon_margin(rig: Rig, peak: Peak) -> float:
    """The largest elevation, in radians, at which a source on the horizon may be measured."""
    return _HORIZON_MARGIN + _elevation_error(rig, peak)


@jitable
def _highest_elevation(rig: Rig, peak: Peak) -> float:
    """The most at which a new peak is taken for the jammer. Calibration tightens it."""
    if rig.assumed.is_calibrated:
        return _ELEVATION_MARGIN + _elevation_error(rig, peak)
    return horizon_margin(rig, peak)


@jitable
def may_be_jammer(rig: Rig, peak: Peak) -> bool:
    """Whether a peak or its mirror image may be on the horizon. It needs no SNR."""
    return rig.element.has_back_lobe or abs(peak.direction[2]) < _highest_elevation(rig, peak)


@jitable
def position_tolerance(rig: Rig) -> float:
    """How far a still source may seem to move between poses, on imperfect hardware."""
    return _COSINE_MARGIN + 2 * GATE_SIGMAS * rig.assumed.pointing_error


@jitable
def associate_jammer(
    rig: Rig, receiver: JammedReceiver, peaks: Records[Peak], count: int
) -> tuple[int, bool]:
    """Find the peak in the known jammer's direction.

    It returns that peak's index, or −1, and whether the jammer should be detectable from this pose.
    """
    jammer = receiver.jammer
    local = to_local(receiver.alpha, receiver.beta, load(jammer.direction))
    snr = 10 ** (jammer.snr_db / 10) * gain(rig.element, local) / receiver.noise_floor
    if not (jammer.detected and snr > _MIN_DETECTABLE_SNR):
        return -1, False
    nearest, min_distance = -1, position_tolerance(rig)
    for each in range(count):
        peak = peaks[each]
        x = wrapped(rig.phase_step * (peak.cosines[0] - local[0]))
        z = wrapped(rig.phase_step * (peak.cosines[1] - local[2]))
        uncertainty = GATE_SIGMAS * peak.local[1] * math.sqrt(peak.variance)
        distance = math.hypot(x, z) / rig.phase_step - uncertainty
        if distance < min_distance:
            nearest, min_distance = each, distance
    if nearest >= 0:
        jammer.seen_s = receiver.elapsed_s
        if local[1] > 0:
            elevation = abs(peaks[nearest].direction[2]) + _elevation_error(rig, peaks[nearest])
            jammer.max_elevation = min(jammer.max_elevation, elevation)
    return nearest, True


@jitable
def _as_jammer(
    rig: Rig,
    prior_db: Range,
    receiver: JammedReceiver,
    peak: Peak,
    received_snr: float,
    may_be_behind: bool,
) -> tuple[Vector, float]:
    """A peak's direction and SNR in dB if those are a jammer's. If not, the SNR is NaN.

    With a back lobe, the mirror image is tried too, and the side with the likelier SNR is taken.
    """
    direction, fitted_db = load(peak.direction), math.nan
    middle_db = (prior_db.low + prior_db.high) / 2
    tolerance_db = prior_db.high - middle_db + SNR_MARGIN_DB
    max_elevation = _highest_elevation(rig, peak)
    for is_behind in (False, True):
        if is_behind and not (may_be_behind and rig.element.has_back_lobe):
            break
        local = mirrored(load(peak.local)) if is_behind else load(peak.local)
        x, y, z = to_global(receiver.alpha, receiver.beta, local)
        power_gain = max(gain(rig.element, local), 1e-30)
        snr_db = 10 * math.log10(received_snr * receiver.noise_floor / power_gain)
        is_strong = not is_behind and snr_db > middle_db  # In front, there is no upper limit.
        if abs(z) < max_elevation and (is_strong or abs(snr_db - middle_db) < tolerance_db):
            direction, fitted_db = (x, y, z), snr_db
            tolerance_db = abs(snr_db - middle_db)  # The other side must now fit better.
    return direction, fitted_db


@jitable
def classify_jammer(
    rig: Rig,
    prior_db: Range,
    receiver: JammedReceiver,
    peak: Peak,
    received_snr: float,
    is_missing: bool,
) -> bool:
    """Test whether a peak that is not the known jammer's is the jammer, and if so record it.

    `prior_db` is the range of SNRs that the receiver expects of a jammer, or NaN for none.
    `is_missing` says that the known one should have been heard here, and was not. If such a peak is
    then near its place, it has moved, and so was a UAV all along.
    """
    jammer = receiver.jammer
    is_free = is_missing or not jammer.detected
    direction, snr_db = _as_jammer(rig, prior_db, receiver, peak, received_snr, is_free)
    x, y, z = direction
    max_elevation = abs(z) + _elevation_error(rig, peak)
    is_lower = max_elevation + _ELEVATION_MARGIN < jammer.max_elevation
    if math.isnan(snr_db) or not (is_free or is_lower):
        return False
    on_horizon = normalised((x, y + 1e-12, 0.0))
    reach = min(_FASTEST_UAV * (receiver.elapsed_s - jammer.seen_s), _LONGEST_MOVE)
    gap = angle_between(on_horizon, load(jammer.direction))
    has_moved = is_missing and gap < position_tolerance(rig) + reach
    jammer.detected = not has_moved
    store(jammer.direction, on_horizon if jammer.detected else (0.0, 0.0, 0.0))
    jammer.snr_db, jammer.max_elevation = snr_db, max_elevation
    jammer.seen_s = receiver.elapsed_s
    return bool(jammer.detected)
