"""FA-Root-MUSIC: the fixed array estimates from its one dwell at home."""

import numpy as np

from baselines.memoryless import Memoryless
from baselines.reading import Reader
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.settings import Settings


class FaRootMusic(Memoryless):
    def __init__(self, settings: Settings):
        self._read = Reader(settings)

    def act(self, observations: Array) -> Array:
        return np.where(self._read(observations)["has_estimate"], Action.STOP, Action.ESTIMATE)
