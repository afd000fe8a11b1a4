"""The geometry of a user's array, and its ambiguities. Lengths are in wavelengths."""

import itertools
import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.arrays import MAX_ELEMENTS, MAX_SIDE, check_spacing
from rotdoa_gym.readers.positions import named_positions

MAX_APERTURE = 100.0
_TOLERANCE = 1e-3  # Elements this near a grid are on it.
_FLAT = 0.02  # A smaller RMS depth gives a source and its mirror image all but the same phases.
_ALIAS_CORRELATION = 0.98


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced columns along x and rows along z. `order` lists the elements x fastest."""

    columns: int
    rows: int
    spacings: tuple[float, float]
    order: Array


@dataclass(frozen=True, eq=False)
class Geometry:
    """The positions of an array's elements. `grid` is None unless they are a full, even grid."""

    positions: Array  # (L, 3), about their centre
    name: str  # How the user described it, for messages
    grid: Grid | None

    def __len__(self) -> int:
        return len(self.positions)

    def only(self, elements: Array) -> "Geometry":
        """The array of just these elements, given as a mask."""
        if elements.all():
            return self
        kept = self.positions[elements]
        return Geometry(kept - kept.mean(axis=0), self.name, _grid_of(kept))

    @cached_property
    def principal_axes(self) -> tuple[Array, Array]:
        """The elements' RMS extents, largest first, and as rows, the unit vectors along them."""
        variances, vectors = np.linalg.eigh(self.positions.T @ self.positions / len(self))
        axes = vectors.T[::-1]
        signs = [np.sign(next(x for x in axis[[0, 2, 1]] if abs(x) > 0.1)) for axis in axes]
        return np.sqrt(variances[::-1].clip(0)), axes * np.c_[signs]

    @cached_property
    def axes(self) -> Array:
        """Unit vectors that span the elements: one row for a line, two for a plane, or three."""
        extents, axes = self.principal_axes
        return axes[extents > min(_FLAT, extents[0] / 10)]

    @cached_property
    def front(self) -> Array:
        """The side that the array is taken to face: nearest +y, or failing that +z, or +x.

        For a line it is level, and for a solid array it is along the thinnest axis.
        """
        if len(self.axes) == 1:
            return _level_normal(self.axes[0])
        spanning = self.axes[:2]
        normals = (np.eye(3) - spanning.T @ spanning)[[1, 2, 0]]
        # Errors in the positions tip a level array by a little, and that must not count.
        return next(each / np.linalg.norm(each) for each in normals if each @ each > 0.01)

    @property
    def aperture(self) -> float:
        """The diameter of the sphere about the centre that holds every element."""
        return 2 * float(np.linalg.norm(self.positions, axis=1).max())

    @property
    def angles(self) -> int:
        """How many angles of a direction it measures."""
        return min(len(self.axes), 2)

    @property
    def fits_one_wave(self) -> bool:
        """Whether the elements are too few to test a wave by what it leaves."""
        return len(self) < self.angles + 3

    @cached_property
    def manifold_volume(self) -> float:
        """The length or area that the steering vectors trace, in radians of RMS phase.

        It is in proportion to the count of distinct beams.
        """
        rates = 2 * np.pi * self.principal_axes[0]
        if len(self.axes) == 1:
            return float(2 * rates[0])
        projections = rates * np.roll(rates, 1)  # The areas seen along each axis
        return float(np.pi * projections.sum() * (1 if len(self.axes) == 2 else 4 / 3))

    @cached_property
    def grating_lobes(self) -> Array:
        """The shifts of direction, zero among them, that leave the steering vector as it is.

        One turns every baseline's phase by whole cycles, so a few short baselines list them all.
        """
        coordinates = self.positions @ self.axes.T
        basis: list[Array] = []
        for baseline in sorted(coordinates[1:] - coordinates[0], key=lambda each: each @ each):
            if len(basis) == len(self.axes):
                break
            if np.linalg.matrix_rank(np.array([*basis, baseline]), _TOLERANCE) > len(basis):
                basis.append(baseline)
        if len(basis) < len(self.axes):
            return np.zeros((1, 3))
        most = [min(int(2.5 * np.linalg.norm(each)), 8) for each in basis]
        cycles = np.array(list(itertools.product(*(range(-n, n + 1) for n in most))))
        shifts = np.linalg.solve(basis, cycles.T).T @ self.axes
        return shifts[np.abs(self.steering_vectors(shifts).mean(axis=1)) > _ALIAS_CORRELATION]

    def steering_vectors(self, directions: Array) -> Array:
        """exp(2πj·p·u) for directions u of shape (..., 3), with shape (..., L)."""
        return np.exp(2j * np.pi * (directions @ self.positions.T))

    def in_front(self, vectors: Array) -> Array:
        """Unit vectors, shape (..., 3), with the same parts along the array as these have.

        For a line or a plane they are on its front side. Parts too long for that are shortened.
        """
        if len(self.axes) < 3:
            vectors = vectors @ self.axes.T @ self.axes
            depths = np.sqrt((1 - np.sum(vectors**2, axis=-1, keepdims=True)).clip(0))
            vectors = vectors + depths * self.front
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

    def unaliased(self, vectors: Array) -> Array:
        """As `in_front`, for shape (n, 3), after moving each to its alias nearest the front."""
        if len(self.axes) < 3:
            aliases = (vectors @ self.axes.T @ self.axes)[:, None] + self.grating_lobes
            vectors = aliases[np.arange(len(vectors)), np.sum(aliases**2, axis=2).argmin(axis=1)]
        return self.in_front(vectors)

    def is_on_rim(self, direction: Array) -> bool:
        """Whether a direction lies along a line or a plane, at the edge of all that it can hear."""
        return len(self.axes) < 3 and bool(abs(direction @ self.front) < 1e-6)

    def tangents(self, directions: Array) -> Array:
        """For each direction, the unit vectors along which it can be measured: (n, angles, 3)."""
        if len(self.axes) < 3:
            return np.broadcast_to(self.axes, (len(directions), *self.axes.shape))
        return np.linalg.svd(directions[:, None])[2][:, 1:]


