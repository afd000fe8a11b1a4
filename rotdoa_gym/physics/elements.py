"""An element's power gain: the paper's cos^2p, a pattern made of two cuts, or a sampled one."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Floats, Record, SingleFloats
from rotdoa_gym.physics.geometry import Vector

MIN_GAIN = 1e-10  # The least that is reported in decibels
CUT_ANGLES_DEG = np.linspace(-180, 180, 1441)
_NEGLIGIBLE_DB = 60  # This far below the peak, an element is taken to hear nothing.
# Elevations and azimuths 0.5° apart, so that interpolation is 0.015 dB out on a beam 10° wide.
GRID_SHAPE = (361, 721)
COSINE, CUTS, GRID = 0, 1, 2


class Element(Record):
    kind: int  # `COSINE`, `CUTS` or `GRID`, which says which of the fields below hold
    has_back_lobe: bool
    directivity: float  # The cosine element's p
    peak_dbi: float  # These four are a `Pattern`'s.
    floor_db: float
    azimuth_db: Annotated[Floats, len(CUT_ANGLES_DEG)]
    elevation_db: Annotated[Floats, len(CUT_ANGLES_DEG)]
    grid_dbi: Annotated[SingleFloats, GRID_SHAPE]  # At `grid_directions`


@dataclass(frozen=True, eq=False)
class Pattern:
    """An antenna pattern as two cuts, each the attenuation below the peak at `CUT_ANGLES_DEG`.

    Azimuth runs from the normal towards +x (clockwise from above), and elevation towards +z. The
    two attenuations add, to between 0 and `floor_db`.
    """

    peak_dbi: float
    floor_db: float
    azimuth_db: Array
    elevation_db: Array


def pattern_3gpp() -> Pattern:
    """The element of 3GPP TR 38.901, table 7.3-1."""
    cut_db = 12 * (CUT_ANGLES_DEG / 65) ** 2
    return Pattern(peak_dbi=8.0, floor_db=30.0, azimuth_db=cut_db, elevation_db=cut_db)


def grid_directions() -> Array:
    """The unit vectors at which a pattern is sampled, shape (*GRID_SHAPE, 3)."""
    elevation = np.linspace(-math.pi / 2, math.pi / 2, GRID_SHAPE[0])[:, None]
    azimuth = np.linspace(-math.pi, math.pi, GRID_SHAPE[1])
    parts = (
        np.cos(elevation) * np.sin(azimuth),
        np.cos(elevation) * np.cos(azimuth),
        np.sin(elevation),
    )
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def fill_element(element: Element, directivity: float, pattern: Pattern | Array | None) -> None:
    """Fill in an element from a `Pattern`, or from gains in dBi at `grid_directions`.

    With None for either, it is the cosine element. A grid that is never written takes no memory.
    """
    element.directivity = directivity
    if isinstance(pattern, Pattern):
        element.kind, element.has_back_lobe = CUTS, True
        element.peak_dbi, element.floor_db = pattern.peak_dbi, pattern.floor_db
        element.azimuth_db, element.elevation_db = pattern.azimuth_db, pattern.elevation_db
    elif pattern is not None:
        element.kind, element.grid_dbi = GRID, pattern
        behind_dbi = pattern[grid_directions()[..., 1] < -1e-9]
        element.has_back_lobe = behind_dbi.max() > pattern.max() - _NEGLIGIBLE_DB


@jitable
def _interpolation_cell(position: float, points: int) -> tuple[int, float]:
    """For a `position` from 0 to 1 along so many points: the index before, and the fraction on."""
    scaled = position * (points - 1)
    index = min(int(scaled), points - 2)
    return index, scaled - index


@jitable
def _interpolate_cut(values_db: Array, angle: float) -> float:
    """Interpolate linearly in values that are evenly spaced over angles from −π to π."""
    index, fraction = _interpolation_cell(angle / (2 * math.pi) + 0.5, len(values_db))
    return float(values_db[index] + fraction * (values_db[index + 1] - values_db[index]))


@jitable
def gain(element: Element, local: Vector) -> float:
    """The power gain over isotropic, towards a unit vector in the array's frame.

    The cosine element's is 2(2p + 1)·cos^2p θ in front, and 0 behind.
    """
    x, y, z = local
    if element.kind == COSINE:
        if y > 0:
            return float(2 * (2 * element.directivity + 1) * y ** (2 * element.directivity))
        return 0.0
    azimuth, elevation = math.atan2(x, y), math.atan2(z, math.hypot(x, y))
    if element.kind == CUTS:
        loss_db = _interpolate_cut(element.azimuth_db, azimuth)
        loss_db += _interpolate_cut(element.elevation_db, elevation)
        return float(10 ** ((element.peak_dbi - min(max(loss_db, 0.0), element.floor_db)) / 10))
    row, fraction = _interpolation_cell(elevation / math.pi + 0.5, GRID_SHAPE[0])
    below = _interpolate_cut(element.grid_dbi[row], azimuth)
    above = _interpolate_cut(element.grid_dbi[row + 1], azimuth)
    return float(10 ** ((below + fraction * (above - below)) / 10))
