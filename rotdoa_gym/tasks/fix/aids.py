"""What helps an agent to learn a fix."""

from functools import cached_property

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Layout, NamedObservation
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.envs.training_aids import TrainingAids
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.tasks.fix.metrics import bound_deg
from rotdoa_gym.tasks.fix.reward import best_stay
from rotdoa_gym.tasks.fix.settings import FixSettings
from rotdoa_gym.tasks.fix.state import Action

_STALE_SIGMAS, _MAX_NATS = 3, 3


class FixAids(TrainingAids):
    def __init__(self, settings: FixSettings, rig: Rig, layout: Layout, actions: int):
        super().__init__()
        self._settings, self._rig, self._layout = settings, rig, layout
        # `ESTIMATE` does nothing twice, and a probe then does what `STAY` does.
        self.redundant_repeats = [Action.ESTIMATE, *range(Action.PROBE, actions)]

    @cached_property
    def _best_stay(self) -> float:
        return best_stay(self._rig, self._settings.time_cost_per_s)

    def accuracy_left(self, infos: Columns, features: Array) -> Array:
        """What perfect hardware would still gain by more dwells, and by estimating again.

        Each part is capped, so that a lost episode does not swamp the gradient.
        """
        obs = NamedObservation(self._layout, features)
        too_few_dwells = infos["crlb_deg"] / bound_deg(self._rig, infos["snr_db"], self._best_stay)
        stale_estimate = (obs["estimate_age"] > 0) * obs["peak_gap_sigmas"] / _STALE_SIGMAS
        return (
            np.log(np.maximum([too_few_dwells, stale_estimate], 1)).clip(0, _MAX_NATS).sum(axis=0)
        )