def check_geometry(array_shape: object, spacing: object, positions: ArrayLike | None) -> Geometry:
    """Make the geometry from `positions` if they are given, and otherwise from a shape."""
    return (
        _uniform_geometry(array_shape, spacing)
        if positions is None
        else _arbitrary_geometry(positions)
    )


def _uniform_geometry(array_shape: object, spacing: object) -> Geometry:
    sides = checks.fixed_sequence("array_shape", array_shape, "two whole numbers (M, N)", 2)
    columns, rows = (
        checks.integer("each side of array_shape", side, 1, MAX_SIDE) for side in sides
    )
    checks.integer("the number of elements in array_shape", columns * rows, 2, MAX_ELEMENTS)
    step = check_spacing("spacing", spacing)
    row, column = np.divmod(np.arange(columns * rows), columns)
    coordinates = step * np.column_stack([column, 0 * row, row])
    grid = Grid(columns, rows, (step, step), np.arange(columns * rows))
    return Geometry(
        coordinates - coordinates.mean(axis=0), f"array_shape=({columns}, {rows})", grid
    )


def _arbitrary_geometry(positions: ArrayLike) -> Geometry:
    wanted = "positions must have shape (L, 2) for x and z, or (L, 3), in wavelengths"
    coordinates = checks.array("positions", named_positions(positions, MAX_ELEMENTS), float, wanted)
    if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3):
        raise InputError(f"{wanted}, not {coordinates.shape}.")
    checks.integer("the number of positions", len(coordinates), 2, MAX_ELEMENTS)
    name = f"positions of shape {coordinates.shape}"
    coordinates = np.insert(coordinates, 1, 0, axis=1) if coordinates.shape[1] == 2 else coordinates
    geometry = Geometry(coordinates - coordinates.mean(axis=0), name, _grid_of(coordinates))
    if not 10 * _TOLERANCE < geometry.aperture <= MAX_APERTURE:
        raise InputError(
            f"positions span {geometry.aperture:.3g} wavelengths, and must span "
            f"{10 * _TOLERANCE:g} to {MAX_APERTURE:g}. Divide lengths by the wavelength."
        )
    lengths = np.linalg.norm(geometry.grating_lobes, axis=1)
    if separation := min(lengths[(lengths > 0) & (lengths < 2 - _TOLERANCE)], default=0):
        warnings.warn(
            f"These positions alias: two directions whose cosines are {separation:.2f} apart give "
            "the same phases, and the one nearer the front is reported.",
            stacklevel=5,
        )
    return geometry


def _grid_of(coordinates: Array) -> Grid | None:
    """Recognise elements that form a full, even grid or line along x and z, in any order."""
    steps, counts, indices = [], [], []
    for along in (coordinates - coordinates.min(axis=0)).T:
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


def azimuth_and_elevation_deg(direction: Array) -> tuple[float, float]:
    """A direction's azimuth, from +y towards +x, and its elevation, from the x–y plane to +z."""
    x, y, z = direction
    return math.degrees(math.atan2(x, y)), math.degrees(math.atan2(z, math.hypot(x, y)))


def _is_upright(axis: Array) -> bool:
    return bool(abs(axis[2]) > 0.999)


def _level_normal(axis: Array) -> Array:
    """The level unit vector across a line, on the side of +y or failing that +x."""
    across = np.cross(axis, [1, 0, 0] if _is_upright(axis) else [0, 0, 1])
    across /= np.linalg.norm(across)
    return across * np.sign(across[1] if abs(across[1]) > 0.1 else across[0])


def line_angles_deg(axis: Array, directions: Array) -> tuple[Array, Array, Array]:
    """What a line along `axis` measures: the azimuth, the elevation and the mirror's azimuth.

    An upright line gives the elevation alone. Any other gives the two azimuths, one on each of its
    sides, at which a source on the horizon would have these phases. The rest are NaN.
    """
    cosines = directions @ axis
    unknown = np.full(np.shape(cosines), math.nan)
    if _is_upright(axis):
        return unknown, np.degrees(np.arcsin(directions[..., 2].clip(-1, 1))), unknown
    level, across = math.hypot(*axis[:2]), _level_normal(axis)
    along = np.clip(cosines / level, -1, 1)
    aside = np.sqrt(1 - along**2) * np.where(directions @ across < -1e-9, -1, 1)
    azimuth_deg, mirror_deg = (
        np.degrees(np.arctan2(*(along * axis[i] / level + side * across[i] for i in (0, 1))))
        for side in (aside, -aside)
    )
    return azimuth_deg, unknown, mirror_deg


def warn_of_two_sides(axis: Array) -> None:
    """Warn of a line that does not run left to right, so that no side of it is plainly behind."""
    if abs(axis[1]) > 0.1:
        warnings.warn(
            "The elements lie in a line, which cannot tell its two sides apart. A source is as "
            "likely to be at the mirror image of its azimuth, which is mirror_azimuth_deg.",
            stacklevel=4,
        )
