"""An uncalibrated fix as a `Task`, and its environments."""

from collections.abc import Mapping

from gymnasium.spaces import Discrete

from rotdoa_gym.envs.scoring import Columns, Listener, Oracle
from rotdoa_gym.envs.single import GymEnv
from rotdoa_gym.envs.vector import GymVectorEnv
from rotdoa_gym.tasks.fix.oracle import oracle
from rotdoa_gym.tasks.fix.task import FixTask, RotatableArrayEnv, RotatableArrayVectorEnv
from rotdoa_gym.tasks.uncalibrated.observation import LAST, uncalibrated_layout
from rotdoa_gym.tasks.uncalibrated.rules import advance
from rotdoa_gym.tasks.uncalibrated.settings import UncalibratedSettings
from rotdoa_gym.tasks.uncalibrated.state import RECEIVER


class UncalibratedTask(FixTask):
    name, settings_type, receiver_type = "uncalibrated", UncalibratedSettings, RECEIVER
    _kernel = staticmethod(advance)
    _layout = staticmethod(uncalibrated_layout)
    _extra_fields = len(LAST)
    settings: UncalibratedSettings

    def __init__(self, arguments: Mapping[str, object]):
        super().__init__(arguments)
        self._estimates[-1] = True

    def action_space(self) -> Discrete:
        """The last action turns the array over."""
        return Discrete(super().action_space().n + 1)

    def oracle(self, columns: Columns, threads: int = 1, progress: Listener = None) -> Oracle:
        return oracle(self.settings, self.rigs[0], columns, self.settings.turn_over_s)


class UncalibratedEnv(RotatableArrayEnv, GymEnv):
    """Find a UAV with a faulty array. See docs/rotdoa-uncalibrated-v0.md for the arguments."""

    task_type = UncalibratedTask


class UncalibratedVectorEnv(RotatableArrayVectorEnv, GymVectorEnv):
    task_type = UncalibratedTask
