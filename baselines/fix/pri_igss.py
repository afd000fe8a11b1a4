"""PRI-IGSS: PRI, one turn to its estimate, then a greedy search while the dwells accumulate."""

from collections.abc import Mapping

import numpy as np

from baselines.cases import first_case
from baselines.fix.pri import pre_rotation
from baselines.memoryless import Memoryless
from baselines.reading import Reader
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.sensing.bounds import boresight_bound
from rotdoa_gym.tasks.fix.settings import FixSettings

_RISES = ("rise_plus_x", "rise_minus_x", "rise_plus_z", "rise_minus_z")


def greedy_move(obs: Mapping[str, Array]) -> Array:
    """Choose the move to the candidate with the highest spectrum. A tie goes to `STAY`."""
    rises = [obs[name] for name in _RISES]
    return np.argmax([np.zeros_like(rises[0]), *rises], axis=0)


class PriIgss(Memoryless):
    def __init__(self, settings: FixSettings):
        self.settings, self._read = settings, Reader(settings)
        # The paper chose ε for its own array. A more precise one would stop long before its bound.
        ours, papers = (boresight_bound(s.rig()[0], 1, 1) for s in (settings, FixSettings()))
        self._tolerance_deg = settings.tolerance_deg * min(np.sqrt(ours / papers), 1)

    def act(self, observations: Array) -> Array:
        obs = self._read(observations)
        return first_case(
            (obs["aligned"], lambda: self._search(obs)),
            otherwise=lambda: pre_rotation(obs, Action.ALIGN),
        )

    def _search(self, obs: Mapping[str, Array]) -> Array:
        move = greedy_move(obs)
        ends = self._converged(obs, move) | (obs["dwells_here"] >= self.settings.max_iterations)
        return first_case((ends, Action.STOP), otherwise=move)

    def _converged(self, obs: Mapping[str, Array], move: Array) -> Array:
        return (move == Action.STAY.value) & (obs["step_deg"] <= self._tolerance_deg)
