"""The actions, constants and receiver state of a fix."""

from enum import IntEnum

import numpy as np
from numpy.typing import DTypeLike

from rotdoa_gym.compiled.jit import record_type
from rotdoa_gym.envs.lane import RECEIVER_FIELDS
from rotdoa_gym.envs.settings import MAX_PROBES_PER_AXIS
from rotdoa_gym.physics.geometry import VECTOR
from rotdoa_gym.physics.world import WORLD_FIELDS
from rotdoa_gym.sensing.igss import SEARCH, SEARCH_RULES
from rotdoa_gym.sensing.peak import PEAK


class Action(IntEnum):
    """The actions of `RotDOA-v0`. Probe q is `Action.PROBE + q`."""

    STAY = 0
    PLUS_X = 1
    MINUS_X = 2
    PLUS_Z = 3
    MINUS_Z = 4
    WIDEN = 5
    ESTIMATE = 6
    ALIGN = 7
    STOP = 8
    PROBE = 9


MIN_REFINEMENT = -3
# Where the array is, when not at a probe.
AT_HOME, ELSEWHERE = -1, -2
_PROBES = MAX_PROBES_PER_AXIS**2

WORLD = record_type(**WORLD_FIELDS)
CONSTANTS = record_type(
    probes=int,
    probe_poses=(np.float64, (_PROBES, 2)),
    probe_normals=(np.float64, (_PROBES, 3)),
    search=SEARCH_RULES,
    settle_s=float,
    root_music_s=float,
    time_limit_s=float,
    time_cost_per_s=float,
    pays_by_spectrum=bool,
    has_users_estimator=bool,
)
FIX_RECEIVER_FIELDS: dict[str, DTypeLike] = {
    **RECEIVER_FIELDS,
    "place": int,
    "has_estimate": bool,
    "aligned": bool,
    "estimate": VECTOR,
    "estimate_age": int,
    "root_music": (np.float64, 2),
    "search": SEARCH,
    "peak": PEAK,  # At this orientation
    "earlier": PEAK,  # The best of all orientations before it
    "home_dwells": int,
    "probe_dwells": (np.int64, _PROBES),
    "probe_power": (np.float64, _PROBES),
    "probe_significance": (np.float64, _PROBES),
}
RECEIVER = record_type(**FIX_RECEIVER_FIELDS)
