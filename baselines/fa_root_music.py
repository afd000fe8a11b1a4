"""FA-Root-MUSIC: the fixed array estimates from its one dwell at home."""

import numpy as np

from baselines.policy import Policy
from rotdoa_gym import Action, read_observation
from rotdoa_gym.compiling import Array


class FaRootMusic(Policy):
    def act(self, observations: Array) -> Array:
        return np.where(
            read_observation(observations)["has_estimate"], Action.STOP, Action.ESTIMATE
        )
