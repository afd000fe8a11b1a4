"""The rules of a fix, for one lane. They are plain Python, compiled into `advance`."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, lean_kernel, rule
from rotdoa_gym.compiled.streams import between
from rotdoa_gym.envs.fields import encode
from rotdoa_gym.envs.lane import (
    IDLE,
    RESET,
    Batch,
    Orders,
    Scratch,
    complete_covariances,
    listen,
    report,
)
from rotdoa_gym.physics.geometry import (
    Vector,
    facing,
    from_angles,
    from_cosines,
    load,
    store,
    to_global,
    to_local,
)
from rotdoa_gym.physics.gimbal import travel_s
from rotdoa_gym.physics.world import aim, begin_world
from rotdoa_gym.sensing.detection import sure_significance
from rotdoa_gym.sensing.eigen import new_lanczos_work, top_eigenvector
from rotdoa_gym.sensing.igss import start_search, survey, take_move
from rotdoa_gym.sensing.peak import better_peak, copy_peak, read_peak
from rotdoa_gym.sensing.root_music import new_roots_work, root_music
from rotdoa_gym.sensing.spectrum import highest_peak
from rotdoa_gym.tasks.fix.observation import observe
from rotdoa_gym.tasks.fix.reward import potential, spectrum_potential
from rotdoa_gym.tasks.fix.state import AT_HOME, ELSEWHERE, Action

BEGIN = -1  # In place of an action, at a reset


@rule
def begin(
    rig: Record, world: Record, receiver: Record, errors: Array, key: int, scene: Array
) -> None:
    """Draw a UAV uniformly over the sky. `scene` has the ranges of SNR, θ° and φ°."""
    begin_world(rig, world, errors, key)
    cosine = between(world.scene_stream, -1.0, 1.0)
    phi = between(world.scene_stream, 0.0, math.pi)
    theta_deg = scene[1, 0] + (scene[1, 1] - scene[1, 0]) * (1 - cosine) / 2
    theta = math.acos(cosine) if math.isnan(theta_deg) else math.radians(theta_deg)
    phi = phi if math.isnan(scene[2, 0]) else math.radians(scene[2, 0])
    store(world.direction, from_angles(theta, phi))
    world.snr_db = between(world.scene_stream, scene[0, 0], scene[0, 1])
    receiver.place = AT_HOME


def run_root_music(batch: Batch, lanes: Array) -> None:
    """The arithmetic of `ESTIMATE` and `ALIGN`, done for their lanes just before `advance`."""
    rig, elements = batch.rigs[0], batch.element_errors.shape[1]
    complete_covariances(batch, lanes)
    work = (
        *new_lanczos_work(elements),
        np.empty(elements, complex),
        new_roots_work(rig.columns, rig.rows),
    )
    _root_music(
        rig.columns, rig.rows, rig.phase_step, batch.covariances, batch.receivers, lanes, *work
    )


@lean_kernel
def _root_music(
    columns: int,
    rows: int,
    phase_step: float,
    covariances: Array,
    receivers: Array,
    lanes: Array,
    basis: Array,
    small: Array,
    signal: Array,
    work: Array,
) -> None:
    for index in range(len(lanes)):
        receiver = receivers[lanes[index]]
        if receiver.estimate_age > 0:  # With no dwell since the last run, its result stands.
            top_eigenvector(covariances[lanes[index]], basis, small, signal)
            cosines = receiver.root_music
            cosines[0], cosines[1] = root_music(signal, columns, rows, phase_step, work)


@rule
def estimate(task: Record, receiver: Record, local: Vector) -> None:
    store(receiver.estimate, to_global(receiver.alpha, receiver.beta, local))
    start_search(task.search, receiver.search, local)
    receiver.has_estimate, receiver.estimate_age = True, 0
    receiver.eigendecompositions += 1
    receiver.elapsed_s += task.root_music_s


@rule
def turn(rig: Record, task: Record, receiver: Record, alpha: float, beta: float) -> None:
    receiver.elapsed_s += (
        travel_s(rig, alpha - receiver.alpha, beta - receiver.beta) + task.settle_s
    )
    receiver.alpha, receiver.beta = alpha, beta
    receiver.rotations += 1
    copy_peak(better_peak(rig, receiver.peak, receiver.earlier), receiver.earlier)
    receiver.dwells_here = 0
    start_search(task.search, receiver.search, to_local(alpha, beta, load(receiver.estimate)))


@rule
def act(rig: Record, task: Record, receiver: Record, action: int, proposal: Vector) -> None:
    """Everything that an action does before its dwell. Estimating gives `proposal`."""
    search, probe = receiver.search, action - Action.PROBE.value
    if action == Action.STAY.value:
        search.level = min(search.level + 1, task.search.max_level)
    elif action == Action.WIDEN.value:
        search.level = max(search.level - 1, task.search.min_level)
    elif action <= Action.MINUS_Z.value and receiver.has_estimate:
        local = take_move(task.search, search, action - Action.PLUS_X.value)
        store(receiver.estimate, to_global(receiver.alpha, receiver.beta, local))
    elif action == Action.ESTIMATE.value:
        estimate(task, receiver, proposal)
    elif action == Action.ALIGN.value:
        estimate(task, receiver, proposal)
        alpha, beta = facing(load(receiver.estimate))
        turn(rig, task, receiver, alpha, beta)
        receiver.place, receiver.aligned = ELSEWHERE, True
    elif probe >= 0 and probe != receiver.place:
        turn(rig, task, receiver, task.probe_poses[probe, 0], task.probe_poses[probe, 1])
        receiver.place, receiver.aligned = probe, False


@rule
def estimates(action: int) -> bool:
    return action == Action.ESTIMATE.value or action == Action.ALIGN.value


@rule
def dwells_after(action: int) -> bool:
    return action != Action.STOP.value and action != Action.ESTIMATE.value


@rule
def take_in_dwell(rig: Record, receiver: Record, lags: Array, table: Array, work: Array) -> None:
    """Find the highest peak, and keep what this place has shown."""
    found = highest_peak(lags, table, work, rig.phase_step)
    read_peak(rig, receiver.peak, found, receiver.alpha, receiver.beta, receiver.dwells_here)
    receiver.estimate_age += 1
    if receiver.place == AT_HOME:
        receiver.home_dwells += 1
    elif receiver.place != ELSEWHERE:
        receiver.probe_dwells[receiver.place] += 1
        receiver.probe_power[receiver.place] = receiver.power_here
        receiver.probe_significance[receiver.place] = receiver.peak.significance


@rule
def _pay(
    rig: Record,
    task: Record,
    world: Record,
    receiver: Record,
    outcome: Record,
    best: Record,
    first: bool,
) -> None:
    """Report, and pay the rise of the potential less the cost of the time."""
    spent_s = receiver.elapsed_s - outcome.elapsed_s
    reported = load(receiver.estimate)
    error = report(rig, world, receiver, outcome, receiver.has_estimate, reported)
    if task.pays_by_spectrum:
        reached = spectrum_potential(rig, best, receiver.has_estimate, reported)
    else:
        reached = potential(rig, error * error, 10 ** (world.snr_db / 10))
    outcome.reward_accuracy = 0.0 if first else reached - outcome.potential
    outcome.reward_time = 0.0 if first else -task.time_cost_per_s * spent_s
    outcome.reward, outcome.potential = outcome.reward_accuracy + outcome.reward_time, reached
    outcome.detected = receiver.peak.significance > sure_significance(rig.columns * rig.rows)


@rule
def conclude(
    rig: Record,
    task: Record,
    world: Record,
    receiver: Record,
    outcome: Record,
    lags: Array,
    best: Record,
    action: int,
) -> None:
    """The end of a step, given the `best` that the receiver knows."""
    if receiver.has_estimate:
        survey(rig, task.search, receiver.search, lags, receiver.dwells_here * rig.snapshots)
    _pay(rig, task, world, receiver, outcome, best, action == BEGIN)
    outcome.terminated = action == Action.STOP.value or receiver.elapsed_s >= task.time_limit_s


@lean_kernel
def advance(batch: Batch, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
    for lane in range(first, end):
        if orders.commands[lane] == IDLE:
            continue
        rig, task = batch.rigs[batch.rig_numbers[lane]], batch.constants[0]
        world = batch.worlds[lane]
        receiver = batch.receivers[lane]
        errors = batch.element_errors[lane]
        action = BEGIN if orders.commands[lane] == RESET else orders.actions[lane]
        if orders.first_stage == 0:
            if action == BEGIN:
                begin(rig, world, receiver, errors, orders.keys[lane], orders.scenes[lane])
            else:
                proposal = from_cosines(receiver.root_music[0], receiver.root_music[1])
                act(rig, task, receiver, action, proposal)
            if dwells_after(action):
                aim(rig, world, errors, receiver.alpha, receiver.beta, batch.responses[lane, 0])
        if orders.end_stage > 1:
            if world.listening:
                listen(rig, batch, lane, scratch)
                take_in_dwell(rig, receiver, batch.lags[lane], batch.scan_table, scratch.scan)
            best = better_peak(rig, receiver.peak, receiver.earlier)
            conclude(
                rig, task, world, receiver, batch.outcomes[lane], batch.lags[lane], best, action
            )
            observe(rig, task, receiver, best, scratch.values)
            encode(scratch.values, batch.codes, batch.observations[lane])
