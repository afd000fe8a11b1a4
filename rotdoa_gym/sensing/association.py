"""Tracks of several UAVs: which peak is whose, and when a track starts and ends.

A peak that no track takes starts a tentative one. A second detection soon after confirms it, and
noise hardly ever gives two in one place.
"""

import math

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import (
    Vector,
    angle_between,
    load,
    mirrored,
    to_global,
    to_local,
)
from rotdoa_gym.sensing.assignment import assign
from rotdoa_gym.sensing.detection import sure_significance
from rotdoa_gym.sensing.jammer import horizon_margin
from rotdoa_gym.sensing.tracker import GATE_SIGMAS, TRACK, gate, predict, start, take_detection

MAX_TRACKS = 10
COAST_S = 5.0
_DWELLS_TO_CONFIRM = 2
_BELOW_SURE = 1.4  # A peak this near to sure starts a track, or ends a long coast.
_LONG_COAST_S = 1.0
_SNR_SMOOTHING = 0.3
_WORTH_PAIRING = 50.0  # More than any pair inside a gate costs

TARGET = record_type(
    track=TRACK,
    number=int,  # From 1, in the order of confirmation. It is 0 for a tentative track.
    snr_db=float,  # At an isotropic element, over the noise with no rise
    missed_s=float,  # Of the time unseen, how long it should have been heard
)


@rule
def is_confirmed(target: Record) -> bool:
    return target.track.locked and target.number > 0


@rule
def expected_snr(rig: Record, receiver: Record, target: Record) -> float:
    """What one element should receive of it now."""
    local = to_local(receiver.alpha, receiver.beta, load(target.track.direction))
    return 10 ** (target.snr_db / 10) * gain(rig.element, local) / receiver.floor


@rule
def coast(rig: Record, targets: Array) -> None:
    for place in range(MAX_TRACKS):
        target = targets[place]
        limit_s = COAST_S if target.number else (_DWELLS_TO_CONFIRM + 0.5) * rig.dwell_s
        predict(target.track, rig.dwell_s, max(limit_s, 1.5 * rig.dwell_s))


@rule
def _measured(rig: Record, receiver: Record, target: Record, peak: Record) -> tuple[Vector, bool]:
    """The peak's direction as this target's, and whether that is behind the array."""
    if rig.element.hears_behind:
        is_behind = to_local(receiver.alpha, receiver.beta, load(target.track.direction))[1] < 0
        if is_behind and 10 * expected_snr(rig, receiver, target) > peak.received_snr:
            return to_global(receiver.alpha, receiver.beta, mirrored(load(peak.local))), True
    return load(peak.direction), False


@rule
def _pairing_cost(rig: Record, receiver: Record, target: Record, peak: Record) -> float:
    """Twice the negative log-likelihood inside the gate, less a constant, and outside it 0."""
    track = target.track
    if not track.locked or (track.unseen_s > _LONG_COAST_S and not _may_start(rig, peak)):
        return 0.0
    apart = angle_between(_measured(rig, receiver, target, peak)[0], load(track.direction))
    sigma = gate(track, peak) / GATE_SIGMAS
    if apart < GATE_SIGMAS * sigma:
        return (apart / sigma) ** 2 + 4 * math.log(sigma) - _WORTH_PAIRING
    return 0.0


@rule
def _may_start(rig: Record, peak: Record) -> bool:
    is_image = rig.ground_reflection > 0 and peak.direction[2] < -horizon_margin(rig, peak)
    return (
        not is_image and peak.significance > sure_significance(rig.columns * rig.rows) - _BELOW_SURE
    )


@rule
def _source_snr_db(receiver: Record, peak: Record) -> float:
    return 10 * math.log10(peak.source_snr * receiver.floor)


@rule
def _update(rig: Record, receiver: Record, target: Record, peak: Record) -> None:
    measured, is_behind = _measured(rig, receiver, target, peak)
    take_detection(target.track, measured, peak)
    if not is_behind:
        target.snr_db += _SNR_SMOOTHING * (_source_snr_db(receiver, peak) - target.snr_db)
    if target.number == 0:
        receiver.tracks_started += 1
        target.number = receiver.tracks_started


@rule
def _start(receiver: Record, peak: Record) -> None:
    """In a free place, or else in that of the track that is longest unseen."""
    targets, chosen, longest_s = receiver.targets, 0, 0.0
    for place in range(MAX_TRACKS):
        unseen_s = targets[place].track.unseen_s if targets[place].track.locked else math.inf
        if unseen_s > longest_s:
            chosen, longest_s = place, unseen_s
    if longest_s > _LONG_COAST_S:
        target = targets[chosen]
        start(target.track, peak)
        target.number, target.snr_db = 0, _source_snr_db(receiver, peak)


@rule
def associate(rig: Record, receiver: Record, peaks: Array, count: int, pairing: Record) -> None:
    """Give one dwell's peaks to the `receiver.targets`, which have coasted up to it."""
    targets = receiver.targets
    for row in range(count):
        for place in range(MAX_TRACKS):
            pairing.costs[row, place] = _pairing_cost(rig, receiver, targets[place], peaks[row])
    assign(pairing, count, MAX_TRACKS)
    for place in range(MAX_TRACKS):
        row = pairing.row_of[place]
        if row >= 0:
            _update(rig, receiver, targets[place], peaks[row])
            peaks[row].significance = 0.0
    for row in range(count):
        if _may_start(rig, peaks[row]):
            _start(receiver, peaks[row])
    elements = rig.columns * rig.rows
    audible_snr = sure_significance(elements) / (elements * math.sqrt(rig.snapshots))
    for place in range(MAX_TRACKS):
        target = targets[place]
        if target.track.detected:
            target.missed_s = 0.0
        elif target.track.locked and expected_snr(rig, receiver, target) > audible_snr:
            target.missed_s += rig.dwell_s
