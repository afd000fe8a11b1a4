"""The paper's four methods, and PRI-IGSS as it is printed."""

from collections.abc import Mapping

import numpy as np

from baselines.memoryless import Memoryless, Reader, first_case
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.evaluation.policies import UnsuitedBaselineError
from rotdoa_gym.sensing.bounds import boresight_bound
from rotdoa_gym.tasks.fix.settings import FixSettings

_RISES = ("rise_plus_x", "rise_minus_x", "rise_plus_z", "rise_minus_z")


class _PapersMethod(Memoryless):
    def __init__(self, settings: FixSettings):
        self.settings, self._read = settings, Reader(settings)


class FaRootMusic(_PapersMethod):
    """FA-Root-MUSIC: the fixed array estimates from its one dwell at home."""

    def act(self, observations: Array) -> Array:
        return np.where(self._read(observations)["has_estimate"], Action.STOP, Action.ESTIMATE)


class RrRootMusic(_PapersMethod):
    """RR-Root-MUSIC: estimate and turn to the estimate, for `max_iterations` rounds."""

    def act(self, observations: Array) -> Array:
        obs = self._read(observations)
        finished = obs["has_estimate"] & (obs["estimate_age"] == 0)
        # The last round has no use for a turn.
        last_round = np.where(finished, Action.STOP, Action.ESTIMATE)
        return np.where(obs["dwells"] < self.settings.max_iterations, Action.ALIGN, last_round)


def pre_rotation(obs: Mapping[str, Array], then: Action) -> Array:
    """The scan's next action, or `then` once the array has one dwell at the best probe."""
    dwells = obs["probe_dwells"]
    unvisited, best = dwells == 0, np.argmax(obs["probe_power"], axis=1)
    at_best = (dwells.max(axis=1) > 1) | (best == dwells.shape[1] - 1)
    after_scan = np.where(at_best, then, Action.PROBE + best)
    return np.where(unvisited.any(axis=1), Action.PROBE + np.argmax(unvisited, axis=1), after_scan)


class Pri(_PapersMethod):
    """PRI: visit every probe, go back to the one with the most power, and estimate there."""

    def act(self, observations: Array) -> Array:
        obs = self._read(observations)
        return np.where(obs["has_estimate"], Action.STOP, pre_rotation(obs, Action.ESTIMATE))


def greedy_move(obs: Mapping[str, Array]) -> Array:
    """Choose the move to the candidate with the highest spectrum. A tie goes to `STAY`."""
    rises = [obs[name] for name in _RISES]
    return np.argmax([np.zeros_like(rises[0]), *rises], axis=0)


class PriIgss(_PapersMethod):
    """PRI-IGSS: PRI, one turn to its estimate, then a greedy search while the dwells accumulate."""

    def __init__(self, settings: FixSettings):
        super().__init__(settings)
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


class PriIgssPrinted(PriIgss):
    """PRI-IGSS as the paper prints it: steps in local (θ, φ), and a stop at the first stay."""

    def __init__(self, settings: FixSettings):
        if settings.search != "polar":
            raise UnsuitedBaselineError(
                "pri-igss-printed steps in (θ, φ): make the environment with search='polar'."
            )
        super().__init__(settings)

    def _converged(self, obs: Mapping[str, Array], move: Array) -> Array:
        return (move == Action.STAY) | (obs["step_deg"] <= self.settings.tolerance_deg)
