"""WGS 84 positions as east, north and up from a station."""

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array

_EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)

Station = tuple[float, float, float]


def check_station(name: str, value: object) -> Station:
    latitude, longitude, height_m = checks.fixed_sequence(
        name, value, "(latitude, longitude, height_m)", 3
    )
    return (
        checks.number(f"{name}'s latitude", latitude, -90, 90),
        checks.number(f"{name}'s longitude", longitude, -180, 360),
        checks.number(f"{name}'s height_m", height_m, -1000, 100_000),
    )


def _earth_centred_m(coordinates: Array) -> Array:
    latitude, longitude, height_m = *np.radians(coordinates.T[:2]), coordinates.T[2]
    radius_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis_m = (radius_m + height_m) * np.cos(latitude)
    along_axis_m = (radius_m * (1 - _ECCENTRICITY_SQUARED) + height_m) * np.sin(latitude)
    return np.stack(
        [from_axis_m * np.cos(longitude), from_axis_m * np.sin(longitude), along_axis_m], -1
    )


def east_north_up_m(coordinates: Array, station: Station) -> Array:
    """Convert rows of (latitude°, longitude°, height in m) to metres from `station`."""
    latitude, longitude = np.radians(station[:2])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.array([np.cos(latitude) * east[1], -np.cos(latitude) * east[0], np.sin(latitude)])
    offsets_m = _earth_centred_m(coordinates) - _earth_centred_m(np.array(station))
    return np.asarray(offsets_m @ np.column_stack([east, np.cross(up, east), up]))
