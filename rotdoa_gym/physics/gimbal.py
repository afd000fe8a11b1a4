"""The two-axis mount: how long it takes to turn, how far it tilts, and the paper's probes."""

import math

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.geometry import Vector, pose_facing, wrapped
from rotdoa_gym.physics.rig import Rig

# Under rate control, β runs from a little below the horizon, over the zenith, to the other side.
LOWEST_TILT = math.radians(-20)
HIGHEST_TILT = math.pi - LOWEST_TILT
MAX_PROBES_PER_AXIS = 16
MAX_PROBES = MAX_PROBES_PER_AXIS**2


class Pose(Record):
    alpha: float  # The pan, anticlockwise from north
    beta: float  # The tilt, up from the horizon


@jitable
def slew_angle(pan: Numeric, tilt: Numeric) -> Numeric:
    """The larger turn of the two axes, which move at once. α goes the short way round."""
    return np.maximum(np.abs(wrapped(pan)), np.abs(tilt))


@jitable
def slew_time_s(rig: Rig, pan: float, tilt: float) -> float:
    """The time to change α by `pan` and β by `tilt`, from rest to rest."""
    angle, ramp_s = slew_angle(pan, tilt), rig.slew_rate / rig.slew_accel
    if angle < rig.slew_rate * ramp_s:  # It must brake before it reaches the top rate.
        return 2 * math.sqrt(angle / rig.slew_accel)
    return float(angle / rig.slew_rate + ramp_s)


@jitable
def ramped(rate: Numeric, wanted: Numeric, most_change: float) -> tuple[Numeric, Numeric]:
    """Ramp a rate towards `wanted` for one step. Return its last value, and its mean."""
    final = np.minimum(np.maximum(wanted, rate - most_change), rate + most_change)
    return final, final - (final - rate) * np.abs(final - rate) / (2 * most_change)


@jitable
def shortest_turn(alpha: float, beta: float, target: Vector) -> tuple[float, float]:
    """The (pan, tilt) that faces `target` soonest, upright or tipped over the zenith."""
    upright_alpha, upright_beta = pose_facing(target)
    pan, tilt = wrapped(upright_alpha - alpha), upright_beta - beta
    over_pan, over_tilt = wrapped(pan + math.pi), math.pi - upright_beta - beta
    if slew_angle(over_pan, over_tilt) < slew_angle(pan, tilt):
        return over_pan, over_tilt
    return pan, tilt


def probe_poses(per_axis: int) -> Array:
    """The (α, β) of each probe, shape (Q², 2), in serpentine order: β reverses at each new α."""
    angles = (np.arange(per_axis) + 0.5) * np.pi / per_axis
    return np.array([(a, b) for i, a in enumerate(angles) for b in angles[:: -1 if i % 2 else 1]])


def check_probes(name: str, value: object) -> tuple[tuple[float, float], ...]:
    """Check a scan's poses, as pairs (α, β) in degrees."""
    wanted = f"{name} must be a list of poses (α, β) in degrees, such as [(0, 10), (90, 10)]"
    poses = np.atleast_2d(checks.array(name, value, float, wanted))
    if poses.ndim != 2 or poses.shape[1] != 2:
        raise InputError(f"{wanted}, not of shape {poses.shape}.")
    checks.integer(f"the count of {name}", len(poses), 1, MAX_PROBES)
    tilts_deg = np.degrees([LOWEST_TILT, HIGHEST_TILT]).round().tolist()
    return tuple(
        (
            checks.number(f"each pan α of {name}", alpha_deg, -360, 360),
            checks.number(f"each tilt β of {name}", beta_deg, *tilts_deg),
        )
        for alpha_deg, beta_deg in poses.tolist()
    )
