"""Where a user's elements are, and so what they can tell apart. Lengths are in wavelengths."""

import itertools
import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.physics.rig import MAX_ELEMENTS, MAX_SIDE, check_spacing

MAX_APERTURE = 100.0
_TOLERANCE = 1e-3  # Elements this near a line, a plane or a grid are on it.
_ALIASED = 0.98


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced columns along x and rows along z. `order` lists the elements x fastest."""

    columns: int
    rows: int
    spacings: tuple[float, float]
    order: Array


@dataclass(frozen=True, eq=False)
class Geometry:
    positions: Array  # (L, 3), about their centre
    name: str  # How the user described it, for messages
    grid: Grid | None

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def axes(self) -> Array:
        """Unit vectors that span the elements: one row for a line, two for a plane, or three."""
        _, _, axes = np.linalg.svd(self.positions, full_matrices=False)
        spanning = axes[np.abs(self.positions @ axes.T).max(axis=0) > _TOLERANCE]
        return (
            spanning
            * np.sign([next(x for x in axis[[0, 2, 1]] if abs(x) > 1e-6) for axis in spanning])[
                :, None
            ]
        )

    @cached_property
    def front(self) -> Array:
        """The side that a line or a plane is taken to face: +y, or failing that +z, or +x."""
        beside = (np.eye(3) - self.axes.T @ self.axes)[[1, 2, 0]]
        return next(
            (each / np.linalg.norm(each) for each in beside if each @ each > 1e-6), beside[0]
        )

    @property
    def aperture(self) -> float:
        return 2 * float(np.linalg.norm(self.positions, axis=1).max())

    def waves(self, directions: Array) -> Array:
        """The steering vectors, along a new last axis."""
        return np.exp(2j * np.pi * (directions @ self.positions.T))

    def in_front(self, direction: Array) -> Array:
        """The unit vector on the front side that gives the elements the same phases."""
        seen = self.axes.T @ (self.axes @ direction)
        whole = seen + math.sqrt(max(1 - seen @ seen, 0)) * self.front
        return whole / np.linalg.norm(whole)


def check_geometry(array_shape: object, spacing: object, positions: ArrayLike | None) -> Geometry:
    return _regular(array_shape, spacing) if positions is None else _anywhere(positions)


def _regular(array_shape: object, spacing: object) -> Geometry:
    sides = checks.several("array_shape", array_shape, "two whole numbers (M, N)", 2)
    columns, rows = (
        checks.integer("each side of array_shape", side, 1, MAX_SIDE) for side in sides
    )
    checks.integer("the number of elements in array_shape", columns * rows, 2, MAX_ELEMENTS)
    step = check_spacing("spacing", spacing)
    row, column = np.divmod(np.arange(columns * rows), columns)
    places = step * np.column_stack([column, 0 * row, row])
    grid = Grid(columns, rows, (step, step), np.arange(columns * rows))
    return Geometry(places - places.mean(axis=0), f"array_shape=({columns}, {rows})", grid)


def _anywhere(positions: ArrayLike) -> Geometry:
    wanted = "positions must have shape (L, 2) for x and z, or (L, 3), in wavelengths"
    places = checks.array("positions", positions, float, wanted)
    if places.ndim != 2 or places.shape[1] not in (2, 3):
        raise ValueError(f"{wanted}, not {places.shape}.")
    checks.integer("the number of positions", len(places), 2, MAX_ELEMENTS)
    name = f"positions of shape {places.shape}"
    places = np.insert(places, 1, 0, axis=1) if places.shape[1] == 2 else places
    geometry = Geometry(places - places.mean(axis=0), name, _grid_of(places))
    if not 10 * _TOLERANCE < geometry.aperture <= MAX_APERTURE:
        raise ValueError(
            f"positions span {geometry.aperture:.3g} wavelengths, and must span "
            f"{10 * _TOLERANCE:g} to {MAX_APERTURE:g}. Divide lengths by the wavelength."
        )
    if apart := _nearest_alias(geometry):
        warnings.warn(
            f"These positions alias: two directions whose cosines are {apart:.2f} apart give the "
            "same phases, and the one nearer the front is reported.",
            stacklevel=4,
        )
    return geometry


def _grid_of(places: Array) -> Grid | None:
    steps, counts, indices = [], [], []
    for along in (places - places.min(axis=0)).T:
        counts.append(1 + int(np.sum(np.diff(np.sort(along)) > _TOLERANCE)))
        steps.append(along.max() / (counts[-1] - 1) if counts[-1] > 1 else 1.0)
        indices.append(np.rint(along / steps[-1]))
        if np.abs(along - indices[-1] * steps[-1]).max() > _TOLERANCE:
            return None
    numbers = indices[2] * counts[0] + indices[0]
    is_full = counts[1] == 1 and np.array_equal(np.sort(numbers), range(counts[0] * counts[2]))
    return (
        Grid(counts[0], counts[2], (steps[0], steps[2]), np.argsort(numbers)) if is_full else None
    )


def _nearest_alias(geometry: Geometry) -> float | None:
    """An alias turns every baseline's phase by whole cycles, so a few short ones list them all."""
    places = geometry.positions @ geometry.axes.T
    basis: list[Array] = []
    for baseline in sorted(places[1:] - places[0], key=lambda each: each @ each):
        if np.linalg.matrix_rank(np.array([*basis, baseline]), _TOLERANCE) > len(basis):
            basis.append(baseline)
    if len(basis) < places.shape[1]:
        return None
    reaches = [min(int(2 * np.linalg.norm(each)), 8) for each in basis]
    cycles = np.array(list(itertools.product(*(range(-reach, reach + 1) for reach in reaches))))
    shifts = np.linalg.solve(basis, cycles.T).T
    lengths = np.linalg.norm(shifts, axis=1)
    levels = np.abs(geometry.waves(shifts @ geometry.axes).mean(axis=1))
    return min(
        lengths[(levels > _ALIASED) & (lengths > 0) & (lengths < 2 - _TOLERANCE)], default=None
    )


def azimuth_and_elevation_deg(direction: Array) -> tuple[float, float]:
    """From +y towards +x, which is clockwise from above; and from the x–y plane towards +z."""
    x, y, z = direction
    return math.degrees(math.atan2(x, y)), math.degrees(math.atan2(z, math.hypot(x, y)))
