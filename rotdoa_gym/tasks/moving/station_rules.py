"""A fix on a real station, with the fitted rate for the check by turning."""

from dataclasses import replace
from typing import cast

from rotdoa_gym.envs.station_rules import Assessment
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.tasks.fix.station_rules import FixStationRules
from rotdoa_gym.tasks.moving.state import MovingReceiver


class MovingStationRules(FixStationRules):
    uav_moves = True

    def assess(self, receiver: Receiver, before: Assessment | None) -> Assessment:
        motion = cast(MovingReceiver, receiver).motion
        as_if_still = super().assess(receiver, before)
        return replace(as_if_still, rate=motion.rate.copy(), rate_variance=motion.rate_variance)
