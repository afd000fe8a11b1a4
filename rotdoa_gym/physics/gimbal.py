"""The two-axis mount: how long it takes to turn, how far it tilts, and the paper's probes."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, Numeric, Record, rule
from rotdoa_gym.physics.geometry import Vector, facing, wrapped

# Under rate control, β runs from a little below the horizon, over the zenith, to the other side.
LOWEST_TILT = math.radians(-20)
HIGHEST_TILT = math.pi - LOWEST_TILT


@rule
def sweep(pan: Numeric, tilt: Numeric) -> Numeric:
    """The larger turn of the two axes, which move at once. α goes the short way round."""
    return np.maximum(np.abs(wrapped(pan)), np.abs(tilt))


@rule
def travel_s(rig: Record, pan: float, tilt: float) -> float:
    """The time to change α by `pan` and β by `tilt`."""
    return float(sweep(pan, tilt) / rig.slew_rate)


@rule
def slew(rig: Record, receiver: Record, rates: Array) -> None:
    """Turn for one dwell, at these shares of the full pan and tilt rates."""
    full_turn = rig.slew_rate * rig.dwell_s
    beta = min(max(receiver.beta + full_turn * rates[1], LOWEST_TILT), HIGHEST_TILT)
    receiver.rotations += rates[0] != 0 or beta != receiver.beta
    receiver.alpha, receiver.beta = wrapped(receiver.alpha + full_turn * rates[0]), beta
    receiver.rates[0], receiver.rates[1] = rates[0], rates[1]


@rule
def shortest_turn(alpha: float, beta: float, target: Vector) -> tuple[float, float]:
    """The (pan, tilt) that faces `target` soonest, upright or tipped over the zenith."""
    upright_alpha, upright_beta = facing(target)
    pan, tilt = wrapped(upright_alpha - alpha), upright_beta - beta
    over_pan, over_tilt = wrapped(pan + math.pi), math.pi - upright_beta - beta
    if sweep(over_pan, over_tilt) < sweep(pan, tilt):
        return over_pan, over_tilt
    return pan, tilt


def probe_poses(per_axis: int) -> Array:
    """The (α, β) of each probe, shape (Q², 2), in serpentine order: β reverses at each new α."""
    angles = (np.arange(per_axis) + 0.5) * np.pi / per_axis
    return np.array([(a, b) for i, a in enumerate(angles) for b in angles[:: -1 if i % 2 else 1]])
