"""The single environment: the batched core with one lane."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar, cast

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Space
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.base import EnvBase
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.lane import RESET, STEP
from rotdoa_gym.envs.lane_core import check_seed
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.canvas import RENDER_FPS
from rotdoa_gym.envs.rendering.viewer import Viewer
from rotdoa_gym.readers.docstrings import explained_arguments, set_arguments

# Each task's class names this as a base again, since skrl looks only at direct bases.
GymEnv = gym.Env[Observation, ArrayLike]
EnvType = TypeVar("EnvType", bound=type["SingleEnv"])
_Result = tuple[float, bool, bool]
_RESET, _STEP = np.array([RESET], np.int8), np.array([STEP], np.int8)


@dataclass
class StepRecorder:
    """Records the actions and rewards beneath a user's wrappers, to show what those change.

    A `forced_action` replaces whatever action the wrappers pass down.
    """

    forced_action: ArrayLike | None = None
    actions: list[ArrayLike] = field(default_factory=list)
    reward: float = 0.0
    running: bool = True

    def pass_action(self, action: ArrayLike) -> ArrayLike:
        self.actions.append(action if self.forced_action is None else self.forced_action)
        return self.actions[-1]

    def record(self, reward: float, running: bool) -> None:
        self.reward, self.running = self.reward + reward, running


class SingleEnv(EnvBase, GymEnv):
    """One episode at a time of the task in `task_type`.

    Args:
        render_mode: "rgb_array", "human", or None for no rendering.

    Raises:
        TypeError: An argument is unknown, or of the wrong type.
        ValueError: An argument is outside its limits, or a file that it names cannot be read.
        FileNotFoundError: A file that an argument names is not there.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: object):
        self._start(arguments, lanes=1, threads=1)
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self._running = False
        self.render_mode = self._viewer.mode
        self.observation_space = cast(Space[Observation], self.task.observation_space())
        self.action_space = self.task.action_space()
        self._recorder: StepRecorder | None = None

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode, with the array at home and one dwell taken.

        Args:
            seed: Seeds this episode and those after it.
            options: Values for this episode alone, of the arguments in `settings.scene_options`.

        Returns:
            The observation, and the info. The info holds the truth, so a policy must not read it.

        Raises:
            ValueError: The seed is negative, or an option is unknown or outside its limits.
        """
        scenes = None if options is None else self._core.scenes.with_options([options])
        super().reset(seed=check_seed(seed))
        self._core.run(_RESET, None, [self.np_random], scenes)
        self._running = True
        self._viewer.record(self._core, _RESET)
        return self.unwrapped_outcome()

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Carry out one action.

        Args:
            action: A member of `action_space`.

        Returns:
            The observation, the reward, `terminated`, `truncated` and the info.

        Raises:
            ValueError: The action has the wrong shape, is out of range, or is not finite.
            ResetNeeded: No episode is running.
        """
        if not (self._running and self._core.is_ready):
            raise gym.error.ResetNeeded("The episode has ended or not begun. Call reset() first.")
        action = self._recorder.pass_action(action) if self._recorder else action
        self._core.run(_STEP, self._core.actions.one(action))
        reward, terminated, truncated = cast(_Result, self._core.batch.outcomes.item(0)[:3])
        self._running = not (terminated or truncated)
        self._viewer.record(self._core, _STEP)
        if self._recorder:
            self._recorder.record(reward, self._running)
        observation, info = self.unwrapped_outcome()
        return observation, reward, terminated, truncated, info

    def covariance(self) -> Array:
        """The sample covariance at this orientation, shape (L, L). The noise power is 1."""
        return self._core.covariances()[0]

    def unwrapped_outcome(self) -> tuple[Observation, Info]:
        """The latest observation and info, as no subclass or wrapper has changed them."""
        return self._core.observations(0), self._core.info(0)

    def recorder(self) -> StepRecorder:
        """Start recording the steps, and return the new recorder."""
        self._recorder = StepRecorder()
        return self._recorder

    def render(self) -> Array | None:
        return self._viewer.render(self._core, 0)

    def close(self) -> None:
        self._viewer.close()


def with_arguments_listed(env_type: EnvType) -> EnvType:
    """Complete an environment's docstring with every argument of its task, for `help()`."""
    summary = inspect.cleandoc(env_type.__doc__ or "")
    sections = inspect.cleandoc(SingleEnv.__doc__ or "").partition("\n\n")[2]
    env_type.__doc__ = f"{summary}\n\n{sections}"
    explained = env_type.task_type.settings_type.explanations()
    set_arguments(env_type, explained_arguments(env_type) | explained)
    return env_type
