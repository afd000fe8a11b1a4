"""The oracle of several UAVs: an array for each, at its best pose, with the real receiver.

Facing a UAV may face the jammer too. So the best pose is that of the UAV's highest SINR, allowing
for the loss of aperture off boresight.
"""

import math
from functools import partial
from typing import cast

import numpy as np
from gymnasium.utils import seeding

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable, no_alloc_kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.allocation import lane_bytes
from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane import IDLE, RESET, STEP
from rotdoa_gym.envs.scoring import Columns, Oracle, ProgressCallback
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import load, pose_facing, to_local, wrapped
from rotdoa_gym.physics.gimbal import LOWEST_TILT
from rotdoa_gym.physics.rig import SimulatedRig
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.tasks.multi.score import gospa_score
from rotdoa_gym.tasks.multi.settings import MultiSettings
from rotdoa_gym.tasks.multi.simulator import MultiWorld
from rotdoa_gym.tasks.multi.state import MAX_UAVS, SOURCES, MultiConstants

_MIN_COSINE = math.cos(math.radians(70))  # Inside the receiver's field of view, with room to spare
_GRID_STEP, _GRID_REACH = math.radians(20), 3
_REFINEMENTS = 3


@jitable
def effective_sinr(
    rig: SimulatedRig,
    constants: MultiConstants,
    world: MultiWorld,
    uav: int,
    alpha: float,
    beta: float,
) -> float:
    """A UAV's SINR at a pose, up to a factor, over the growth of its bound off boresight.

    The interference is the noise floor that all the sources raise, and the UAV's own reflection.
    """
    x, y, z = load(world.sources[uav].direction)
    local = to_local(alpha, beta, (x, y, z))
    if local[1] < _MIN_COSINE:
        return 0.0
    noise = 1.0
    for index in range(SOURCES):
        source = world.sources[index]
        if source.present:
            towards = to_local(alpha, beta, load(source.direction))
            snr = 10 ** (source.snr_db / 10)
            noise += constants.distortion_ratio * snr * gain(rig.element, towards)
    image = to_local(alpha, beta, (x, y, -z))
    image_gain = rig.faults.ground_reflection**2 * gain(rig.element, image)
    noise += 10 ** (world.sources[uav].clear_snr_db / 10) * image_gain
    return gain(rig.element, local) / noise * 2 / (1 + 1 / (local[1] * local[1]))


@no_alloc_kernel
def take_best_poses(
    rigs: Records[SimulatedRig],
    constants: Records[MultiConstants],
    worlds: Records[MultiWorld],
    uavs: Array,
    receivers: Records[Receiver],
) -> None:
    """Put each lane's array at the best pose for its UAV, from a grid and then finer ones."""
    for lane in range(len(worlds)):
        world, uav = worlds[lane], uavs[lane]
        best_alpha, best_beta = pose_facing(load(world.sources[uav].direction))
        best, step, reach = -1.0, _GRID_STEP, _GRID_REACH
        for _ in range(1 + _REFINEMENTS):
            centre_alpha, centre_beta = best_alpha, best_beta
            for pan in range(-reach, reach + 1):
                for tilt in range(-reach, reach + 1):
                    alpha = centre_alpha + pan * step
                    beta = max(centre_beta + tilt * step, LOWEST_TILT)
                    sinr = effective_sinr(rigs[0], constants[0], world, uav, alpha, beta)
                    if sinr > best:
                        best, best_alpha, best_beta = sinr, alpha, beta
            step, reach = step / 2, 1
        receivers[lane].alpha, receivers[lane].beta = wrapped(best_alpha), best_beta


_ROLLOUT_EPISODES, _ROLLOUT_BYTES = 25, 200e6


def oracle(task: KernelTask, columns: Columns, threads: int, progress: ProgressCallback) -> Oracle:
    """Run the oracle on these episodes.

    Only an array's own UAV is scored, so no false track is charged.
    """
    settings = cast(MultiSettings, task.settings)
    episodes = len(columns["seed"])
    totals = np.zeros((4, episodes))
    per_rollout = max(min(_ROLLOUT_EPISODES, int(_ROLLOUT_BYTES / MAX_UAVS / lane_bytes(task))), 1)
    for first in range(0, episodes, per_rollout):
        seeds, counts = (columns[key][first : first + per_rollout] for key in ("seed", "uavs"))
        if counts.any():  # UAVs that come and go may take any place.
            counts = MAX_UAVS * (counts > 0) if settings.stay_s else counts
            totals[:, first : first + per_rollout] = _track_each_uav(task, seeds, counts, threads)
        if progress:
            progress(len(seeds))
    accuracy, gospa_loss, gospa_deg_s, on_target_s = totals
    returns = columns["time_s"] - gospa_loss if settings.reward == "gospa" else accuracy
    figures = {
        "return_mean": float(returns.mean()),
        "gospa_deg_mean": float(gospa_deg_s.sum() / columns["time_s"].sum()),
    }
    if columns["uavs"].any():
        figures["on_target_rate"] = float(on_target_s.sum() / columns["uav_time_s"].sum())
    return Oracle("an array for each UAV, told its best pose", figures, returns)


def _track_each_uav(task: KernelTask, seeds: Array, counts: Array, threads: int) -> Array:
    """Give each episode so many lanes, and pose each for the UAV in its own place.

    It returns four sums over each episode's time: the accuracy reward, 1 less the GOSPA
    reward, GOSPA, and the UAVs on target.
    """
    episode = np.repeat(np.arange(len(seeds)), counts)
    lane = np.arange(len(episode))
    place = np.concatenate([np.arange(each) for each in counts])
    core = Core(task, len(episode), threads)
    generators = [seeding.np_random(int(seed))[0] for seed in seeds[episode]]
    core.run(np.full(len(episode), RESET, np.int8), None, generators)
    batch, outcomes, totals = core.batch, core.batch.outcomes, np.zeros((4, len(seeds)))
    by_episode = partial(np.bincount, episode, minlength=len(seeds))
    constants = cast(Records[MultiConstants], batch.constants)
    worlds = cast(Records[MultiWorld], batch.worlds)
    while (running := ~outcomes["truncated"]).any():
        take_best_poses(batch.rigs, constants, worlds, place, batch.receivers)
        core.run(np.where(running, STEP, IDLE).astype(np.int8))
        present = batch.worlds["sources"]["present"]
        counted = running & present[lane, place]
        row = present.cumsum(axis=1)[lane, place] - 1  # The info lists only those present.
        hits = counted * outcomes["on_target"][lane, row]
        scores = counted * outcomes["scores"][lane, row]
        errors_deg = counted * outcomes["errors_deg"][lane, row]
        gospa_deg = np.sqrt(by_episode(errors_deg**2 / np.where(hits, 1, 2)))
        losses = 1 - gospa_score(gospa_deg, by_episode(counted))
        accuracy = by_episode(scores / outcomes["uavs"].clip(1))
        totals += [accuracy, losses, gospa_deg, by_episode(hits)]
    return totals * task.settings.dwell_s * task.dwells_per_step
