"""The arguments of a fix, with a faulty array by default."""

import math
from dataclasses import dataclass

from rotdoa_gym.checks import number
from rotdoa_gym.envs.settings import argument
from rotdoa_gym.physics.gimbal import slew_time_s
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.tasks.fix.settings import FixSettings


@dataclass(frozen=True, kw_only=True)
class UncalibratedSettings(FixSettings):
    """The arguments of `RotDOA-Uncalibrated-v0`."""

    gain_error_db: float = argument(1.0, number, 0, 20)
    phase_error_deg: float = argument(10.0, number, 0, 180)

    def turn_over_s(self, rig: Rig) -> float:
        return slew_time_s(rig, 0.0, math.pi) + self.settle_s

    @property
    def fuses_poses(self) -> bool:
        return True
