"""A UAV that crosses the sky at a steady angular speed, with a heading that wanders."""

import math

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record
from rotdoa_gym.compiled.streams import Stream, normal, uniform
from rotdoa_gym.physics.flight import MANOEUVRE_S
from rotdoa_gym.physics.geometry import (
    StoredVector,
    Vector,
    add_scaled,
    cross,
    load,
    pose_facing,
    rotated,
    store,
    to_global,
)

TURN_RATE = math.radians(10)  # The RMS of the heading's rate, much as in our flights
# The path is made of arcs this long, so that it is the same whenever a policy happens to listen.
_ARC_S = 0.1
_CORRELATION = math.exp(-_ARC_S / MANOEUVRE_S)
_INNOVATION_SIGMA = math.sqrt(1 - _CORRELATION**2)


class Drift(Record):
    """A path on the whole sphere. The UAV is on it, or on its mirror image in the horizon."""

    stream: Stream
    speed: float  # In rad/s
    side: float  # Of the horizon: 1 for above
    arcs: int  # Flown so far
    position: StoredVector  # These three are at the present arc's start.
    heading: StoredVector
    turn_rate: float


@jitable
def start_drift(drift: Drift, direction: Vector, slowest: float, fastest: float) -> None:
    """Set off level from `direction`, to either side, at a log-uniform speed."""
    drift.speed = slowest * (fastest / slowest) ** uniform(drift.stream)
    drift.side, drift.arcs = (1.0 if direction[2] > -1e-12 else -1.0), 0
    to_right = math.copysign(1.0, uniform(drift.stream) - 0.5)
    alpha, beta = pose_facing(direction)
    store(drift.position, direction)
    store(drift.heading, to_global(alpha, beta, (to_right, 0.0, 0.0)))
    drift.turn_rate = TURN_RATE * normal(drift.stream)


@jitable
def _angular_velocity(drift: Drift) -> Vector:
    """The rotation that carries the UAV and its heading along the present arc, in rad/s."""
    position = load(drift.position)
    turning = add_scaled((0.0, 0.0, 0.0), drift.turn_rate, position)
    return add_scaled(turning, drift.speed, cross(position, load(drift.heading)))


@jitable
def direction_at(drift: Drift, time_s: float) -> Vector:
    """Fly on to `time_s`, which must not be before the last call's, and return the direction."""
    while (drift.arcs + 1) * _ARC_S <= time_s:
        velocity = _angular_velocity(drift)
        store(drift.position, rotated(load(drift.position), velocity, _ARC_S))
        store(drift.heading, rotated(load(drift.heading), velocity, _ARC_S))
        innovation = _INNOVATION_SIGMA * TURN_RATE * normal(drift.stream)
        drift.turn_rate = _CORRELATION * drift.turn_rate + innovation
        drift.arcs += 1
    x, y, z = rotated(load(drift.position), _angular_velocity(drift), time_s - drift.arcs * _ARC_S)
    return x, y, math.copysign(z, drift.side)
