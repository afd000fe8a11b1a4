"""RotDOA: Gymnasium environments in which a base station turns a planar array to find a UAV.

Importing this package registers their ids, such as `RotDOA-v0`.
"""

from rotdoa_gym.sensing.recordings import DirectionEstimate, crlb_deg, estimate_direction
from rotdoa_gym.tasks import read_observation, register_ids
from rotdoa_gym.tasks.fix.state import Action
from rotdoa_gym.tasks.fix.task import RotatableArrayEnv
from rotdoa_gym.tasks.track.task import TrackingEnv

__version__ = "1.0.0"
__all__ = [
    "Action",
    "DirectionEstimate",
    "RotatableArrayEnv",
    "TrackingEnv",
    "crlb_deg",
    "estimate_direction",
    "read_observation",
]

register_ids()
