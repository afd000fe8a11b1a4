"""Where a UAV is over time: a random smooth path, or a recorded one. Metres east, north and up."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record, Records, new_records
from rotdoa_gym.compiled.streams import Stream, normal, uniform_between
from rotdoa_gym.physics.geometry import StoredVector, store

# A small multirotor under the usual 120 m ceiling.
GROUND_RANGE_M = (50.0, 1000.0)
HEIGHT_M = (20.0, 120.0)
SPEED_M_S = (5.0, 25.0)
SIDEWAYS_M_S2 = 2.5  # Standard deviations of the accelerations and of the climb rate
FORWARD_M_S2 = 0.7
CLIMB_M_S = 1.5
MANOEUVRE_S = 3.0  # How long each of the three persists


class Knot(Record):
    """A fix of a recorded flight, with the path's slope there."""

    time_s: float
    position: StoredVector
    velocity: StoredVector


class Uav(Record):
    position: StoredVector
    heading: float  # Clockwise from north
    speed: float  # Over the ground
    sideways: float  # The three controls, each in standard deviations of its own
    forward: float
    climb: float


@jitable
def start_flight(uav: Uav, stream: Stream) -> None:
    """Put a UAV in mid-flight, at a uniform bearing and a log-uniform range."""
    distance = math.exp(
        uniform_between(stream, math.log(GROUND_RANGE_M[0]), math.log(GROUND_RANGE_M[1]))
    )
    bearing = uniform_between(stream, -math.pi, math.pi)
    height = uniform_between(stream, HEIGHT_M[0], HEIGHT_M[1])
    store(uav.position, (distance * math.sin(bearing), distance * math.cos(bearing), height))
    uav.heading = uniform_between(stream, -math.pi, math.pi)
    uav.speed = uniform_between(stream, SPEED_M_S[0], SPEED_M_S[1])
    uav.sideways, uav.forward, uav.climb = normal(stream), normal(stream), normal(stream)


@jitable
def _soft_limited(rate: float, value: float, limits: tuple[float, float], margin: float) -> float:
    """Scale `rate` down to zero as it takes `value` to within `margin` of a limit."""
    headroom = limits[1] - value if rate > 0 else value - limits[0]
    return rate * min(max(headroom / margin, 0.0), 1.0)


@jitable
def step_flight(uav: Uav, stream: Stream, step_s: float) -> None:
    """Fly on for `step_s`. The three controls are Ornstein-Uhlenbeck processes of variance 1."""
    correlation = math.exp(-step_s / MANOEUVRE_S)
    innovation_sigma = math.sqrt(1 - correlation * correlation)
    uav.sideways = correlation * uav.sideways + innovation_sigma * normal(stream)
    uav.forward = correlation * uav.forward + innovation_sigma * normal(stream)
    uav.climb = correlation * uav.climb + innovation_sigma * normal(stream)
    uav.heading += step_s * SIDEWAYS_M_S2 * uav.sideways / uav.speed
    uav.speed += step_s * _soft_limited(FORWARD_M_S2 * uav.forward, uav.speed, SPEED_M_S, 3.0)
    uav.position[0] += step_s * uav.speed * math.sin(uav.heading)
    uav.position[1] += step_s * uav.speed * math.cos(uav.heading)
    uav.position[2] += step_s * _soft_limited(
        CLIMB_M_S * uav.climb, uav.position[2], HEIGHT_M, 10.0
    )


def path_knots(time_s: Array, position_m: Array) -> Records[Knot]:
    """Make the knots of a monotone cubic (PCHIP) path, which never overshoots a fix."""
    from scipy.interpolate import PchipInterpolator  # Slow to import, and only logs need it.

    velocity = PchipInterpolator(time_s, position_m)(time_s, nu=1)
    knots = new_records(Knot, len(time_s))
    knots["time_s"], knots["position"], knots["velocity"] = time_s, position_m, velocity
    return knots


@jitable
def interpolate_path(uav: Uav, knots: Records[Knot], time_s: float) -> None:
    """Put the UAV where the cubic Hermite curve through `knots` is at `time_s`."""
    first, last = 0, len(knots) - 1
    while last - first > 1:
        middle = (first + last) // 2
        first, last = (middle, last) if knots[middle].time_s <= time_s else (first, middle)
    before, after = knots[first], knots[last]
    span_s = after.time_s - before.time_s
    t = min((time_s - before.time_s) / span_s, 1.0)
    for axis in range(3):
        start, end = before.position[axis], after.position[axis]
        tangent_term = t * (1 - t) * ((1 - t) * before.velocity[axis] - t * after.velocity[axis])
        uav.position[axis] = start + t * t * (3 - 2 * t) * (end - start) + span_s * tangent_term
