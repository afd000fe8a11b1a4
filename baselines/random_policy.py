"""Uniformly random actions: the floor under every comparison."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from gymnasium.spaces import Box, Discrete

from baselines.memoryless import Memoryless
from rotdoa_gym.aliases import Array


class RandomPolicy(Memoryless):
    def __init__(self, space: Discrete | Box, generators: Sequence[np.random.Generator] = ()):
        self._space, self._generators = space, generators
        self._shared_generator = np.random.default_rng(0)

    def with_generators(self, generators: Sequence[np.random.Generator]) -> Self:
        return type(self)(self._space, generators)

    def act(self, observations: Array) -> Array:
        if self._generators:
            return np.concatenate([self._draw(each, 1) for each in self._generators])
        return self._draw(self._shared_generator, len(observations))

    def _draw(self, generator: np.random.Generator, lanes: int) -> Array:
        if isinstance(self._space, Discrete):
            return generator.integers(self._space.n, size=lanes)
        return generator.uniform(-1, 1, (lanes, *self._space.shape)).astype(np.float32)
