"""The rules of tracking, for one lane. They are plain Python, compiled into `advance`."""

import math

from rotdoa_gym.compiled.jit import Array, Record, lean_kernel, rule
from rotdoa_gym.compiled.streams import between, uniform
from rotdoa_gym.envs.fields import encode
from rotdoa_gym.envs.lane import IDLE, RESET, Batch, Orders, Scratch, listen, report
from rotdoa_gym.physics.flight import fly, launch, replay
from rotdoa_gym.physics.geometry import dot, load, store, to_local, unit, wrapped
from rotdoa_gym.physics.gimbal import HIGHEST_TILT, LOWEST_TILT
from rotdoa_gym.physics.world import aim, begin_world
from rotdoa_gym.sensing.peak import read_peak
from rotdoa_gym.sensing.spectrum import climb, highest_peak
from rotdoa_gym.sensing.tracker import acquire, follow, predict
from rotdoa_gym.tasks.track.observation import observe
from rotdoa_gym.tasks.track.reward import tracking_score

REFERENCE_RANGE_M = 100.0
_NEAREST_M = 1.0


@rule
def _begin(batch: Batch, lane: int, knots: Array, key: int, scene: Array) -> None:
    """Draw the SNR and the start of the flight. `scene` has the ranges of both."""
    world = batch.worlds[lane]
    begin_world(batch.rigs[batch.rig_numbers[lane]], world, batch.element_errors[lane], key)
    world.blocked = False
    world.reference_snr_db = between(world.scene_stream, scene[0, 0], scene[0, 1])
    launch(world.uav, world.scene_stream)
    latest_s = max(knots[-1, 0] - batch.constants[0].time_limit_s, 0.0) if len(knots) else 0.0
    start_s = between(world.scene_stream, 0.0, latest_s)
    world.start_s = start_s if math.isnan(scene[1, 0]) else scene[1, 0]


@rule
def _slew(rig: Record, receiver: Record, rates: Array) -> None:
    full_turn = rig.slew_rate * rig.dwell_s
    beta = min(max(receiver.beta + full_turn * rates[1], LOWEST_TILT), HIGHEST_TILT)
    receiver.rotations += rates[0] != 0 or beta != receiver.beta
    receiver.alpha, receiver.beta = wrapped(receiver.alpha + full_turn * rates[0]), beta
    receiver.swept += full_turn * rates[0]
    receiver.rates[0], receiver.rates[1] = rates[0], rates[1]


@rule
def _move_world(batch: Batch, lane: int, knots: Array) -> None:
    """Fly on for one dwell, and block or clear the link."""
    rig, task, world = batch.rigs[batch.rig_numbers[lane]], batch.constants[0], batch.worlds[lane]
    if len(knots):
        replay(world.uav, knots, world.start_s + batch.receivers[lane].dwells * rig.dwell_s)
    else:
        fly(world.uav, world.scene_stream, rig.dwell_s)
    if uniform(world.scene_stream) < (task.clear_chance if world.blocked else task.block_chance):
        world.blocked = not world.blocked
    position = load(world.uav.position)
    range_m = math.sqrt(dot(position, position))
    store(world.direction, unit(position) if range_m > 0 else (0.0, 0.0, 1.0))
    path_loss_db = 20 * math.log10(max(range_m, _NEAREST_M) / REFERENCE_RANGE_M)
    world.clear_snr_db = world.reference_snr_db - path_loss_db
    world.snr_db = world.clear_snr_db - task.blockage_db * world.blocked


@rule
def _sense(batch: Batch, lane: int, scratch: Scratch) -> None:
    """Look for the UAV where the track expects it, and failing that anywhere."""
    rig, receiver, lags = (
        batch.rigs[batch.rig_numbers[lane]],
        batch.receivers[lane],
        batch.lags[lane],
    )
    track, peak, alpha, beta = receiver.track, receiver.peak, receiver.alpha, receiver.beta
    predict(track, rig.dwell_s)
    if track.locked:
        u_x, _, u_z = to_local(alpha, beta, load(track.direction))
        x, z, power = climb(lags, rig.phase_step * u_x, rig.phase_step * u_z)
        found = x / rig.phase_step, z / rig.phase_step, power
        read_peak(rig, peak, found, alpha, beta, receiver.dwells_here)
        follow(track, peak, alpha, beta)
    if not track.detected:
        found = highest_peak(lags, batch.scan_table, scratch.scan, rig.phase_step)
        read_peak(rig, peak, found, alpha, beta, receiver.dwells_here)
        acquire(track, peak, rig.columns * rig.rows)
    if track.detected:
        receiver.swept = 0.0


@lean_kernel
def advance(
    batch: Batch,
    knots: Array,
    scratch: Scratch,
    orders: Orders,
    first: int,
    end: int,
) -> None:
    for lane in range(first, end):
        if orders.commands[lane] == IDLE:
            continue
        rig, task = batch.rigs[batch.rig_numbers[lane]], batch.constants[0]
        world, receiver, outcome = batch.worlds[lane], batch.receivers[lane], batch.outcomes[lane]
        starts = orders.commands[lane] == RESET
        if orders.first_stage == 0:
            if starts:
                _begin(batch, lane, knots, orders.keys[lane], orders.scenes[lane])
            else:
                _slew(rig, receiver, orders.actions[lane])
            _move_world(batch, lane, knots)
            receiver.dwells_here = 0
            aim(
                rig,
                world,
                batch.element_errors[lane],
                receiver.alpha,
                receiver.beta,
                batch.responses[lane, 0],
            )
        if orders.end_stage == 1:
            continue
        listen(rig, batch, lane, scratch)
        _sense(batch, lane, scratch)
        error = report(
            rig,
            world,
            receiver,
            outcome,
            receiver.track.has_estimate,
            load(receiver.track.direction),
        )
        score = tracking_score(rig, error, 10 ** (world.clear_snr_db / 10))
        outcome.reward = outcome.reward_accuracy = 0.0 if starts else score * rig.dwell_s
        outcome.detected = receiver.track.detected
        left_s = knots[-1, 0] - world.start_s if len(knots) else math.inf
        outcome.truncated = not starts and receiver.elapsed_s >= min(task.time_limit_s, left_s)
        observe(rig, receiver, scratch.values)
        encode(scratch.values, batch.codes, batch.observations[lane])
