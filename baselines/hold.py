"""Tracking with a fixed array: it never turns."""

import numpy as np

from baselines.policy import Policy
from rotdoa_gym.compiling import Array


class Hold(Policy):
    def act(self, observations: Array) -> Array:
        return np.zeros((len(observations), 2), np.float32)
