"""Multi-target tracking: data association, and the initiation and deletion of tracks.

Peaks go to tracks by global nearest neighbour. One that is left over initiates a tentative track. A
second detection soon after confirms it, since noise hardly ever gives two in one place.
"""

import math
from typing import Annotated

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import (
    StoredVector,
    Vector,
    angle_between,
    load,
    mirrored,
    store,
    to_global,
    to_local,
)
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.assignment import Assignment, solve_assignment
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.jammer import JammedReceiver, horizon_margin, position_tolerance
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.sensing.tracker import (
    GATE_SIGMAS,
    Track,
    gate_radius,
    initiate,
    predict,
    update_with_detection,
)

MAX_TRACKS = 10
COAST_S = 5.0
_DWELLS_TO_CONFIRM = 2
_INITIATION_MARGIN = 1.4  # A peak this far under the threshold may start or revive a track.
_LONG_COAST_S = 1.0
_SNR_SMOOTHING = 0.3
_COST_OFFSET = 50.0  # More than any pair inside a gate costs


class Target(Record):
    """A slot for a track, which is free unless its filter is locked."""

    track: Track
    number: int  # From 1, in the order of confirmation. It is 0 for a tentative track.
    snr_db: float  # At an isotropic element, over the noise with no rise
    missed_s: float  # Of the time unseen, how long it should have been detectable
    began_s: float
    origin: StoredVector  # Where it began
    has_moved: bool  # From there, by more than a still source seems to


class MultiTargetReceiver(JammedReceiver):
    targets: Annotated[Records[Target], MAX_TRACKS]
    tracks_started: int  # Confirmed so far


@jitable
def is_confirmed(target: Target) -> bool:
    return target.track.locked and target.number > 0


@jitable
def expected_snr(rig: Rig, receiver: MultiTargetReceiver, target: Target) -> float:
    """The SNR that one element should now receive from this target, as a ratio."""
    local = to_local(receiver.alpha, receiver.beta, load(target.track.direction))
    return 10 ** (target.snr_db / 10) * gain(rig.element, local) / receiver.noise_floor


@jitable
def predict_tracks(rig: Rig, targets: Records[Target]) -> None:
    """Predict every track one dwell on, and delete those that have coasted too long."""
    for slot in range(MAX_TRACKS):
        target = targets[slot]
        limit_s = COAST_S if target.number else (_DWELLS_TO_CONFIRM + 0.5) * rig.dwell_s
        predict(target.track, rig.dwell_s, max(limit_s, 1.5 * rig.dwell_s))


@jitable
def _measured_direction(
    rig: Rig, receiver: MultiTargetReceiver, target: Target, peak: Peak
) -> tuple[Vector, bool]:
    """The direction that a peak gives for this target, and whether that is behind the array.

    With a back lobe, it is the peak's mirror image if the target is behind and the peak is at most
    10 dB over what the target should give.
    """
    if rig.element.has_back_lobe:
        is_behind = to_local(receiver.alpha, receiver.beta, load(target.track.direction))[1] < 0
        if is_behind and 10 * expected_snr(rig, receiver, target) > peak.received_snr:
            return to_global(receiver.alpha, receiver.beta, mirrored(load(peak.local))), True
    return load(peak.direction), False


@jitable
def _association_cost(rig: Rig, receiver: MultiTargetReceiver, target: Target, peak: Peak) -> float:
    """The cost of giving a peak to a target, which is 0 outside the gate.

    Inside, it is twice the negative log-likelihood, less `_COST_OFFSET`.
    """
    track = target.track
    if not track.locked or (track.unseen_s > _LONG_COAST_S and not _may_initiate(rig, peak)):
        return 0.0
    measured, _ = _measured_direction(rig, receiver, target, peak)
    distance = angle_between(measured, load(track.direction))
    sigma = gate_radius(track, peak) / GATE_SIGMAS
    if distance < GATE_SIGMAS * sigma:
        return (distance / sigma) ** 2 + 4 * math.log(sigma) - _COST_OFFSET
    return 0.0


@jitable
def _may_initiate(rig: Rig, peak: Peak) -> bool:
    """Whether a peak is significant enough to start a track, and is no image in the ground."""
    is_image = rig.assumed.has_ground_images and peak.direction[2] < -horizon_margin(rig, peak)
    threshold = detection_threshold(rig.beams) - _INITIATION_MARGIN
    return peak.significance > threshold and not is_image


@jitable
def source_snr_db(receiver: MultiTargetReceiver, peak: Peak) -> float:
    """The peak's SNR at an isotropic element, over the thermal noise alone."""
    return 10 * math.log10(peak.source_snr * receiver.noise_floor)


@jitable
def update_target(rig: Rig, receiver: MultiTargetReceiver, target: Target, peak: Peak) -> None:
    """Update a target's filter and SNR with its peak."""
    measured, is_behind = _measured_direction(rig, receiver, target, peak)
    update_with_detection(target.track, measured, peak)
    if not is_behind:
        target.snr_db += _SNR_SMOOTHING * (source_snr_db(receiver, peak) - target.snr_db)
    if angle_between(measured, load(target.origin)) > position_tolerance(rig):
        target.has_moved = True


@jitable
def _initiate_track(receiver: MultiTargetReceiver, peak: Peak) -> None:
    """Start a tentative track in a free slot, or in that of the longest coasting track."""
    targets = receiver.targets
    chosen, longest_s = 0, 0.0
    for slot in range(MAX_TRACKS):
        unseen_s = targets[slot].track.unseen_s if targets[slot].track.locked else math.inf
        if unseen_s > longest_s:
            chosen, longest_s = slot, unseen_s
    if longest_s > _LONG_COAST_S:
        target = targets[chosen]
        initiate(target.track, load(peak.direction), peak.variance)
        store(target.origin, load(peak.direction))
        target.began_s, target.has_moved = receiver.elapsed_s, False
        target.number, target.snr_db = 0, source_snr_db(receiver, peak)


@jitable
def count_misses(rig: Rig, receiver: MultiTargetReceiver, target: Target) -> None:
    """Add this dwell to `missed_s` if the target should have been detected, and was not."""
    elements = rig.elements
    detectable_snr = detection_threshold(elements) / (elements * math.sqrt(rig.snapshots))
    if target.track.detected:
        target.missed_s = 0.0
    elif target.track.locked and expected_snr(rig, receiver, target) > detectable_snr:
        target.missed_s += rig.dwell_s


@jitable
def associate(
    rig: Rig,
    receiver: MultiTargetReceiver,
    peaks: Records[Peak],
    count: int,
    assignment: Assignment,
) -> None:
    """Update `receiver.targets`, already predicted to this dwell, with its first `count` peaks."""
    targets = receiver.targets
    for row in range(count):
        for slot in range(MAX_TRACKS):
            assignment.costs[row, slot] = _association_cost(
                rig, receiver, targets[slot], peaks[row]
            )
    solve_assignment(assignment, count, MAX_TRACKS)
    for slot in range(MAX_TRACKS):
        row = assignment.row_of[slot]
        if row >= 0:
            update_target(rig, receiver, targets[slot], peaks[row])
            if targets[slot].number == 0:
                receiver.tracks_started += 1
                targets[slot].number = receiver.tracks_started
    for row in range(count):
        if row not in assignment.row_of[:MAX_TRACKS] and _may_initiate(rig, peaks[row]):
            _initiate_track(receiver, peaks[row])
    for slot in range(MAX_TRACKS):
        count_misses(rig, receiver, targets[slot])
