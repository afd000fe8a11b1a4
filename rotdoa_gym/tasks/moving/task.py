"""A fix on a UAV that moves as a `KernelTask`, and its environments."""

from dataclasses import replace
from typing import cast

import numpy as np

from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.lane_loop import compile_lane_loop
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.envs.single import GymEnv, with_arguments_listed
from rotdoa_gym.envs.station_rules import Assessment
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.sensing.spectrum import sums_shape
from rotdoa_gym.tasks.fix.simulator import SIMULATOR
from rotdoa_gym.tasks.fix.station_rules import FixStationRules
from rotdoa_gym.tasks.fix.task import FixTask, RotatableArrayEnv, RotatableArrayVectorEnv
from rotdoa_gym.tasks.moving.receiver import (
    RECEIVER,
    MovingConstants,
    MovingReceiver,
    MovingWorkspace,
    moving_layout,
)
from rotdoa_gym.tasks.moving.score import MovingOutcome, score
from rotdoa_gym.tasks.moving.settings import MovingSettings


class MovingStationRules(FixStationRules):
    uav_moves = True

    def assess(self, receiver: Receiver, before: Assessment | None) -> Assessment:
        motion = cast(MovingReceiver, receiver).motion
        as_if_still = super().assess(receiver, before)
        return replace(as_if_still, rate=motion.rate.copy(), rate_variance=motion.rate_variance)


class MovingTask(FixTask):
    name = "moving"
    settings_type = MovingSettings
    receiver_type = MovingReceiver
    outcome_type = MovingOutcome
    kernel = compile_lane_loop(name, RECEIVER, SIMULATOR, score)
    station_rules = MovingStationRules
    keeps_lags = True
    _layout = staticmethod(moving_layout)
    _constants_type = MovingConstants
    settings: MovingSettings

    def constants(self) -> Records[MovingConstants]:
        constants = cast(Records[MovingConstants], super().constants())
        constants[0].uses_papers_receiver = self.settings.uses_papers_receiver
        return constants

    def new_workspace(self) -> MovingWorkspace:
        return MovingWorkspace(np.zeros(sums_shape(self.rigs[0]), complex))

    def typical_episode_steps(self) -> float:
        return 18

    def episode_columns(self, steps: Columns) -> Columns:
        return super().episode_columns(steps) | {"drift_deg_s": steps["drift_deg_s"][0].copy()}


@with_arguments_listed
class MovingEnv(RotatableArrayEnv, GymEnv, built_in=True):
    """Find where a UAV is now, while it drifts across the sky: `RotDOA-Moving-v0`.

    It has `RotatableArrayEnv`'s actions and reward. The receiver runs a bank of Kalman filters on
    each dwell's own peak, and the observation also holds the speed that they fit, and its error.
    """

    task_type = MovingTask


class MovingVectorEnv(RotatableArrayVectorEnv, GymVectorEnv, built_in=True):
    task_type = MovingTask
