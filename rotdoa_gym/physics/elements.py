"""An element's power gain: the paper's cos^2p, or a pattern made of two cuts."""

import math
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.geometry import Vector

CUT_ANGLES_DEG = np.linspace(-180, 180, 1441)
_CUT = (np.float64, len(CUT_ANGLES_DEG))
ELEMENT = record_type(
    has_cuts=bool,
    directivity=float,
    peak_dbi=float,
    floor_db=float,
    azimuth_db=_CUT,
    elevation_db=_CUT,
)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Attenuation below the peak at each of `CUT_ANGLES_DEG`, in the element's own frame.

    Azimuth runs from the normal towards +x (clockwise from above), and elevation towards +z.
    The two attenuations add, to between 0 and `floor_db`.
    """

    peak_dbi: float
    floor_db: float
    azimuth_db: Array
    elevation_db: Array


def pattern_3gpp() -> Pattern:
    """The element of 3GPP TR 38.901, table 7.3-1."""
    cut_db = 12 * (CUT_ANGLES_DEG / 65) ** 2
    return Pattern(peak_dbi=8.0, floor_db=30.0, azimuth_db=cut_db, elevation_db=cut_db)


def element_record(directivity: float, pattern: Pattern | None) -> Record:
    element = np.zeros(1, ELEMENT)[0]
    element.has_cuts, element.directivity = pattern is not None, directivity
    for name, value in vars(pattern).items() if pattern else ():
        element[name] = value
    return element


@rule
def _along(cut_db: Array, angle: float) -> float:
    place = (angle / (2 * math.pi) + 0.5) * (len(cut_db) - 1)
    index = min(int(place), len(cut_db) - 2)
    return float(cut_db[index] + (place - index) * (cut_db[index + 1] - cut_db[index]))


@rule
def gain(element: Record, local: Vector) -> float:
    """Power gain over isotropic, towards a unit vector in the array's frame."""
    x, y, z = local
    if element.has_cuts:
        loss_db = _along(element.azimuth_db, math.atan2(x, y))
        loss_db += _along(element.elevation_db, math.atan2(z, math.hypot(x, y)))
        return float(10 ** ((element.peak_dbi - min(max(loss_db, 0.0), element.floor_db)) / 10))
    if y <= 0:
        return 0.0
    return float(2 * (2 * element.directivity + 1) * y ** (2 * element.directivity))
