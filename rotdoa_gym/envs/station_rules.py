"""What a task must say, to run on a real station. There is no truth to score against there."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.physics.geometry import ZERO, Vector
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.sensing.receiver import Receiver


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a receiver believes after a step, and what that step earns by its own account."""

    estimate: Array | None  # East, north and up
    variance: float  # The mean square error that it expects of the estimate, in rad²
    peak: Peak  # At this pose
    detected: bool  # At this pose
    has_source: bool  # It has heard a source, and has not lost it since.
    clock_s: float  # The receiver's
    reward_accuracy: float = 0.0
    reward_time: float = 0.0
    potential: float = 0.0  # For a reward that is the rise of one
    terminated: bool = False
    truncated: bool = False
    rate: Vector = ZERO  # The estimate's, in rad/s, if the receiver fits one
    rate_variance: float = 0.0


class StationRules(ABC):
    # The station follows the UAV, and the receiver's clock is the real time.
    follows: ClassVar[bool] = False
    # Its receiver expects the UAV to move, so a simulated one does.
    uav_moves: ClassVar[bool] = False
    # It cancels the array's phase errors by turning the array over, so the gimbal must allow that.
    uses_two_faces: ClassVar[bool] = False
    # The action that takes one more dwell at the same pose
    listen_action: ClassVar[int | tuple[float, ...]]
    # The arguments that describe the simulated world, and would do nothing
    simulator_arguments: ClassVar[tuple[str, ...]]

    def __init__(self, settings: Settings, rig: Rig):
        self._settings, self._rig = settings, rig

    @abstractmethod
    def assess(self, receiver: Receiver, before: Assessment | None) -> Assessment:
        """Assess the receiver after a step, or after a reset if there is nothing `before`."""
