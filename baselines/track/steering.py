"""Turning a wanted change of pose into an action of two rates."""

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.track.settings import FlyingSettings


def rates_for(settings: FlyingSettings, pan_deg: Array, tilt_deg: Array) -> Array:
    """The rates that make this turn soonest, with no overshoot."""
    full_turn_deg = settings.slew_rate_deg_s * settings.step_s
    return (np.column_stack([pan_deg, tilt_deg]) / full_turn_deg).clip(-1, 1).astype(np.float32)
