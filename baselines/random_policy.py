"""Uniformly random actions: the floor under every comparison."""

from typing import Any

import numpy as np

from baselines.policy import Policy
from rotdoa_gym import Action
from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.settings import TrackSettings


class RandomPolicy(Policy):
    def __init__(self, settings: Any):
        super().__init__(settings)
        self._generator = np.random.default_rng(0)

    def act(self, observations: Array) -> Array:
        if isinstance(self.settings, TrackSettings):
            return self._generator.uniform(-1, 1, (len(observations), 2)).astype(np.float32)
        count = Action.PROBE + self.settings.probes_per_axis**2
        return self._generator.integers(count, size=len(observations))
