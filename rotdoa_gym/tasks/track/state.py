"""The constants, world and receiver state of tracking."""

import numpy as np

from rotdoa_gym.compiled.jit import record_type
from rotdoa_gym.envs.lane import RECEIVER_FIELDS
from rotdoa_gym.physics.flight import UAV
from rotdoa_gym.physics.world import WORLD_FIELDS
from rotdoa_gym.sensing.peak import PEAK
from rotdoa_gym.sensing.tracker import TRACK

CONSTANTS = record_type(
    time_limit_s=float, block_chance=float, clear_chance=float, blockage_db=float
)
WORLD = record_type(
    **WORLD_FIELDS, uav=UAV, start_s=float, reference_snr_db=float, clear_snr_db=float
)
RECEIVER = record_type(
    **RECEIVER_FIELDS,
    rates=(np.float64, 2),
    swept=float,  # The change of α since the last detection
    peak=PEAK,
    track=TRACK,
)
