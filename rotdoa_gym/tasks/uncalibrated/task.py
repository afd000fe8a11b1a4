"""An uncalibrated fix as a `KernelTask`, and its environments."""

from collections.abc import Mapping

from gymnasium.spaces import Discrete

from rotdoa_gym.envs.lane_loop import compile_lane_loop
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.single import GymEnv, with_arguments_listed
from rotdoa_gym.tasks.fix.score import score
from rotdoa_gym.tasks.fix.simulator import SIMULATOR
from rotdoa_gym.tasks.fix.station_rules import FixStationRules
from rotdoa_gym.tasks.fix.task import FixTask, RotatableArrayEnv, RotatableArrayVectorEnv
from rotdoa_gym.tasks.uncalibrated.receiver import RECEIVER, FusingReceiver, uncalibrated_layout
from rotdoa_gym.tasks.uncalibrated.settings import UncalibratedSettings


class _TwoFaceStationRules(FixStationRules):
    uses_two_faces = True


class UncalibratedTask(FixTask):
    name = "uncalibrated"
    settings_type = UncalibratedSettings
    receiver_type = FusingReceiver
    kernel = compile_lane_loop(name, RECEIVER, SIMULATOR, score)
    station_rules = _TwoFaceStationRules
    _layout = staticmethod(uncalibrated_layout)
    settings: UncalibratedSettings

    def __init__(self, arguments: Mapping[str, object]):
        super().__init__(arguments)
        self._estimates[-1] = True

    def action_space(self) -> Discrete:
        """The last action turns the array over."""
        return Discrete(super().action_space().n + 1)


@with_arguments_listed
class UncalibratedEnv(RotatableArrayEnv, GymEnv, built_in=True):
    """Find a still UAV with an array that has gain and phase errors: `RotDOA-Uncalibrated-v0`.

    It is `RotatableArrayEnv` with one more action, the last, which turns the array upside down.
    The receiver fits the direction and the array's offset to all orientations together, with
    `phase_error_deg` and `pointing_error_deg` as its priors.
    """

    task_type = UncalibratedTask


class UncalibratedVectorEnv(RotatableArrayVectorEnv, GymVectorEnv, built_in=True):
    task_type = UncalibratedTask
