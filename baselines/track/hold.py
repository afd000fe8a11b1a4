"""Tracking with a fixed array: it never turns."""

import numpy as np

from baselines.memoryless import Memoryless
from rotdoa_gym.aliases import Array


class Hold(Memoryless):
    def act(self, observations: Array) -> Array:
        return np.zeros((len(observations), 2), np.float32)
