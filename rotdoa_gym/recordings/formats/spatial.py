"""SigMF's `spatial` extension, in our terms.

Its frame has +x on boresight, +y to the left and +z up, in metres. Ours has +y on boresight and +x
to the right, so our (x, y, z) is its (−y, x, z). Both take azimuth clockwise.
"""

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import Json

SPEED_OF_LIGHT_M_S = 299_792_458.0
RECORDING_FORMAT = 2  # Of the fields that begin with "rotdoa:". It adds the positions to 1.


def extensions(version: int) -> list[Json]:
    return [
        {"name": "spatial", "version": "1.0.0", "optional": True},
        {"name": "rotdoa", "version": f"{version}.0.0", "optional": True},
    ]


def geometry_fields(positions_m: Array | None, channels: int) -> Json:
    """A capture's fields for elements at these (x, z), or at unknown places."""
    if positions_m is None:
        return {"spatial:element_geometry": [{"unknown": True}] * channels}
    points = [{"point": [0.0, -x, z]} for x, z in np.round(positions_m, 9).tolist()]
    return {"spatial:element_geometry": points}


def pose_fields(azimuth_deg: float, elevation_deg: float) -> Json:
    """A capture's fields for a gimbal's pose. Past the zenith, the aperture is upside down."""
    rotation_deg = 0.0
    if elevation_deg > 90:
        azimuth_deg, elevation_deg, rotation_deg = azimuth_deg + 180, 180 - elevation_deg, 180.0
    bearing = {"azimuth": round(azimuth_deg % 360, 6), "elevation": round(elevation_deg, 6)}
    return {"spatial:aperture_bearing": bearing, "spatial:aperture_rotation": rotation_deg}


def positions_of(points: list[Json]) -> Array | None:
    """The elements' positions in our frame, shape (L, 3), or None if any is unknown."""
    if not all("point" in each for each in points):
        return None
    wanted = "each point of spatial:element_geometry must be [x, y, z]"
    theirs = checks.array(
        "spatial:element_geometry", [each["point"] for each in points], float, wanted
    )
    if theirs.shape[1:] != (3,):
        raise InputError(f"{wanted}.")
    ahead, left, up = theirs.T
    return np.column_stack([-left, ahead, up])


def pose_of(capture: Json) -> tuple[float, float] | None:
    """A capture's azimuth and elevation in degrees, or None if it has no bearing."""
    bearing = capture.get("spatial:aperture_bearing", {})
    if not bearing and "spatial:aperture_azimuth" not in capture:
        return None
    azimuth_deg = bearing.get("azimuth", capture.get("spatial:aperture_azimuth", 0))
    return (
        checks.number("the aperture's azimuth", azimuth_deg, -1e6, 1e6),
        checks.number("the aperture's elevation", bearing.get("elevation", 0), -360, 360),
    )


def roll_of(capture: Json) -> float:
    key = "spatial:aperture_rotation"
    return checks.number(key, capture.get(key, 0), -360, 360)
