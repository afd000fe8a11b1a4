"""RR-Root-MUSIC: estimate and turn to the estimate, for `max_iterations` rounds."""

import numpy as np

from baselines.memoryless import Memoryless
from baselines.reading import Reader
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.fix.settings import FixSettings


class RrRootMusic(Memoryless):
    def __init__(self, settings: FixSettings):
        self.settings, self._read = settings, Reader(settings)

    def act(self, observations: Array) -> Array:
        obs = self._read(observations)
        finished = obs["has_estimate"] & (obs["estimate_age"] == 0)
        # The last round has no use for a turn.
        last_round = np.where(finished, Action.STOP, Action.ESTIMATE)
        return np.where(obs["dwells"] < self.settings.max_iterations, Action.ALIGN, last_round)
