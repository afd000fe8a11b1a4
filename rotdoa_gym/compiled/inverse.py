"""The inverse of a covariance by Cholesky's method, on the planes and tiles of `gram`.

Cholesky's method on R stacked over I gives L over L⁻ᴴ. The two triangles share `cholesky`, column
by column, and each entry of L is cleared once it has been used. The columns are found in panels of
`TILE_ROWS`. A tile conjugates its right factor, so until it is finished a panel P is held as −P*.
"""

import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import scaled, unsigned_range
from rotdoa_gym.compiled.gram import IMAG, REAL, TILE_ROWS, add_tile, tile_columns
from rotdoa_gym.compiled.jit import jitable


@jitable
def _entry(matrix: Array, column: int, row: int) -> complex:
    return complex(matrix[REAL, column, row], matrix[IMAG, column, row])


@jitable
def _set_entry(matrix: Array, column: int, row: int, value: complex) -> None:
    matrix[REAL, column, row], matrix[IMAG, column, row] = value.real, value.imag


@jitable
def _set_minus_identity(block: Array) -> None:
    for column in range(TILE_ROWS):
        for row in range(TILE_ROWS):
            _set_entry(block, column, row, complex(-1.0 * (row == column)))


@jitable
def _complete_panel(covariance: Array, size: int, cholesky: Array, first: int) -> None:
    """Take R's own columns into the panel, and clear the rows of L that it has used up."""
    for row in unsigned_range(first, size):
        for offset in range(TILE_ROWS):
            column = np.uint64(first + offset)
            cholesky[REAL, column, row] -= covariance[REAL, row, column]
            cholesky[IMAG, column, row] += covariance[IMAG, row, column]
    for earlier in unsigned_range(0, first):
        for plane in (REAL, IMAG):
            for offset in range(TILE_ROWS):
                cholesky[plane, earlier, np.uint64(first + offset)] = 0.0


@jitable
def _fill_solver(block: Array, loading: float, columns: int, solver: Array) -> None:
    """Factor the panel's diagonal `block` as D·Dᴴ, and put −D⁻ᴴ in `solver`.

    The block then makes way for the panel's rows of I. Past `columns`, the panel is padding.
    """
    _set_minus_identity(solver)
    for k in range(TILE_ROWS):
        over_pivot = 1 / max(loading - block[REAL, k, k], loading, -1e-3 * loading)
        for later in range(k + 1, TILE_ROWS):
            ratio = scaled(_entry(block, k, later), over_pivot)
            for row in range(later, TILE_ROWS):
                change = ratio.conjugate() * _entry(block, k, row)
                _set_entry(block, later, row, _entry(block, later, row) + change)
            for row in range(k + 1):
                change = ratio * _entry(solver, row, k)
                _set_entry(solver, row, later, _entry(solver, row, later) + change)
        scale = math.sqrt(over_pivot) if k < columns else 0.0
        for row in range(k + 1):
            _set_entry(solver, row, k, scaled(_entry(solver, row, k), scale))
    _set_minus_identity(block)


@jitable
def invert(covariance: Array, size: int, loading: float, cholesky: Array, inverse: Array) -> None:
    """Compute the lower triangle of (R + loading·I)⁻¹ from R's. The three arrays have one shape.

    The loading may be negative, if the sum stays positive definite.
    """
    columns, rows = tile_columns(cholesky), covariance.shape[1]
    solvers = inverse  # Its space is free until the end.
    for first in range(0, rows, TILE_ROWS):
        for j in range(0, rows, columns):
            earliest = j if j + columns <= first else 0
            add_tile(cholesky, 0.0, cholesky, cholesky, first, j, earliest, first)
        _complete_panel(covariance, size, cholesky, first)
        _fill_solver(cholesky[:, first:, first:], loading, size - first, solvers[:, first:, first:])
        for j in range(0, rows, columns):
            add_tile(cholesky, 0.0, solvers, cholesky, first, j, first, first + TILE_ROWS)
    for i in range(0, rows, TILE_ROWS):
        for j in range(0, i + 1, columns):
            add_tile(inverse, 0.0, cholesky, cholesky, i, j, i, size)
