"""`adaptive`, which listens for as long as the filters still gain from another dwell."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from baselines.fix.adaptive import Adaptive, Tuning
from baselines.memoryless import first_case
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.moving.settings import MovingSettings


@dataclass(frozen=True)
class MovingTuning(Tuning):
    """The search is tuned as for a still UAV, since benchmarks/tune.py finds no better here."""

    # In dwells, the stay for a UAV that moves by one sighting's error in each
    memory_length: float = 26.0
    least_dwells: float = 4  # Two show a rate, and too poorly to choose a stay by.


class MovingAdaptive(Adaptive):
    tuning: MovingTuning

    def __init__(self, settings: MovingSettings, tuning: MovingTuning | None = None):
        super().__init__(settings, tuning)
        self.tuning = tuning or MovingTuning(**asdict(self.tuning))
        self._drifting_stays = None  # Those are for a receiver that does not fit the motion.

    def _speed_deg_s(self, obs: Mapping[str, Array]) -> Array:
        return obs["speed_deg_s"]

    def _has_listened(self, obs: Mapping[str, Array], still_dwells: float) -> Array:
        """A constant-rate filter's memory falls as the root of the speed over the noise."""
        tuning = self.tuning
        speed_deg_s = np.hypot(obs["speed_deg_s"], obs["speed_error_deg_s"])
        moved = speed_deg_s * self.settings.dwell_s / np.maximum(obs["sighting_error_deg"], 1e-12)
        dwells = 1 / np.sqrt(moved / tuning.memory_length**2 + 1 / still_dwells**2)
        # Filters that start afresh at every dwell will not do better.
        has_rate = (obs["sightings"] >= tuning.least_dwells) | (obs["dwells_here"] >= still_dwells)
        return (obs["dwells_here"] >= dwells) & has_rate & (obs["peak_margin"] > 1)

    def _finish(self, obs: Mapping[str, Array], is_fresh: Array) -> Array:
        return first_case((is_fresh, Action.STOP), otherwise=Action.ESTIMATE)
