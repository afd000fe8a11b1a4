"""What the receiver reports: its floor, its detections, and its own tracks or a user's.

A user's tracker gives less than the observation holds. So each of its tracks has a shadow: a
built-in filter, held to that track's direction, from which come its SNR, drift and times unseen.
"""

import math

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.physics.geometry import angle_between, dot, load, store
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.association import (
    MAX_TRACKS,
    Target,
    count_misses,
    is_confirmed,
    source_snr_db,
    update_target,
)
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.tracker import gate_radius, initiate, predict
from rotdoa_gym.tasks.multi.state import MultiReceiver, ReportedTrack

UNKNOWN_SPEED = -1.0
_UNHEARD_SNR_DB = -20.0  # For a track that no detection has been near: a far UAV's


@jitable
def rounded_noise_floor(receiver: MultiReceiver) -> float:
    """The noise floor, rounded to 0.1 dB. Its last digits would betray undetected UAVs."""
    return 10 ** (math.floor(100 * math.log10(receiver.noise_floor) + 0.5) / 100)


@jitable
def report_detections(rig: Rig, receiver: MultiReceiver) -> None:
    """List the dwell's detections from the highest SNR down."""
    peaks, count = receiver.detections, receiver.detection_count
    threshold = detection_threshold(rig.beams)
    for index in range(count):
        peak, rank = peaks[index], 0
        for other in range(count):
            is_earlier_equal = peaks[other].source_snr == peak.source_snr and other < index
            if peaks[other].source_snr > peak.source_snr or is_earlier_equal:
                rank += 1
        reported = receiver.reported_detections[rank]
        store(reported.direction, load(peak.direction))
        reported.error_deg = math.degrees(math.sqrt(peak.variance))
        reported.snr_db = source_snr_db(receiver, peak)
        reported.margin = peak.significance - threshold


@jitable
def _describe(target: Target, reported: ReportedTrack) -> None:
    """Fill in what a user's tracker need not give."""
    track = target.track
    reported.drift_deg_s = math.degrees(math.sqrt(2 * track.rate_variance))
    if reported.speed_deg_s == UNKNOWN_SPEED:
        reported.speed_deg_s = math.degrees(math.sqrt(dot(load(track.rate), load(track.rate))))
    reported.snr_db, reported.unseen_s = target.snr_db, track.unseen_s
    reported.missed_s = target.missed_s


@jitable
def report_built_in_tracks(receiver: MultiReceiver) -> None:
    receiver.track_count = 0
    for slot in range(MAX_TRACKS):
        target, reported = receiver.targets[slot], receiver.tracks[receiver.track_count]
        if is_confirmed(target):
            store(reported.direction, load(target.track.direction))
            reported.number, reported.speed_deg_s = target.number, UNKNOWN_SPEED
            reported.error_deg = math.degrees(math.sqrt(2 * target.track.angle_variance))
            _describe(target, reported)
            receiver.track_count += 1


@jitable
def _shadow_of(shadows: Records[Target], number: int) -> int:
    """The slot of this track's shadow, or failing that a free one."""
    free = 0
    for slot in range(MAX_TRACKS):
        if not shadows[slot].track.locked:
            free = slot
        elif shadows[slot].number == number:
            return slot
    return free


@jitable
def _follow(rig: Rig, receiver: MultiReceiver, reported: ReportedTrack, shadow: Target) -> None:
    """Update a shadow with the nearest detection in its gate, or start it."""
    track, direction = shadow.track, load(reported.direction)
    if not track.locked:
        initiate(track, direction, math.radians(reported.error_deg) ** 2)
        track.detected, shadow.missed_s = False, 0.0
        shadow.number, shadow.snr_db = reported.number, _UNHEARD_SNR_DB
    nearest, least = -1, math.inf
    for index in range(receiver.detection_count):
        peak = receiver.detections[index]
        distance = angle_between(load(peak.direction), direction)
        if distance < min(least, gate_radius(track, peak)):
            nearest, least = index, distance
    if nearest >= 0:
        peak = receiver.detections[nearest]
        if shadow.snr_db == _UNHEARD_SNR_DB:
            shadow.snr_db = source_snr_db(receiver, peak)
        update_target(rig, receiver, shadow, peak)
    if not track.detected:
        store(track.direction, direction)
    count_misses(rig, receiver, shadow)


@jitable
def complete_user_tracks(rig: Rig, receiver: MultiReceiver) -> None:
    """Fill in the rest of the tracks that a user's tracker has just reported."""
    for slot in range(MAX_TRACKS):
        shadow, is_reported = receiver.shadows[slot], False
        for row in range(receiver.track_count):
            is_reported = is_reported or receiver.tracks[row].number == shadow.number
        if not is_reported:
            shadow.track.locked = False
        predict(shadow.track, rig.dwell_s, math.inf)
    for row in range(receiver.track_count):
        reported = receiver.tracks[row]
        shadow = receiver.shadows[_shadow_of(receiver.shadows, reported.number)]
        _follow(rig, receiver, reported, shadow)
        _describe(shadow, reported)
