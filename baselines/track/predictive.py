"""Our best hand-written tracker: face where the filter expects the UAV, or sweep the horizon."""

from dataclasses import dataclass

import numpy as np

from baselines.memoryless import Memoryless, Reader
from baselines.track.steering import rate_to_stop_within, rates_for
from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.track.settings import TrackSettings


@dataclass(frozen=True)
class Tuning:
    """The policy's parameters, from benchmarks/tune.py, on seeds that no result uses."""

    wait_s: float = 13.0  # How long to keep facing a lost track, which is most often only blocked
    sweep_rate: float = 1.0
    braking_deg: float = 90.0  # With inertia, it sweeps no faster than it can stop from in this.
    sweep_tilt_deg: float = 15.0
    sweep_climb_deg: float = 18.4  # Later laps look this much higher and lower
    hint_margin: float = -2.3  # A peak this close to the threshold is worth turning to


class Predictive(Memoryless):
    def __init__(self, settings: TrackSettings, tuning: Tuning | None = None):
        self.settings, self._read = settings, Reader(settings)
        self.tuning = tuning or Tuning()

    def act(self, observations: Array) -> Array:
        obs, tuning = self._read(observations), self.tuning
        # Sweep the horizon, where most of the sky is, on whichever side of the zenith we are.
        laps = np.maximum(np.abs(obs["swept_deg"]) / 360 - 1, 0)
        height_deg = tuning.sweep_tilt_deg + tuning.sweep_climb_deg * np.sin(2.4 * laps)
        tilt_deg = np.where(obs["tilt_deg"] > 90, 180 - height_deg, height_deg) - obs["tilt_deg"]
        sweep = rates_for(self.settings, tilt_deg, tilt_deg)
        sweep[:, 0] = min(tuning.sweep_rate, rate_to_stop_within(self.settings, tuning.braking_deg))
        follow = rates_for(self.settings, obs["next_pan_deg"], obs["next_tilt_deg"])
        check = rates_for(self.settings, obs["peak_pan_deg"], obs["peak_tilt_deg"])
        follows = (obs["locked"] == 1) | (
            (obs["has_estimate"] == 1) & (obs["unseen_s"] < tuning.wait_s)
        )
        checks = obs["peak_margin"] > tuning.hint_margin
        return np.select([follows[:, None], checks[:, None]], [follow, check], sweep)
