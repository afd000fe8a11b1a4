"""Lanes for an id that subclasses or wraps ours: Gymnasium's own vector, over single ones."""

from collections.abc import Callable, Mapping, Sequence
from typing import SupportsFloat, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.single import GymEnv, SingleEnv


class _ScoredEnv(gym.Wrapper[Observation, ArrayLike, Observation, ArrayLike]):
    """A wrapper outside all of a user's, which reports the true info and notes what they change."""

    def __init__(self, env: GymEnv, gives_plain: bool, changes: set[str]):
        super().__init__(env)
        self.base = cast(SingleEnv, env.unwrapped)
        self.gives_plain = gives_plain
        self.paused = False
        self._changes, task = changes, self.base.task
        env.action_space.seed(0)
        self._has_own_actions = env.action_space != task.action_space()
        if gives_plain:
            self.observation_space = task.observation_space()
            self.action_space = task.action_space()
        self.own_options: Info | None = None  # For its next reset
        self._latest: tuple[Observation, Info] = ({}, {})

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        if not self.paused:
            options, self.own_options = self.own_options or options, None
            self._store_latest(*self.env.reset(seed=seed, options=options))
        return self._latest

    def step(self, action: ArrayLike) -> tuple[Observation, SupportsFloat, bool, bool, Info]:
        if self.paused:
            return self._latest[0], 0.0, False, False, self._latest[1]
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
        self._store_latest(observation, info)
        return self._latest[0], reward, terminated, truncated, self._latest[1]

    def _store_latest(self, observation: Observation, info: Info) -> None:
        plain, true_info = self.base.unwrapped_outcome()
        self._latest = plain if self.gives_plain else observation, info | true_info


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
        self._lanes = [_ScoredEnv(make(), gives_plain, self.changes) for _ in range(lanes)]
        # A parked lane takes a reset as it takes a step.
        mode = (
            AutoresetMode.NEXT_STEP if autoreset_mode is AutoresetMode.DISABLED else autoreset_mode
        )
        makers = iter(self._lanes)
        super().__init__([lambda: next(makers)] * lanes, autoreset_mode=mode)
        self.task, self.spec = self._lanes[0].base.task, self._lanes[0].base.spec

    @property
    def settings(self) -> Settings:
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

    def pause(self, mask: Array) -> None:
        for lane in np.flatnonzero(mask).tolist():
            self._lanes[lane].paused = True

    def view(self, lane: int) -> View:
        return self._lanes[lane].base.view()

    def vary(self, lanes: Sequence[int], arguments: Mapping[str, object]) -> None:
        for lane in lanes:
            self._lanes[lane].base.vary([0], arguments)

    def call_lanes(
        self, lanes: Sequence[int], name: str, *args: object, **kwargs: object
    ) -> list[object]:
        found = [self._lanes[lane].get_wrapper_attr(name) for lane in lanes]
        return [each(*args, **kwargs) if callable(each) else each for each in found]
