"""What a track's accuracy is worth. Errors are in radians."""

import math

from rotdoa_gym.compiled.jit import Record, rule
from rotdoa_gym.sensing.bounds import boresight_bound


@rule
def tracking_score(rig: Record, error: float, snr: float, worthless: float) -> float:
    """1 for no error and 0 from `worthless` on, logarithmic in the error over one dwell's bound."""
    bound = boresight_bound(rig, snr, 1.0)
    return max(1 - math.log1p(error * error / bound) / math.log1p(worthless**2 / bound), 0.0)
