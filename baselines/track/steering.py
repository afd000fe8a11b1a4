"""Turning a wanted change of pose into the tracking task's action."""

import numpy as np

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.tasks.track.settings import TrackSettings


def rates_for(settings: TrackSettings, pan_deg: Array, tilt_deg: Array) -> Array:
    """The rates that make this turn soonest, with no overshoot."""
    full_turn_deg = settings.slew_rate_deg_s * settings.dwell_s
    return (np.column_stack([pan_deg, tilt_deg]) / full_turn_deg).clip(-1, 1).astype(np.float32)
