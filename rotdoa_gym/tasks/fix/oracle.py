"""The oracle of a fix, which is told the direction: in closed form, or else played."""

from typing import cast

import numpy as np
from gymnasium.utils import seeding

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.allocation import lane_bytes
from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane import RESET, STEP
from rotdoa_gym.envs.scoring import LOST_DEG, Columns, Oracle, ProgressCallback
from rotdoa_gym.physics.geometry import from_angles, pose_facing
from rotdoa_gym.physics.gimbal import slew_time_s
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR
from rotdoa_gym.tasks.fix.actions import turn
from rotdoa_gym.tasks.fix.metrics import BOUND_DWELLS, bound_deg
from rotdoa_gym.tasks.fix.reward import expected_potential_loss, potential
from rotdoa_gym.tasks.fix.settings import FixSettings
from rotdoa_gym.tasks.fix.state import ELSEWHERE, Action, FixConstants, FixReceiver


def oracle(settings: FixSettings, rig: Rig, columns: Columns) -> Oracle:
    """The figures for one turn, any turning over and 30 dwells, and then an error at the bound."""
    pan, tilt = pose_facing(
        from_angles(np.radians(columns["theta_deg"]), np.radians(columns["phi_deg"]))
    )
    spent_s = (
        np.array([slew_time_s(rig, *turn) for turn in zip(pan, tilt, strict=True)])
        + settings.settle_s
        + settings.turn_over_s(rig)
        + BOUND_DWELLS * settings.dwell_s
    )
    snr = 10 ** (columns["snr_db"] / 10)
    max_gains = potential(rig, 0.0, snr) - potential(rig, NO_ESTIMATE_ERROR**2, snr)
    loss = expected_potential_loss(rig, BOUND_DWELLS)
    returns = max_gains - loss - settings.time_cost_per_s * spent_s
    time_s = float(settings.dwell_s + spent_s.mean())
    figures = {"return_mean": float(returns.mean()), "bound_ratio": 1.0, "time_s_mean": time_s}
    return Oracle("told the direction", figures, returns)


_ROLLOUT_EPISODES, _ROLLOUT_BYTES = 250, 200e6


def facing_oracle(
    task: KernelTask, columns: Columns, threads: int, progress: ProgressCallback
) -> Oracle:
    """The figures for one turn to the UAV, and then the count of dwells that is best on average."""
    lanes = max(min(_ROLLOUT_EPISODES, int(_ROLLOUT_BYTES / lane_bytes(task))), 1)
    parts = []
    for first in range(0, len(columns["seed"]), lanes):
        parts.append(face_and_listen(task, columns["seed"][first : first + lanes], threads))
        if progress:
            progress(parts[-1].shape[2])
    curves = np.concatenate(parts, axis=2)
    returns, errors_deg, times_s = curves[:, curves[0].mean(axis=1).argmax()]
    figures = {
        "return_mean": returns.mean(),
        "lost_rate": np.mean(errors_deg > LOST_DEG),
        "angle_median_deg": np.median(errors_deg),
        "bound_ratio_median": np.median(errors_deg / bound_deg(task.rigs[0], columns["snr_db"])),
        "time_s_mean": times_s.mean(),
    }
    return Oracle("told where to face", {k: float(v) for k, v in figures.items()}, returns)


def face_and_listen(task: KernelTask, seeds: Array, threads: int = 1) -> Array:
    """The return, error in degrees and time, each as [dwells − 1, episode], for stopping then."""
    core, stepping = Core(task, len(seeds), threads), np.full(len(seeds), STEP, np.int8)
    generators = [seeding.np_random(int(seed))[0] for seed in seeds]
    core.run(np.full(len(seeds), RESET, np.int8), None, generators)
    batch, settings = core.batch, cast(FixSettings, task.settings)
    constants = cast(FixConstants, batch.constants[0])
    receivers = cast(Records[FixReceiver], batch.receivers)
    for direction, receiver in zip(batch.worlds["direction"], receivers, strict=True):
        turn(batch.rigs[0], constants, receiver, *pose_facing(direction))
        receiver.probe_index = ELSEWHERE
    returns, curves = np.zeros(len(seeds)), []
    for earlier in range(BOUND_DWELLS):
        for action in (Action.STAY, Action.ESTIMATE):
            core.run(stepping, np.full(len(seeds), action))
            returns += batch.outcomes["reward"]
        spared_s = earlier * settings.root_music_s  # It needs only the last estimate.
        errors_deg = batch.outcomes["error_deg"].copy()
        times_s = batch.outcomes["elapsed_s"] - spared_s
        curves.append((returns + settings.time_cost_per_s * spared_s, errors_deg, times_s))
    return np.swapaxes(curves, 0, 1)
