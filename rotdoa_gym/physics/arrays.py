"""An array's geometry: an even grid, or any positions in its plane. Lengths are in wavelengths."""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.rig import MAX_POSITIONS, FreeRig, Rig

MAX_SIDE = 128
MAX_ELEMENTS = 4096
MAX_FREE_APERTURE = 32.0
_LEAST_GAP, _LEAST_DEPTH = 0.01, 0.02
_GRATING_LOBE = 0.9  # Of the main lobe's power

Positions: TypeAlias = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class PlanarArray:
    """The array's geometry, as users' functions are told it."""

    shape: tuple[int, int] | None  # (M, N), the elements along x and along z, if it is a grid
    spacing: float | None
    _positions: Positions = ()  # If it is not

    @property
    def positions(self) -> Array:
        """Each element's x and z from the centre, with shape (L, 2). On a grid, x runs fastest."""
        if self.shape is None or self.spacing is None:
            return np.array(self._positions) - np.mean(self._positions, axis=0)
        rows, columns = np.divmod(np.arange(self.elements), self.shape[0])
        return self.spacing * (np.column_stack([columns, rows]) - (np.array(self.shape) - 1) / 2)

    @property
    def elements(self) -> int:
        return math.prod(self.shape) if self.shape else len(self._positions)

    @property
    def _covariance(self) -> Array:
        return self.positions.T @ self.positions / self.elements

    def nearest_grid(self) -> tuple[int, int, float]:
        """The columns, rows and spacing of a grid with about as many elements and beams."""
        if self.shape and self.spacing:
            return *self.shape, self.spacing
        columns = round(math.sqrt(self.elements))
        rows = max(round(self.elements / columns), 2)
        ratio = 144 * np.linalg.det(self._covariance) / (columns**2 - 1) / (rows**2 - 1)
        return columns, rows, round(float(ratio**0.25), 9)

    def fill(self, rig: Rig) -> None:
        """Fill in a rig's geometry."""
        rig.elements = self.elements
        rig.columns, rig.rows = self.shape or (self.elements, 1)
        rig.phase_step = 2 * math.pi * (self.spacing or 0.5)
        if self.shape:
            rig.beams, rig.spreads[:] = self.elements, np.square(self.shape) - 1
            return
        rig = cast(FreeRig, rig)
        covariance = 4 * self._covariance  # In spacings²
        rig.positions[: self.elements] = 2 * self.positions
        rig.rms_extents[:] = np.sqrt(covariance.diagonal())
        rig.cosine_correlation = -covariance[0, 1] / rig.rms_extents.prod()
        rig.spreads[:] = 12 / np.linalg.inv(covariance).diagonal()
        # By Rice's formula, noise has peaks in proportion to this. A grid has about L of them.
        rig.beams = 1 + 12 * math.sqrt(np.linalg.det(covariance))


def ring_positions(count: int, radius: float | None = None) -> Array:
    """A ring from +x round towards +z. With no radius, neighbours are half a wavelength apart."""
    turns = 2 * np.pi * np.arange(count) / count
    radius = radius or 0.25 / math.sin(math.pi / count)
    return radius * np.column_stack([np.cos(turns), np.sin(turns)])


class Sidelobes(NamedTuple):
    """The most of a source's power that a beam in another visible direction can have."""

    anywhere: float
    at_a_peak: float  # This leaves out the flank of a lobe whose peak is not visible.


@lru_cache(maxsize=64)
def sidelobes(positions: Positions) -> Sidelobes:
    from scipy import ndimage  # Slow to import

    coordinates = np.array(positions)
    # Two visible directions' cosines are at most 2 apart.
    shifts = np.linspace(-2, 2, 2 * math.ceil(80 * coordinates.std(axis=0).max()) + 1)
    along_x, along_z = np.exp(2j * np.pi * coordinates.T[:, :, None] * shifts)
    powers = np.abs(along_z.T @ along_x / len(positions)) ** 2
    lobes, middle = ndimage.label(powers > 0.5, np.ones((3, 3)))[0], len(shifts) // 2
    is_aside = (lobes != lobes[middle, middle]) & (np.hypot.outer(shifts, shifts) < 2)
    is_peak = is_aside & (powers == ndimage.maximum_filter(powers, 3))
    return Sidelobes(*(float(powers[each].max(initial=0)) for each in (is_aside, is_peak)))


def check_positions(name: str, value: object) -> Positions:
    """Check the elements' x and z, in wavelengths."""
    wanted = f"{name} must have each element's x and z, in wavelengths, with shape (L, 2)"
    positions = checks.array(name, value, float, wanted)
    if positions.ndim != 2 or positions.shape[1] != 2:
        flat = " The array is flat, so leave out y." if positions.shape[1:] == (3,) else ""
        raise InputError(f"{wanted}, not {positions.shape}.{flat}")
    checks.integer(f"the count of {name}", len(positions), 3, MAX_POSITIONS)
    gaps = np.hypot(*(positions[:, None] - positions).T)
    if gaps.max() > MAX_FREE_APERTURE:
        raise InputError(
            f"{name} span {gaps.max():.3g} wavelengths, past the limit of {MAX_FREE_APERTURE:g}. "
            "Divide lengths by the wavelength."
        )
    if close := np.argwhere(np.triu(gaps < _LEAST_GAP, 1)).tolist():
        raise InputError(
            f"{name} put the elements {close[0][0]} and {close[0][1]} in one place, under "
            f"{_LEAST_GAP} wavelengths apart. Elements count from 0."
        )
    if np.linalg.eigvalsh(np.cov(positions.T, bias=True))[0] < _LEAST_DEPTH**2:
        raise InputError(
            f"{name} lie on one line, to within {_LEAST_DEPTH} wavelengths, which measures one "
            "angle only. Spread them in both x and z."
        )
    return tuple((x, z) for x, z in positions.tolist())


def warn_of_grating_lobes(positions: Positions) -> None:
    if (share := sidelobes(positions).at_a_peak) > _GRATING_LOBE:
        warnings.warn(
            f"These positions have grating lobes, with {min(share, 1):.0%} of the main lobe's "
            "power. A source may be taken for one in quite another direction.",
            stacklevel=2,
        )


def check_shape(name: str, value: object) -> tuple[int, int]:
    """Check an environment's `array_shape`, which must have two dimensions."""
    sides = checks.fixed_sequence(name, value, "two whole numbers (M, N)", 2)
    if any(checks.number(name, side, -1e18, 1e18) == 1 for side in sides):
        raise InputError(
            f"{name} {sides} has one row, which measures one angle only. Use 2 or more."
        )
    columns, rows = (checks.integer(f"each side of {name}", side, 2, MAX_SIDE) for side in sides)
    if columns * rows > MAX_ELEMENTS:
        raise InputError(f"{name} {sides} is past the limit of {MAX_ELEMENTS} elements.")
    return columns, rows


def check_spacing(name: str, value: object) -> float:
    """Check a spacing in wavelengths, and warn if it has grating lobes."""
    spacing = checks.number(name, value, 0.05, 4)
    if spacing > 0.5:
        warnings.warn(
            f"{name}={spacing:g} is over half a wavelength, so there are grating lobes: direction "
            f"cosines beyond ±{0.5 / spacing:.2f} are taken for nearer ones.",
            stacklevel=3,
        )
    return spacing
