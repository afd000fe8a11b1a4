"""Look round for the loudest wave, go back to it, face it, and listen.

It looks from the probes in a tuned order, and passes over any that would show too little of the sky
in which a louder wave could hide. Facing the wave, and finding one that is faint, are `adaptive`'s.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from baselines.fix.adaptive import Adaptive, Tuning
from baselines.memoryless import first_case
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.city.settings import CitySettings

_SAME_WAVE_DEG = 10.0


@dataclass(frozen=True)
class SurveyTuning(Tuning):
    probe_order: tuple[int, ...] = (5, 2, 1, 3, 6, 8, 0)
    tentative_margin: float = -1.99
    turn_gain_weight: float = 0.73
    min_hidden: float = 0.1  # The least part of the sky that is worth a look
    sure_share: float = 0.2  # A wave in this top share of the range of SNRs is the direct one.
    turn_weight_per_s: float = 0.41  # Going back, a turn's time against its cosine to the wave
    max_look_dwells: float = 12  # After so many, it no longer goes back.
    listen_weight: float = 0.85  # Scales the stay that is best in free space
    max_misfit_db: float = 10.0  # Past this, more dwells do not help.


class Survey(Adaptive):
    tuning: SurveyTuning

    def __init__(self, settings: CitySettings, tuning: SurveyTuning | None = None):
        super().__init__(settings, tuning or SurveyTuning())
        self._stay_dwells *= self.tuning.listen_weight
        # One number is the episode's own SNR, which no policy may know.
        low_db, high_db = settings.snr_db
        self._sure_db = high_db - self.tuning.sure_share * (high_db - low_db)
        if low_db == high_db:
            self._sure_db = np.inf

    def _choose(self, obs: Mapping[str, Array]) -> Array:
        tuning = self.tuning
        is_unseen = (obs["probe_dwells"] == 0) & (obs["probe_hidden"] > tuning.min_hidden)
        is_unseen = is_unseen[:, self._probe_order]
        is_unsure = (obs["best_level_db"] <= self._sure_db) & (obs["best_waves"] > 0)
        has_time = obs["time_used"] < 0.5
        is_elsewhere = obs["best_peak_gap_deg"] > _SAME_WAVE_DEG
        turn_s = obs["probe_turn_s"]
        nearest = (obs["probe_towards_best"] - tuning.turn_weight_per_s * turn_s).argmax(axis=1)
        is_at_nearest = turn_s[np.arange(len(nearest)), nearest] == 0
        goes_back = is_elsewhere & ~is_at_nearest & (obs["dwells"] < tuning.max_look_dwells)

        def look() -> Array:
            return Action.PROBE.value + self._probe_order[is_unseen.argmax(axis=1)]

        return first_case(
            (has_time & is_unsure & is_unseen.any(axis=1), look),
            (has_time & goes_back, Action.PROBE.value + nearest),
            otherwise=lambda: Adaptive._choose(self, obs),
        )

    def _refine(self, obs: Mapping[str, Array], is_fresh: Array, left_s: Array) -> Array:
        actions = super()._refine(obs, is_fresh, left_s)
        gives_up = (actions == Action.STAY.value) & (obs["misfit_db"] > self.tuning.max_misfit_db)
        return first_case((gives_up, lambda: self._finish(obs, is_fresh)), otherwise=actions)

    def _finish(self, obs: Mapping[str, Array], is_fresh: Array) -> Array:
        return first_case((is_fresh, Action.STOP), otherwise=Action.ESTIMATE)
