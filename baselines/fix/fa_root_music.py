"""FA-Root-MUSIC: the fixed array estimates from its one dwell at home."""

import numpy as np

from baselines.memoryless import Memoryless
from rotdoa_gym import Action, read_observation
from rotdoa_gym.aliases import Array


class FaRootMusic(Memoryless):
    def act(self, observations: Array) -> Array:
        return np.where(
            read_observation(observations)["has_estimate"], Action.STOP, Action.ESTIMATE
        )
