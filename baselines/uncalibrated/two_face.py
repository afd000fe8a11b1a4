"""`adaptive`, with its time on the UAV shared between the array's two faces."""

from collections.abc import Mapping

import numpy as np

from baselines.fix.adaptive import Adaptive
from baselines.memoryless import first_case
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.fix.reward import FLOOR_DWELLS
from rotdoa_gym.tasks.uncalibrated.settings import UncalibratedSettings


class TwoFace(Adaptive):
    settings: UncalibratedSettings

    def __init__(self, settings: UncalibratedSettings):
        super().__init__(settings)
        self._turn_over = Action.PROBE + settings.probe_count
        self._turn_over_s = settings.turn_over_s(self._rig)
        # The two faces give the UAV's mean direction, which is half a turn-over behind it.
        self._lag_deg = np.sqrt(np.prod(settings.drift_range_deg_s)) * self._turn_over_s / 2
        # Phase errors take this much from the beam's power, and dwells make it up.
        loss = np.exp(min(np.radians(settings.phase_error_deg) ** 2, 0.5))
        self._face_dwells = np.ceil(loss * self._stay_dwells / 2)

    def _refine(self, obs: Mapping[str, Array], is_fresh: Array, left_s: Array) -> Array:
        has_listened = self._has_listened(obs, self._face_dwells)
        is_turned_over = obs["turned_over"] == 1
        return first_case(
            (is_turned_over & has_listened, lambda: self._finish(obs, is_fresh)),
            (is_turned_over, Action.STAY),
            otherwise=lambda: self._on_first_face(obs, is_fresh, left_s, has_listened),
        )

    def _on_first_face(
        self, obs: Mapping[str, Array], is_fresh: Array, left_s: Array, has_listened: Array
    ) -> Array:
        """Act as `adaptive` does, and turn over once it has listened, if that pays."""
        actions = super()._refine(obs, is_fresh, left_s)
        if not has_listened.any():
            return actions
        has_time = left_s > self._turn_over_s + 4 * self.settings.dwell_s
        is_settled = (actions != Action.ALIGN.value) & (actions < Action.PROBE.value)
        turns_over = has_listened & is_settled & has_time & self._turn_over_is_worthwhile(obs)
        return first_case((turns_over, self._turn_over), otherwise=actions)

    def _turn_over_is_worthwhile(self, obs: Mapping[str, Array]) -> Array:
        """Whether to spend the other half of the dwells upside down, and not here."""
        settings, here = self.settings, obs["peak_error_deg"] ** 2
        floor = here * obs["dwells_here"] / FLOOR_DWELLS / 2
        pan = settings.pointing_error_deg**2 * (1 - obs["peak_z"] ** 2)
        staying = np.maximum(obs["fused_error_deg"] ** 2 - here / 2, 0)
        gained = np.log((staying + floor) / (here / 2 + pan + floor + self._lag_deg**2)) / 2
        is_worthwhile = gained > settings.time_cost_per_s * self._turn_over_s
        return is_worthwhile & (not self._wants_throughput)

    def _finish(self, obs: Mapping[str, Array], is_fresh: Array) -> Array:
        return first_case((is_fresh, Action.STOP), otherwise=Action.ESTIMATE)
