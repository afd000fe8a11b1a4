"""What a station reports."""

import math
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.directions.array import azimuth_and_elevation_deg


@dataclass(frozen=True, eq=False)
class Bearing:
    """A source's direction. Before anything is heard, the direction and the angles are NaN.

    Args:
        direction: A unit vector, east, north and up.
        azimuth_deg: Clockwise from north, from 0 to 360.
        elevation_deg: Above the horizon.
        error_deg: The RMS error to expect of it.
        elapsed_s: The real time since the call began.
    """

    direction: Array
    azimuth_deg: float
    elevation_deg: float
    error_deg: float
    elapsed_s: float


@dataclass(frozen=True, eq=False)
class Fix(Bearing):
    """The result of `Station.fix`: a `Bearing`, and whether turning the array bore it out.

    Args:
        confirmed: Whether two looks from aside heard a plane wave within 5° of the direction.
        reason: If it is not confirmed, why, and what to do. Otherwise it is empty.
    """

    confirmed: bool
    reason: str


@dataclass(frozen=True, eq=False)
class TrackPoint(Bearing):
    """One dwell of `Station.follow`: the filter's `Bearing`, and how fresh that is.

    Args:
        detected: Whether this dwell heard the UAV.
        locked: Whether the filter still has it. Otherwise the direction is where it was lost.
        confirmed: Whether looks from aside have borne this track out, as they do a fix. One that
            is only `locked` may be the radio's own noise.
    """

    detected: bool
    locked: bool
    confirmed: bool = False


def bearing_of(estimate: Array | None, variance: float, elapsed_s: float) -> Bearing:
    if estimate is None:
        return Bearing(np.full(3, math.nan), math.nan, math.nan, math.nan, elapsed_s)
    azimuth_deg, elevation_deg = azimuth_and_elevation_deg(estimate)
    error_deg = min(math.degrees(math.sqrt(variance)), 90.0)
    return Bearing(estimate, azimuth_deg % 360, elevation_deg, error_deg, elapsed_s)
