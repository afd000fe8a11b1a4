"""Uniformly random actions: the floor under every comparison."""

import numpy as np
from gymnasium.spaces import Box, Discrete

from baselines.memoryless import Memoryless
from rotdoa_gym.compiled.jit import Array


class RandomPolicy(Memoryless):
    def __init__(self, space: Discrete | Box):
        self._space, self._generator = space, np.random.default_rng(0)

    def act(self, observations: Array) -> Array:
        space, lanes = self._space, len(observations)
        if isinstance(space, Discrete):
            return self._generator.integers(space.n, size=lanes)
        return self._generator.uniform(-1, 1, (lanes, *space.shape)).astype(np.float32)
