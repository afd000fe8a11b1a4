"""A fix's receiver and observation, with turning over and the fused direction."""

import math
from functools import cache
from typing import Annotated, TypeAlias

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.fields import Field, Layout, blocks, field_indices
from rotdoa_gym.envs.lane import ReceiverLane, Workspace
from rotdoa_gym.envs.lane_loop import ReceiverRules
from rotdoa_gym.physics.geometry import Vector, load, store, to_local, wrapped
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.fusion import (
    MAX_SIGHTINGS,
    Fusion,
    Sighting,
    fuse,
    offset_priors,
    record_sighting,
    slot_for_sighting,
)
from rotdoa_gym.tasks.fix import actions
from rotdoa_gym.tasks.fix import receiver as fix
from rotdoa_gym.tasks.fix.observation import PER_PROBE, SCALARS
from rotdoa_gym.tasks.fix.observation import observe as observe_fix
from rotdoa_gym.tasks.fix.state import ELSEWHERE, Action, FixConstants, FixReceiver


class FusingReceiver(FixReceiver):
    sightings: Annotated[Records[Sighting], MAX_SIGHTINGS]
    has_sighting: bool  # This orientation's peak was detected, and has a slot.
    sighting_slot: int
    fusion: Fusion
    turned_over: bool  # The last turn put the array upside down.


FusingLane: TypeAlias = ReceiverLane[FixConstants, FusingReceiver]

FUSION_FIELDS = (
    Field("offset_error_deg", 1e-3, 8),
    Field("fused_error_deg", 1e-3, 8),
    Field("fused_error_ratio", 0.25, 3),
    Field("turned_over", whole=True),
)
_INDEX, _COUNT = field_indices(FUSION_FIELDS), len(FUSION_FIELDS)


@cache
def uncalibrated_layout(probes: int) -> Layout:
    return Layout(*SCALARS, *blocks(PER_PROBE, probes), *FUSION_FIELDS)


@jitable
def observe(rig: Rig, constants: FixConstants, receiver: FusingReceiver, values: Array) -> None:
    """Fill in a fix's fields of `values`, and then the fusion's."""
    observe_fix(rig, constants, receiver, values)
    fusion, priors = receiver.fusion, offset_priors(rig)
    first = len(values) - _COUNT
    offset_variance = fusion.offset_variance if fusion.count else priors[0] + priors[1]
    values[first + _INDEX.offset_error_deg] = math.degrees(math.sqrt(offset_variance))
    values[first + _INDEX.turned_over] = receiver.turned_over
    if fusion.count:
        values[first + _INDEX.fused_error_deg] = math.degrees(math.sqrt(fusion.variance))
        values[first + _INDEX.fused_error_ratio] = math.sqrt(
            fusion.variance / receiver.peak.variance
        )


@jitable
def _local_estimate(receiver: FusingReceiver) -> Vector:
    """In the array's frame, the fused direction or, before any detection, the estimator's."""
    if receiver.fusion.count:
        return to_local(receiver.alpha, receiver.beta, load(receiver.fusion.direction))
    return actions.estimator_direction(receiver)


@jitable
def _turn_over(rig: Rig, constants: FixConstants, receiver: FusingReceiver) -> None:
    """Estimate, and then face the same way upside down."""
    actions.set_estimate(constants, receiver, _local_estimate(receiver))
    alpha, beta = wrapped(receiver.alpha + math.pi), math.pi - receiver.beta
    actions.turn(rig, constants, receiver, alpha, beta)
    receiver.probe_index = ELSEWHERE


@jitable
def _act(lane: FusingLane, action: int) -> bool:
    """Apply a fix's action, or turn the array over. Return whether a dwell follows."""
    rig, constants, receiver = lane.rig, lane.constants, lane.receiver
    turns_over = action == Action.PROBE.value + constants.probes
    estimates = turns_over or actions.runs_estimator(action)
    if estimates and constants.has_user_estimator and receiver.has_sighting:
        cosines = receiver.sightings[receiver.sighting_slot].cosines
        cosines[0], cosines[1] = receiver.estimator_cosines[0], receiver.estimator_cosines[1]
        fuse(rig, receiver.fusion, receiver.sightings)
    rotations_before = receiver.rotations
    if turns_over:
        _turn_over(rig, constants, receiver)
        takes_dwell = True
    else:
        local = _local_estimate(receiver)
        takes_dwell = actions.apply_action(rig, constants, receiver, action, local)
    if receiver.rotations > rotations_before:
        receiver.has_sighting = False
        receiver.turned_over = turns_over
    return takes_dwell


@jitable
def _fuse_peak(rig: Rig, receiver: FusingReceiver) -> None:
    """Once this orientation's peak has been detected, store it as a sighting and fit again."""
    peak, sightings = receiver.peak, receiver.sightings
    is_detected = peak.significance > detection_threshold(rig.beams)
    if is_detected and not receiver.has_sighting:
        receiver.has_sighting = True
        receiver.sighting_slot = slot_for_sighting(receiver.fusion, sightings)
    if receiver.has_sighting:
        latest = sightings[receiver.sighting_slot]
        record_sighting(rig, latest, peak, receiver.alpha, receiver.beta, receiver.dwells_here)
        fuse(rig, receiver.fusion, sightings)


@jitable
def _use_fusion(receiver: FusingReceiver) -> None:
    """Give the best peak the fused direction, and shift the search so that it converges there."""
    fusion, shift = receiver.fusion, receiver.search.shift
    shift[0] = shift[1] = 0.0
    if fusion.count:
        store(receiver.best_peak.direction, load(fusion.direction))
        receiver.best_peak.variance = fusion.variance
    if receiver.has_sighting:
        u_x, _, u_z = _local_estimate(receiver)
        shift[0], shift[1] = receiver.peak.cosines[0] - u_x, receiver.peak.cosines[1] - u_z


@jitable
def _receive(lane: FusingLane, workspace: Workspace[object]) -> None:
    fix.receive(lane, workspace)
    _fuse_peak(lane.rig, lane.receiver)


@jitable
def _report(lane: FusingLane, workspace: Workspace[object]) -> None:
    fix.update_best_peak(lane.rig, lane.receiver)
    _use_fusion(lane.receiver)
    fix.update_search(lane, lane.lags)


RECEIVER = ReceiverRules(
    start=fix.start, act=_act, receive=_receive, report=_report, observe=observe
)
