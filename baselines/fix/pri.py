"""PRI: visit every probe, go back to the one with the most power, and estimate there."""

from collections.abc import Mapping

import numpy as np

from baselines.memoryless import Memoryless
from baselines.reading import Reader
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.settings import Settings


def pre_rotation(obs: Mapping[str, Array], then: Action) -> Array:
    """The scan's next action, or `then` once the array has one dwell at the best probe."""
    dwells = obs["probe_dwells"]
    unvisited, best = dwells == 0, np.argmax(obs["probe_power"], axis=1)
    at_best = (dwells.max(axis=1) > 1) | (best == dwells.shape[1] - 1)
    after_scan = np.where(at_best, then, Action.PROBE + best)
    return np.where(unvisited.any(axis=1), Action.PROBE + np.argmax(unvisited, axis=1), after_scan)


class Pri(Memoryless):
    def __init__(self, settings: Settings):
        self._read = Reader(settings)

    def act(self, observations: Array) -> Array:
        obs = self._read(observations)
        return np.where(obs["has_estimate"], Action.STOP, pre_rotation(obs, Action.ESTIMATE))
