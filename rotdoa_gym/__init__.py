"""RotDOA: Gymnasium environments in which a base station turns a planar array to find a UAV.

Importing this package registers their ids, such as `RotDOA-v0`.
"""

from rotdoa_gym.batch.envs import register_task
from rotdoa_gym.batch.generators import LaneGenerators
from rotdoa_gym.batch.task import BatchTask
from rotdoa_gym.recordings.bearings.find import find_bearings
from rotdoa_gym.recordings.calibration.fitting import calibrate_array
from rotdoa_gym.recordings.calibration.gains import ArrayCalibration
from rotdoa_gym.recordings.directions.crlb import crlb_deg
from rotdoa_gym.recordings.directions.estimate import DirectionEstimate, estimate_direction
from rotdoa_gym.recordings.directions.multiple_sources import estimate_directions
from rotdoa_gym.suite import suite_tasks
from rotdoa_gym.tasks import read_observation, register_ids
from rotdoa_gym.tasks.city.task import CityEnv
from rotdoa_gym.tasks.fix.state import Action
from rotdoa_gym.tasks.fix.task import RotatableArrayEnv
from rotdoa_gym.tasks.moving.task import MovingEnv
from rotdoa_gym.tasks.multi.task import MultiEnv
from rotdoa_gym.tasks.track.task import TrackingEnv
from rotdoa_gym.tasks.uncalibrated.task import UncalibratedEnv

__version__ = "1.5.0"
__all__ = [
    "Action",
    "ArrayCalibration",
    "BatchTask",
    "CityEnv",
    "DirectionEstimate",
    "LaneGenerators",
    "MovingEnv",
    "MultiEnv",
    "RotatableArrayEnv",
    "TrackingEnv",
    "UncalibratedEnv",
    "calibrate_array",
    "crlb_deg",
    "estimate_direction",
    "estimate_directions",
    "find_bearings",
    "read_observation",
    "register_task",
    "suite_tasks",
]

register_ids()
