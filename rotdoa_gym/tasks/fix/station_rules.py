"""A fix on a real station, which pays the "spectrum" reward."""

import copy
from typing import cast

from rotdoa_gym.envs.station_rules import Assessment, StationRules
from rotdoa_gym.physics.geometry import angle_between
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.tasks.fix.reward import spectrum_potential
from rotdoa_gym.tasks.fix.settings import FixSettings
from rotdoa_gym.tasks.fix.state import Action, FixReceiver


class FixStationRules(StationRules):
    listen_action = Action.STAY
    simulator_arguments = ("sampler", "theta_deg", "phi_deg", "site")
    _settings: FixSettings

    def assess(self, receiver: Receiver, before: Assessment | None) -> Assessment:
        receiver, rig = cast(FixReceiver, receiver), self._rig
        best, estimate = receiver.best_peak, receiver.estimate.copy()
        threshold = detection_threshold(rig.beams)
        potential = spectrum_potential(rig, best, receiver.has_estimate, estimate)
        spent_s = receiver.elapsed_s - before.clock_s if before else 0.0
        is_late = receiver.elapsed_s >= self._settings.time_limit_s
        return Assessment(
            estimate=estimate if receiver.has_estimate else None,
            variance=best.variance + angle_between(estimate, best.direction) ** 2,
            peak=copy.copy(receiver.peak),
            detected=bool(receiver.peak.significance > threshold),
            has_source=bool(best.significance > threshold),
            clock_s=receiver.elapsed_s,
            reward_accuracy=potential - before.potential if before else 0.0,
            reward_time=-self._settings.time_cost_per_s * spent_s,
            potential=potential,
            terminated=bool(receiver.has_stopped or is_late),
        )
