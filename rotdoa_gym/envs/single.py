"""The single environment: the batched core with one lane."""

from collections.abc import Mapping

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.attributes import ArgumentAttributes
from rotdoa_gym.envs.core import Core, check_seed, lane_info
from rotdoa_gym.envs.lane import RESET, STEP, Info
from rotdoa_gym.envs.rendering.viewer import RENDER_FPS, Viewer

# Each task's class names this as a base again, since skrl looks only at direct bases.
GymEnv = gym.Env[Array, ArrayLike]
_RESET, _STEP = np.array([RESET], np.int8), np.array([STEP], np.int8)


class SingleEnv(ArgumentAttributes, GymEnv):
    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: object):
        self.task = self.task_type(arguments)
        self._core = Core(self.task)
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self._running = False
        self.render_mode = self._viewer.mode
        self.observation_space = self._core.layout.space()
        self.action_space = self.task.action_space()

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Array, Info]:
        scenes = None if options is None else self._core.scenes.with_options([options])
        super().reset(seed=check_seed(seed))
        self._core.run(_RESET, None, [self.np_random], scenes)
        self._running = True
        self._viewer.note(self._core, _RESET)
        return self._core.batch.observations[0].copy(), lane_info(self._core.batch.outcomes, 0)

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, Info]:
        if not self._running:
            raise gym.error.ResetNeeded("The episode has ended or not begun. Call reset() first.")
        batch = self._core.batch
        self._core.run(_STEP, self._core.actions(action, self.action_space.shape or ()))
        reward, terminated, truncated = batch.outcomes.item(0)[-3:]
        self._running = not (terminated or truncated)
        self._viewer.note(self._core, _STEP)
        return (
            batch.observations[0].copy(),
            reward,
            terminated,
            truncated,
            lane_info(batch.outcomes, 0),
        )

    def render(self) -> Array | None:
        return self._viewer.render(self._core, 0)

    def close(self) -> None:
        self._viewer.close()
