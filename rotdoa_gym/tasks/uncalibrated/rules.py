"""A fix's rules, with one more action and with the fused direction in place of the best peak."""

import math

from rotdoa_gym.compiled.jit import Record, lean_kernel, rule
from rotdoa_gym.envs.fields import encode
from rotdoa_gym.envs.lane import IDLE, RESET, Batch, Orders, Scratch, listen
from rotdoa_gym.physics.geometry import Vector, from_cosines, load, store, to_local, wrapped
from rotdoa_gym.physics.world import aim
from rotdoa_gym.sensing.detection import sure_significance
from rotdoa_gym.sensing.fusion import fuse, note_view, place_for_view
from rotdoa_gym.sensing.peak import better_peak, copy_peak
from rotdoa_gym.tasks.fix.observation import observe
from rotdoa_gym.tasks.fix.rules import (
    BEGIN,
    act,
    begin,
    conclude,
    dwells_after,
    estimate,
    estimates,
    take_in_dwell,
    turn,
)
from rotdoa_gym.tasks.fix.state import ELSEWHERE, Action
from rotdoa_gym.tasks.uncalibrated.observation import observe_fusion


@rule
def _proposal(receiver: Record) -> Vector:
    """The fused direction or, until some peak has been sure, Root-MUSIC's."""
    if receiver.fusion.count:
        return to_local(receiver.alpha, receiver.beta, load(receiver.fusion.direction))
    return from_cosines(receiver.root_music[0], receiver.root_music[1])


@rule
def _act(rig: Record, task: Record, receiver: Record, action: int) -> None:
    turns_over, rotations = action == Action.PROBE.value + task.probes, receiver.rotations
    if (turns_over or estimates(action)) and task.has_users_estimator and receiver.has_view:
        cosines = receiver.views[receiver.view_place].cosines
        cosines[0], cosines[1] = receiver.root_music[0], receiver.root_music[1]
        fuse(rig, receiver.fusion, receiver.views)
    if turns_over:
        estimate(task, receiver, _proposal(receiver))
        turn(rig, task, receiver, wrapped(receiver.alpha + math.pi), math.pi - receiver.beta)
        receiver.place = ELSEWHERE
    else:
        act(rig, task, receiver, action, _proposal(receiver))
    if receiver.rotations > rotations:
        receiver.has_view, receiver.turned_over = False, turns_over


@rule
def _take_in_peak(rig: Record, receiver: Record) -> None:
    if receiver.has_view or receiver.peak.significance > sure_significance(rig.columns * rig.rows):
        if not receiver.has_view:
            receiver.has_view = True
            receiver.view_place = place_for_view(receiver.fusion, receiver.views)
        view = receiver.views[receiver.view_place]
        note_view(rig, view, receiver.peak, receiver.alpha, receiver.beta, receiver.dwells_here)
        fuse(rig, receiver.fusion, receiver.views)


@rule
def _use_fusion(rig: Record, receiver: Record) -> None:
    """Put it in the best peak, and shift the search so that its moves climb to it."""
    fusion, fused, shift = receiver.fusion, receiver.fused, receiver.search.shift
    copy_peak(better_peak(rig, receiver.peak, receiver.earlier), fused)
    shift[0] = shift[1] = 0.0
    if fusion.count:
        store(fused.direction, load(fusion.direction))
        fused.variance = fusion.variance
    if receiver.has_view:
        u_x, _, u_z = _proposal(receiver)
        shift[0], shift[1] = receiver.peak.cosines[0] - u_x, receiver.peak.cosines[1] - u_z


@lean_kernel
def advance(batch: Batch, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
    for lane in range(first, end):
        if orders.commands[lane] == IDLE:
            continue
        rig, task, lags = batch.rigs[batch.rig_numbers[lane]], batch.constants[0], batch.lags[lane]
        world = batch.worlds[lane]
        receiver = batch.receivers[lane]
        errors = batch.element_errors[lane]
        action = BEGIN if orders.commands[lane] == RESET else orders.actions[lane]
        if orders.first_stage == 0:
            if action == BEGIN:
                begin(rig, world, receiver, errors, orders.keys[lane], orders.scenes[lane])
            else:
                _act(rig, task, receiver, action)
            if dwells_after(action):
                aim(rig, world, errors, receiver.alpha, receiver.beta, batch.responses[lane, 0])
        if orders.end_stage > 1:
            if world.listening:
                listen(rig, batch, lane, scratch)
                take_in_dwell(rig, receiver, lags, batch.scan_table, scratch.scan)
                _take_in_peak(rig, receiver)
            _use_fusion(rig, receiver)
            conclude(rig, task, world, receiver, batch.outcomes[lane], lags, receiver.fused, action)
            observe(rig, task, receiver, receiver.fused, scratch.values)
            observe_fusion(rig, receiver, scratch.values)
            encode(scratch.values, batch.codes, batch.observations[lane])
