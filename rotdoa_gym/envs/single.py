"""The single environment: the batched core with one lane."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.base import OnCore
from rotdoa_gym.envs.core import Core, check_seed
from rotdoa_gym.envs.fields import Observation, of_lane
from rotdoa_gym.envs.lane import RESET, STEP, Info
from rotdoa_gym.envs.rendering.viewer import RENDER_FPS, Viewer

# Each task's class names this as a base again, since skrl looks only at direct bases.
GymEnv = gym.Env[Observation, ArrayLike]
_RESET, _STEP = np.array([RESET], np.int8), np.array([STEP], np.int8)


@dataclass
class Tap:
    """Evaluation's way past a user's wrappers: what the rules were given, and what they gave."""

    forced_action: ArrayLike | None = None
    actions: list[ArrayLike] = field(default_factory=list)
    reward: float = 0.0
    running: bool = True

    def pass_action(self, action: ArrayLike) -> ArrayLike:
        self.actions.append(action if self.forced_action is None else self.forced_action)
        return self.actions[-1]

    def note(self, reward: float, running: bool) -> None:
        self.reward, self.running = self.reward + reward, running


class SingleEnv(OnCore, GymEnv):
    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: object):
        self.task = self.task_type(arguments)
        self._core = Core(self.task)
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self._running = False
        self.render_mode = self._viewer.mode
        self.observation_space = self.task.observation_space()
        self.action_space = self.task.action_space()
        self._action_shape = self.action_space.shape or ()
        self._tap: Tap | None = None

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Observation, Info]:
        scenes = None if options is None else self._core.scenes.with_options([options])
        super().reset(seed=check_seed(seed))
        self._core.run(_RESET, None, [self.np_random], scenes)
        self._running = True
        self._viewer.note(self._core, _RESET)
        return self.plain_outcome()

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        if not (self._running and self._core.is_whole):
            raise gym.error.ResetNeeded("The episode has ended or not begun. Call reset() first.")
        action = self._tap.pass_action(action) if self._tap else action
        self._core.run(_STEP, self._core.actions(action, self._action_shape))
        reward, terminated, truncated = self._core.batch.outcomes.item(0)[-3:]
        self._running = not (terminated or truncated)
        self._viewer.note(self._core, _STEP)
        if self._tap:
            self._tap.note(reward, self._running)
        observation, info = self.plain_outcome()
        return observation, reward, terminated, truncated, info

    def covariance(self) -> Array:
        """The sample covariance at this orientation, shape (L, L). The noise power is 1."""
        return self._core.covariances()[0]

    def plain_outcome(self) -> tuple[Observation, Info]:
        """The latest observation and info, as no subclass or wrapper has changed them."""
        return of_lane(self._core.observations(), 0), self._core.info(0)

    def tap(self) -> Tap:
        self._tap = Tap()
        return self._tap

    def render(self) -> Array | None:
        return self._viewer.render(self._core, 0)

    def close(self) -> None:
        self._viewer.close()
