"""Uniformly random actions: the floor under every comparison."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from gymnasium.spaces import Box

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.actions import limits_of
from rotdoa_gym.envs.fields import Observation, batch_size_of
from rotdoa_gym.evaluation.policies import Spaces, State


class RandomPolicy:
    """On a `Box` with no bounds, it draws from the standard normal."""

    reads_plain = True

    def __init__(self, spaces: Spaces, generators: Sequence[np.random.Generator] = ()):
        (self._observations, self._space), self._generators = spaces, generators
        self._shared_generator = np.random.default_rng(0)

    def with_generators(self, generators: Sequence[np.random.Generator]) -> Self:
        return type(self)((self._observations, self._space), generators)

    def predict(
        self,
        observation: Observation,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        lanes = batch_size_of(observation, self._observations)
        if self._generators:
            actions = np.concatenate([self._draw(each, 1) for each in self._generators])
        else:
            actions = self._draw(self._shared_generator, lanes or 1)
        return actions if lanes else actions[0], None

    def _draw(self, generator: np.random.Generator, lanes: int) -> Array:
        space = self._space
        (low, high), shape = limits_of(space), (lanes, *(space.shape or ()))
        if not isinstance(space, Box) or space.dtype.kind != "f":
            return generator.integers(low, high, shape, endpoint=True)
        if space.is_bounded():
            return generator.uniform(low, high, shape).astype(space.dtype)
        return generator.normal(size=shape).clip(low, high).astype(space.dtype)
