"""The rules of several UAVs, for one lane. They are plain Python, compiled into `advance`."""

from rotdoa_gym.compiled.jit import Array, Record, lean_kernel, rule
from rotdoa_gym.envs.fields import encode
from rotdoa_gym.envs.lane import IDLE, RESET, Batch, Orders, Scratch
from rotdoa_gym.physics.dwell import draw_wishart_sources
from rotdoa_gym.physics.gimbal import slew
from rotdoa_gym.physics.rig import WISHART
from rotdoa_gym.physics.world import begin_world
from rotdoa_gym.tasks.multi.observation import observe
from rotdoa_gym.tasks.multi.receiver import receive
from rotdoa_gym.tasks.multi.reward import pay, report
from rotdoa_gym.tasks.multi.sky import aim_at_sky, begin_sky, move_sky
from rotdoa_gym.tasks.track.link import is_over


@rule
def _listen(
    rig: Record, world: Record, receiver: Record, responses: Array, covariance: Array, factor: Array
) -> None:
    if rig.sampler == WISHART:
        draw_wishart_sources(covariance, responses, rig.snapshots, world.noise_stream, factor)
    world.listening, receiver.dwells_here = False, 1
    receiver.dwells += 1
    receiver.elapsed_s += rig.dwell_s


@lean_kernel
def advance(
    batch: Batch, knots: Array, scratch: Scratch, orders: Orders, first: int, end: int
) -> None:
    for lane in range(first, end):
        if orders.commands[lane] == IDLE:
            continue
        rig, task = batch.rigs[batch.rig_numbers[lane]], batch.constants[0]
        world, receiver, outcome = batch.worlds[lane], batch.receivers[lane], batch.outcomes[lane]
        errors, responses = batch.element_errors[lane], batch.responses[lane]
        covariance, scene = batch.covariances[lane], orders.scenes[lane]
        starts = orders.commands[lane] == RESET
        stages = 2 if starts else 2 * task.dwells_per_step
        for stage in range(orders.first_stage, min(orders.end_stage, stages)):
            if stage == 0:
                outcome.reward_accuracy = outcome.reward_false_tracks = 0.0
            if stage % 2 == 0:
                if starts:
                    begin_world(rig, world, errors, orders.keys[lane])
                    begin_sky(task, world, orders.keys[lane], scene)
                    jammer = receiver.jammer
                    jammer.faintest_db, jammer.loudest_db = scene[3, 0], scene[3, 1]
                else:
                    slew(rig, receiver, orders.actions[lane])
                move_sky(task, world, knots, receiver.dwells, rig.dwell_s)
                aim_at_sky(rig, task, world, receiver, errors, responses)
                receiver.dwells_here = 0
                continue
            _listen(rig, world, receiver, responses, covariance, scratch.factor)
            receive(rig, receiver, covariance, batch.lags[lane], batch.scan_table, scratch)
            report(world, receiver, outcome)
            pay(rig, world, outcome, scratch.own[0][0].pairing, 0.0 if starts else rig.dwell_s)
            if stage == stages - 1:
                outcome.truncated = not starts and is_over(task, world, receiver.elapsed_s)
                observe(receiver, scratch.values)
                encode(scratch.values, batch.codes, batch.observations[lane])
