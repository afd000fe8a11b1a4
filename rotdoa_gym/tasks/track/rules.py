"""The rules of tracking, for one lane. They are plain Python, compiled into `advance`."""

from rotdoa_gym.compiled.jit import Array, Record, lean_kernel, rule
from rotdoa_gym.envs.fields import encode
from rotdoa_gym.envs.lane import IDLE, RESET, Batch, Orders, Scratch, listen, report
from rotdoa_gym.physics.geometry import load, to_local
from rotdoa_gym.physics.gimbal import slew
from rotdoa_gym.physics.world import aim, begin_world
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR
from rotdoa_gym.sensing.peak import read_peak
from rotdoa_gym.sensing.spectrum import climb, highest_peak
from rotdoa_gym.sensing.tracker import acquire, follow, predict
from rotdoa_gym.tasks.track.link import begin_link, choose_start, is_over, move_link
from rotdoa_gym.tasks.track.observation import observe
from rotdoa_gym.tasks.track.reward import tracking_score


@rule
def _sense(rig: Record, receiver: Record, lags: Array, table: Array, work: Array) -> None:
    """Look for the UAV where the track expects it, and failing that anywhere."""
    track, peak, alpha, beta = receiver.track, receiver.peak, receiver.alpha, receiver.beta
    predict(track, rig.dwell_s)
    if track.locked:
        u_x, _, u_z = to_local(alpha, beta, load(track.direction))
        x, z, power = climb(lags, rig.phase_step * u_x, rig.phase_step * u_z)
        found = x / rig.phase_step, z / rig.phase_step, power
        read_peak(rig, peak, found, alpha, beta, receiver.dwells_here)
        follow(track, peak, alpha, beta)
    if not track.detected:
        found = highest_peak(lags, table, work, rig.phase_step)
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
                begin_world(rig, world, batch.element_errors[lane], orders.keys[lane])
                begin_link(world, orders.scenes[lane])
                choose_start(task, world, orders.scenes[lane])
            else:
                slew(rig, receiver, orders.actions[lane])
                receiver.swept += rig.slew_rate * rig.dwell_s * orders.actions[lane, 0]
            time_s = world.start_s + receiver.dwells * rig.dwell_s
            move_link(task, world, knots, time_s, rig.dwell_s)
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
        _sense(rig, receiver, batch.lags[lane], batch.scan_table, scratch.scan)
        error = report(
            rig,
            world,
            receiver,
            outcome,
            receiver.track.has_estimate,
            load(receiver.track.direction),
        )
        score = tracking_score(rig, error, 10 ** (world.clear_snr_db / 10), NO_ESTIMATE_ERROR)
        outcome.reward = outcome.reward_accuracy = 0.0 if starts else score * rig.dwell_s
        outcome.detected = receiver.track.detected
        outcome.truncated = not starts and is_over(task, world, receiver.elapsed_s)
        observe(rig, receiver, scratch.values)
        encode(scratch.values, batch.codes, batch.observations[lane])
