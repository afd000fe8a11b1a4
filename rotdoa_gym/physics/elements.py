"""An element's power gain: the paper's cos^2p, a pattern made of two cuts, or a sampled one."""

import math
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.geometry import Vector

CUT_ANGLES_DEG = np.linspace(-180, 180, 1441)
_DEAF_DB = 60  # This far below the peak, an element is taken to hear nothing.
_CUT = (np.float64, len(CUT_ANGLES_DEG))
# Elevations and azimuths 0.5° apart, so that interpolation is 0.015 dB out on a beam 10° wide.
GRID_SHAPE = (361, 721)
COSINE, CUTS, GRID = 0, 1, 2
ELEMENT = record_type(
    kind=int,
    hears_behind=bool,
    directivity=float,
    peak_dbi=float,
    floor_db=float,
    azimuth_db=_CUT,
    elevation_db=_CUT,
    grid_dbi=(np.float32, GRID_SHAPE),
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


def fill_element(element: Record, directivity: float, pattern: Pattern | Array | None) -> None:
    """An array is the gain in dBi at `grid_directions`. Unused, the grid takes no memory."""
    element.directivity = directivity
    if isinstance(pattern, Pattern):
        element.kind, element.hears_behind = CUTS, True
        for name, value in vars(pattern).items():
            element[name] = value
    elif pattern is not None:
        element.kind, element.grid_dbi = GRID, pattern
        behind_dbi = pattern[grid_directions()[..., 1] < -1e-9]
        element.hears_behind = behind_dbi.max() > pattern.max() - _DEAF_DB


@rule
def _cell(share: float, points: int) -> tuple[int, float]:
    """The point before this share of the way along so many, and how far on it is to the next."""
    place = share * (points - 1)
    index = min(int(place), points - 2)
    return index, place - index


@rule
def _along(values_db: Array, angle: float) -> float:
    index, further = _cell(angle / (2 * math.pi) + 0.5, len(values_db))
    return float(values_db[index] + further * (values_db[index + 1] - values_db[index]))


@rule
def gain(element: Record, local: Vector) -> float:
    """Power gain over isotropic, towards a unit vector in the array's frame."""
    x, y, z = local
    if element.kind == COSINE:
        return (
            float(2 * (2 * element.directivity + 1) * y ** (2 * element.directivity))
            if y > 0
            else 0.0
        )
    azimuth, elevation = math.atan2(x, y), math.atan2(z, math.hypot(x, y))
    if element.kind == CUTS:
        loss_db = _along(element.azimuth_db, azimuth) + _along(element.elevation_db, elevation)
        return float(10 ** ((element.peak_dbi - min(max(loss_db, 0.0), element.floor_db)) / 10))
    row, further = _cell(elevation / math.pi + 0.5, GRID_SHAPE[0])
    below = _along(element.grid_dbi[row], azimuth)
    above = _along(element.grid_dbi[row + 1], azimuth)
    return float(10 ** ((below + further * (above - below)) / 10))
