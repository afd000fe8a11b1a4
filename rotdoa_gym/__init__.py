"""RotDOA: Gymnasium environments in which a base station turns a planar array to find a UAV.

Importing this package registers `RotDOA-v0`, `RotDOA-Weak-v0` and `RotDOA-Track-v0`.
"""

import gymnasium

from rotdoa_gym.envs.fix.state import Action
from rotdoa_gym.envs.reading import read_observation
from rotdoa_gym.envs.single import RotatableArrayEnv, TrackingEnv
from rotdoa_gym.sensing.recordings import DirectionEstimate, crlb_deg, estimate_direction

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

for _id, _name, _arguments in (
    ("RotDOA-v0", "RotatableArray", {}),
    ("RotDOA-Weak-v0", "RotatableArray", {"snr_db": (-30.0, -20.0)}),
    ("RotDOA-Track-v0", "Tracking", {}),
):
    gymnasium.register(
        _id,
        entry_point=f"rotdoa_gym:{_name}Env",
        vector_entry_point=f"rotdoa_gym.envs.vector:{_name}VectorEnv",
        kwargs=_arguments,
    )
