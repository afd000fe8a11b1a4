"""Where a UAV is over time: a random smooth path, or a recorded one. Metres east, north and up."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.compiled.streams import between, normal
from rotdoa_gym.physics.geometry import VECTOR, store

# A small multirotor under the usual 120 m ceiling.
GROUND_RANGE_M = (50.0, 1000.0)
HEIGHT_M = (20.0, 120.0)
SPEED_M_S = (5.0, 25.0)
SIDEWAYS_M_S2 = 2.5  # Standard deviations of the accelerations and of the climb rate
FORWARD_M_S2 = 0.7
CLIMB_M_S = 1.5
MANOEUVRE_S = 3.0  # How long each of the three persists

UAV = record_type(
    position=VECTOR, heading=float, speed=float, sideways=float, forward=float, climb=float
)


@rule
def launch(uav: Record, stream: Array) -> None:
    """Start in mid-flight, at any bearing and a log-uniform range."""
    distance = math.exp(between(stream, math.log(GROUND_RANGE_M[0]), math.log(GROUND_RANGE_M[1])))
    bearing = between(stream, -math.pi, math.pi)
    height = between(stream, HEIGHT_M[0], HEIGHT_M[1])
    store(uav.position, (distance * math.sin(bearing), distance * math.cos(bearing), height))
    uav.heading = between(stream, -math.pi, math.pi)
    uav.speed = between(stream, SPEED_M_S[0], SPEED_M_S[1])
    uav.sideways, uav.forward, uav.climb = normal(stream), normal(stream), normal(stream)


@rule
def _eased(rate: float, value: float, limits: tuple[float, float], margin: float) -> float:
    """`rate`, faded out as it takes `value` to within `margin` of a limit."""
    room = limits[1] - value if rate > 0 else value - limits[0]
    return rate * min(max(room / margin, 0.0), 1.0)


@rule
def fly(uav: Record, stream: Array, step_s: float) -> None:
    """Go on for `step_s`. The three controls are Ornstein-Uhlenbeck processes of unit variance."""
    kept = math.exp(-step_s / MANOEUVRE_S)
    fresh = math.sqrt(1 - kept * kept)
    uav.sideways = kept * uav.sideways + fresh * normal(stream)
    uav.forward = kept * uav.forward + fresh * normal(stream)
    uav.climb = kept * uav.climb + fresh * normal(stream)
    uav.heading += step_s * SIDEWAYS_M_S2 * uav.sideways / uav.speed
    uav.speed += step_s * _eased(FORWARD_M_S2 * uav.forward, uav.speed, SPEED_M_S, 3.0)
    uav.position[0] += step_s * uav.speed * math.sin(uav.heading)
    uav.position[1] += step_s * uav.speed * math.cos(uav.heading)
    uav.position[2] += step_s * _eased(CLIMB_M_S * uav.climb, uav.position[2], HEIGHT_M, 10.0)


def path_knots(time_s: Array, position_m: Array) -> Array:
    """Rows of (time, position, velocity) for `replay`. The path never overshoots a fix."""
    from scipy.interpolate import PchipInterpolator  # Slow to import, and only logs need it.

    velocity = PchipInterpolator(time_s, position_m)(time_s, nu=1)
    return np.ascontiguousarray(np.column_stack([time_s, position_m, velocity]))


@rule
def replay(uav: Record, knots: Array, time_s: float) -> None:
    """Put the UAV where the cubic Hermite curve through `knots` is at `time_s`."""
    first, last = 0, len(knots) - 1
    while last - first > 1:
        middle = (first + last) // 2
        first, last = (middle, last) if knots[middle, 0] <= time_s else (first, middle)
    span_s = knots[last, 0] - knots[first, 0]
    t = min((time_s - knots[first, 0]) / span_s, 1.0)
    for axis in range(3):
        start, end = knots[first, 1 + axis], knots[last, 1 + axis]
        bend = t * (1 - t) * ((1 - t) * knots[first, 4 + axis] - t * knots[last, 4 + axis])
        uav.position[axis] = start + t * t * (3 - 2 * t) * (end - start) + span_s * bend
