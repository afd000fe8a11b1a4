"""Turning a wanted change of pose into an action of two rates."""

import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.track.settings import FlyingSettings


def rates_for(settings: FlyingSettings, pan_deg: Array, tilt_deg: Array) -> Array:
    """The rates that make this turn soonest. With inertia, they brake in time."""
    turns_deg, step_s = np.column_stack([pan_deg, tilt_deg]), settings.step_s
    span_s: float | Array = step_s
    if accel := settings.slew_accel_deg_s2:
        # The rate r that arrives by one step and then full braking: r·step + r² / (2·accel) = turn
        span_s = (step_s + np.sqrt(step_s**2 + 2 * np.abs(turns_deg) / accel)) / 2
    return (turns_deg / (settings.slew_rate_deg_s * span_s)).clip(-1, 1).astype(np.float32)


def rate_to_stop_within(settings: FlyingSettings, angle_deg: float) -> float:
    """The highest fraction of the full rate from which the gimbal can stop in this angle."""
    accel = settings.slew_accel_deg_s2 or math.inf
    return min(math.sqrt(2 * accel * angle_deg) / settings.slew_rate_deg_s, 1.0)
