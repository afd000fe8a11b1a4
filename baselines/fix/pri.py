"""PRI: visit every probe, go back to the one with the most power, and estimate there."""

from collections.abc import Mapping

import numpy as np

from baselines.memoryless import Memoryless
from rotdoa_gym import Action, read_observation
from rotdoa_gym.aliases import Array


def pre_rotation(obs: Mapping[str, Array], then: Action) -> Array:
    """The scan's next action, or `then` once the array has one dwell at the best probe."""
    dwells = obs["probe_dwells"]
    unvisited, best = dwells == 0, np.argmax(obs["probe_power"], axis=1)
    at_best = (dwells.max(axis=1) > 1) | (best == dwells.shape[1] - 1)
    after_scan = np.where(at_best, then, Action.PROBE + best)
    return np.where(unvisited.any(axis=1), Action.PROBE + np.argmax(unvisited, axis=1), after_scan)


class Pri(Memoryless):
    def act(self, observations: Array) -> Array:
        obs = read_observation(observations)
        return np.where(obs["has_estimate"], Action.STOP, pre_rotation(obs, Action.ESTIMATE))
