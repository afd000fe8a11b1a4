"""Lanes for an id with no vector environment of ours: Gymnasium's own, over single ones."""

from collections.abc import Callable, Mapping, Sequence
from typing import SupportsFloat, cast

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Space
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.gym_task import GymTask
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.envs.single import GymEnv, SingleEnv
from rotdoa_gym.envs.task import Arguments, Task
from rotdoa_gym.envs.unwrapping import task_of
from rotdoa_gym.envs.user_functions import call_noting
from rotdoa_gym.errors import InputError


def task_of_single(env: GymEnv) -> Task:
    """The task of an environment from `gym.make`, with the limit of any `TimeLimit` round it."""
    task = task_of(env)
    if isinstance(task, GymTask) and env.spec:
        task.limit_steps(env.spec.max_episode_steps)
    return task


class _Lane(gym.Wrapper[Observation, ArrayLike, Observation, ArrayLike]):
    """A wrapper outside all of a user's, which can pause, and take options for one reset."""

    def __init__(self, env: GymEnv):
        super().__init__(env)
        self.paused = False
        self.own_options: Info | None = None  # For its next reset
        self._latest: tuple[Observation, Info] = ({}, {})

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        if not self.paused:
            options, self.own_options = self.own_options or options, None
            self._latest = self._reported(*self.env.reset(seed=seed, options=options))
        return self._latest

    def step(self, action: ArrayLike) -> tuple[Observation, SupportsFloat, bool, bool, Info]:
        if self.paused:
            return self._latest[0], 0.0, False, False, self._latest[1]
        observation, reward, terminated, truncated, info = self._step(action)
        self._latest = self._reported(observation, info)
        return self._latest[0], reward, terminated, truncated, self._latest[1]

    def _step(self, action: ArrayLike) -> tuple[Observation, SupportsFloat, bool, bool, Info]:
        name = f"{type(self.unwrapped).__name__}.step"
        result = call_noting(name, self.env.step, action)
        if not np.isfinite(reward := cast(float, result[1])):
            raise InputError(f"{name} gave a reward of {reward}.")
        return result

    def _reported(self, observation: Observation, info: Info) -> tuple[Observation, Info]:
        return observation, info


class _KernelLane(_Lane):
    """A lane that is built on a compiled id. It reports the true info, and notes what changes."""

    def __init__(self, env: GymEnv, gives_plain: bool, changes: set[str]):
        super().__init__(env)
        self.base = cast(SingleEnv, env.unwrapped)
        self.gives_plain = gives_plain
        self._changes, task = changes, self.base.task
        env.action_space.seed(0)
        self._has_own_actions = env.action_space != task.action_space()
        if gives_plain:
            self.observation_space = cast(Space[Observation], task.observation_space())
            self.action_space = task.action_space()

    def _step(self, action: ArrayLike) -> tuple[Observation, SupportsFloat, bool, bool, Info]:
        recorder, passed = self.base.recorder(), action
        if self.gives_plain and self._has_own_actions:
            recorder.forced_action, passed = action, self.env.action_space.sample()
        observation, reward, terminated, truncated, info = self.env.step(passed)
        if not np.isclose(float(reward), recorder.reward):
            self._changes.add("the reward")
        if len(recorder.actions) != 1 or not (
            self._has_own_actions or np.allclose(recorder.actions[0], action)
        ):
            self._changes.add("the actions")
        if recorder.running == (terminated or truncated):
            self._changes.add("when an episode ends")
        return observation, reward, terminated, truncated, info

    def _reported(self, observation: Observation, info: Info) -> tuple[Observation, Info]:
        plain, true_info = self.base.unwrapped_outcome()
        return plain if self.gives_plain else observation, info | true_info


def describe_scoring(env_id: str, changes: set[str], plain_policies: Sequence[str]) -> str:
    """Say in a sentence or two how the policies were scored in a user's id."""
    sentence = f"Every policy is scored in {env_id}, with its own code and wrappers"
    sentence += f", which change {' and '.join(sorted(changes))}." if changes else "."
    if "the reward" in changes:
        sentence += " Returns are of the changed reward, and errors are the true ones."
    if plain_policies:
        sentence += f" {', '.join(plain_policies)} had RotDOA's plain observations and actions."
    return sentence


class GenericLanes(SyncVectorEnv):
    """Lanes of a user's id. With `gives_plain`, a policy gets the unwrapped spaces."""

    def __init__(
        self,
        make: Callable[[], GymEnv],
        lanes: int,
        autoreset_mode: AutoresetMode,
        gives_plain: bool,
    ):
        self.changes: set[str] = set()
        envs = [make() for _ in range(lanes)]
        self.task = task_of_single(envs[0])
        self.is_compiled = isinstance(self.task, KernelTask)
        self._lanes = [
            _KernelLane(env, gives_plain, self.changes) if self.is_compiled else _Lane(env)
            for env in envs
        ]
        # A parked lane takes a reset as it takes a step.
        mode = (
            AutoresetMode.NEXT_STEP if autoreset_mode is AutoresetMode.DISABLED else autoreset_mode
        )
        makers = iter(self._lanes)
        super().__init__([lambda: next(makers)] * lanes, autoreset_mode=mode)
        self.spec = envs[0].unwrapped.spec

    @property
    def settings(self) -> Arguments:
        return self.task.settings

    def reset(
        self,
        *,
        seed: int | list[int | None] | None = None,
        options: Info | Sequence[Info] | None = None,
    ) -> tuple[Observation, Info]:
        for lane in self._lanes:
            lane.paused = False
        if not isinstance(options, Sequence):
            return super().reset(seed=seed, options=options)
        for lane, each in zip(self._lanes, options, strict=True):
            lane.own_options = each
        return super().reset(seed=seed)

    def _add_info(self, infos: Info, lane_info: Info, lane: int) -> Info:
        """Gymnasium gives a key the first lane's dtype, and would cut off a later lane's float."""
        for key, value in lane_info.items():
            if isinstance(value, float | np.floating) and isinstance(infos.get(key), np.ndarray):
                infos[key] = infos[key].astype(np.result_type(infos[key], value), copy=False)
        return super()._add_info(infos, lane_info, lane)

    def pause(self, mask: Array) -> None:
        for lane in np.flatnonzero(mask).tolist():
            self._lanes[lane].paused = True

    def view(self, lane: int) -> View:
        return cast(_KernelLane, self._lanes[lane]).base.view()

    def vary(self, lanes: Sequence[int], arguments: Mapping[str, object]) -> None:
        for lane in lanes:
            cast(_KernelLane, self._lanes[lane]).base.vary([0], arguments)

    def call_lanes(
        self, lanes: Sequence[int], name: str, *args: object, **kwargs: object
    ) -> list[object]:
        found = [self._lanes[lane].get_wrapper_attr(name) for lane in lanes]
        return [each(*args, **kwargs) if callable(each) else each for each in found]
