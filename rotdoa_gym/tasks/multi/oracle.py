"""The oracle of several UAVs: an array for each, at its best pose, with the real receiver."""

from typing import cast

import numpy as np
from gymnasium.utils import seeding

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.allocation import lane_bytes
from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane import IDLE, RESET, STEP
from rotdoa_gym.envs.scoring import Columns, Oracle, ProgressCallback
from rotdoa_gym.tasks.multi.best_pose import take_best_poses
from rotdoa_gym.tasks.multi.reward import gospa_score
from rotdoa_gym.tasks.multi.settings import MultiSettings
from rotdoa_gym.tasks.multi.simulator import MultiWorld
from rotdoa_gym.tasks.multi.state import MAX_UAVS, MultiConstants

_ROLLOUT_EPISODES, _ROLLOUT_BYTES = 25, 200e6


def oracle(task: KernelTask, columns: Columns, threads: int, progress: ProgressCallback) -> Oracle:
    """Run the oracle on these episodes.

    Only an array's own UAV is scored, so no false track is charged.
    """
    settings = cast(MultiSettings, task.settings)
    episodes, totals = len(columns["seed"]), np.zeros(4)
    per_rollout = max(min(_ROLLOUT_EPISODES, int(_ROLLOUT_BYTES / MAX_UAVS / lane_bytes(task))), 1)
    for first in range(0, episodes, per_rollout):
        seeds, counts = (columns[key][first : first + per_rollout] for key in ("seed", "uavs"))
        if counts.any():  # UAVs that come and go may take any place.
            counts = MAX_UAVS * (counts > 0) if settings.stay_s else counts
            totals += _track_each_uav(task, seeds, counts, threads)
        if progress:
            progress(len(seeds))
    accuracy, gospa_loss, gospa_deg_s, on_target_s = totals.tolist()
    time_s = float(columns["time_s"].sum())
    figures = {
        "return_mean": (time_s - gospa_loss if settings.reward == "gospa" else accuracy) / episodes,
        "gospa_deg_mean": gospa_deg_s / time_s,
    }
    if columns["uavs"].any():
        figures["on_target_rate"] = on_target_s / float(columns["uav_time_s"].sum())
    return Oracle("an array for each UAV, told its best pose", figures)


def _track_each_uav(task: KernelTask, seeds: Array, counts: Array, threads: int) -> Array:
    """Give each episode so many lanes, and pose each for the UAV in its own place.

    It returns four sums over the episodes and their time: the accuracy reward, 1 less the GOSPA
    reward, GOSPA, and the UAVs on target.
    """
    episode = np.repeat(np.arange(len(seeds)), counts)
    lane = np.arange(len(episode))
    place = np.concatenate([np.arange(each) for each in counts])
    core = Core(task, len(episode), threads)
    generators = [seeding.np_random(int(seed))[0] for seed in seeds[episode]]
    core.run(np.full(len(episode), RESET, np.int8), None, generators)
    batch, outcomes, totals = core.batch, core.batch.outcomes, np.zeros(4)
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
        gospa_deg = np.sqrt(np.bincount(episode, errors_deg**2 / np.where(hits, 1, 2)))
        losses = 1 - gospa_score(gospa_deg, np.bincount(episode, counted))
        totals += [
            np.sum(scores / outcomes["uavs"].clip(1)),
            losses.sum(),
            gospa_deg.sum(),
            hits.sum(),
        ]
    return totals * task.settings.dwell_s * task.dwells_per_step
