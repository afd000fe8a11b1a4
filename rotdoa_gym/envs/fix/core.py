"""The batched core, given the rules of a fix."""

import math

import numpy as np
from gymnasium.spaces import Discrete

from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.fields import Layout
from rotdoa_gym.envs.fix.observation import fix_layout
from rotdoa_gym.envs.fix.rules import advance, run_root_music
from rotdoa_gym.envs.fix.state import MIN_REFINEMENT, RECEIVER, TASK, Action
from rotdoa_gym.envs.lane import STEP, Orders, Scratch
from rotdoa_gym.envs.settings import FixSettings
from rotdoa_gym.physics.geometry import normal_of
from rotdoa_gym.physics.gimbal import probe_poses

_ESTIMATES = np.array([action in (Action.ESTIMATE, Action.ALIGN) for action in Action])


class FixCore(Core):
    settings_type = FixSettings
    receiver_type = RECEIVER

    @property
    def _action_count(self) -> int:
        return int(Action.PROBE + self.settings.probes_per_axis**2)

    def _layout(self) -> Layout:
        return fix_layout(self.settings.probes_per_axis**2)

    def _task(self) -> Array:
        settings, tasks = self.settings, np.zeros(1, TASK)
        task, poses = tasks[0], probe_poses(settings.probes_per_axis)
        task.probes = len(poses)
        task.probe_poses[: len(poses)] = poses
        task.probe_normals[: len(poses)] = np.transpose(normal_of(*poses.T))
        search = task.search
        search.polar, search.decay = settings.search == "polar", settings.step_decay
        search.max_step = math.radians(settings.max_step_deg)
        search.min_level, search.max_level = MIN_REFINEMENT, settings.max_refinement
        for name in ("settle_s", "root_music_s", "time_limit_s", "time_cost_per_s"):
            task[name] = getattr(settings, name)
        task.pays_by_spectrum = settings.reward == "spectrum"
        return tasks

    def _advance(self, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
        batch, actions = self.batch, orders.actions[first:end]
        estimating = _ESTIMATES.take(actions, mode="clip") & (orders.commands[first:end] == STEP)
        if len(lanes := estimating.nonzero()[0]):
            run_root_music(batch.rigs, batch.covariances, batch.receivers, first + lanes)
        advance(batch, scratch, *orders, first, end)

    def action_space(self) -> Discrete:
        return Discrete(self._action_count)

    def check_actions(self, actions: Array) -> Array:
        actions = actions.reshape(self.lanes)
        good = (actions >= 0) & (actions < self._action_count)
        if actions.dtype.kind == "f":
            good &= actions == np.floor(actions)
        if not good.all():
            lane = np.argmin(good)
            raise ValueError(
                f"The action {actions[lane]}{self._of_lane(lane)} is out of "
                f"range: it must be a whole number from 0 to {self._action_count - 1}."
            )
        return actions.astype(np.int64)
