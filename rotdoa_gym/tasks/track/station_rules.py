"""Tracking on a real station, which is paid for the error that its filter expects."""

import copy
import math
from typing import cast

from rotdoa_gym.envs.station_rules import Assessment, StationRules
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.tasks.track.score import tracking_score
from rotdoa_gym.tasks.track.settings import TrackSettings
from rotdoa_gym.tasks.track.state import TrackReceiver


class TrackStationRules(StationRules):
    follows = uav_moves = True
    listen_action = (0.0, 0.0)
    simulator_arguments = ("sampler", "flight", "clear_s", "blocked_s", "blockage_db")
    _settings: TrackSettings

    def assess(self, receiver: Receiver, before: Assessment | None) -> Assessment:
        receiver = cast(TrackReceiver, receiver)
        track, peak = receiver.track, receiver.peak
        variance, earned = 2 * track.angle_variance, 0.0
        if before and track.detected:
            score = tracking_score(
                self._rig, math.sqrt(variance), peak.source_snr, NO_ESTIMATE_ERROR
            )
            earned = score * (receiver.elapsed_s - before.clock_s)
        return Assessment(
            estimate=track.direction.copy() if track.has_estimate else None,
            variance=variance,
            peak=copy.copy(peak),
            detected=bool(track.detected),
            has_source=bool(track.locked),
            clock_s=receiver.elapsed_s,
            reward_accuracy=earned,
            rate=track.rate.copy(),
            truncated=bool(receiver.elapsed_s >= self._settings.time_limit_s),
        )
