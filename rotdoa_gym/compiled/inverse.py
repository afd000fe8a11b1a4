"""The inverse of a covariance by Cholesky's method, on the planes and tiles of `gram`."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import unsigned_range
from rotdoa_gym.compiled.gram import IMAG, REAL, TILE_ROWS, add_tile, tile_columns
from rotdoa_gym.compiled.jit import jitable


@jitable
def _finish_column(covariance: Array, loading: float, cholesky: Array, k: int, size: int) -> None:
    """Complete column k of the stacked factor.

    `cholesky[:, k]` comes in as the conjugate of what earlier blocks subtract from this column.
    """
    block, re, im = k - k % TILE_ROWS, cholesky[REAL, k], cholesky[IMAG, k]
    for row in range(block):
        re[row] = -re[row]
    for row in unsigned_range(block, k):
        re[row] = im[row] = 0.0
    for row in unsigned_range(k, size):
        re[row] = covariance[REAL, row, k] - re[row]
        im[row] += covariance[IMAG, row, k]
    pivot = re[k] + loading
    for earlier in range(block, k):
        x, y = cholesky[REAL, earlier], cholesky[IMAG, earlier]
        a, b, x[k], y[k] = x[k], y[k], 0.0, 0.0
        pivot -= a * a + b * b
        for row in range(size):
            re[row] -= a * x[row] + b * y[row]
            im[row] -= a * y[row] - b * x[row]
    re[k], im[k], scale = 1.0, 0.0, 1 / math.sqrt(max(pivot, loading, -1e-3 * loading))
    for row in range(size):
        re[row] *= scale
        im[row] *= scale
    for earlier in range(block):
        cholesky[REAL, earlier, k] = cholesky[IMAG, earlier, k] = 0.0


@jitable
def invert(covariance: Array, size: int, loading: float, cholesky: Array, inverse: Array) -> None:
    """Compute the lower triangle of (R + loading·I)⁻¹ from R's. The three arrays have one shape.

    Cholesky's method on R stacked over I gives L over L⁻ᴴ. The two triangles share `cholesky`,
    column by column, and each entry of L is cleared once it has been used. The loading may be
    negative, if the sum stays positive definite.
    """
    columns, rows = tile_columns(cholesky), covariance.shape[1]
    for block in range(0, rows, TILE_ROWS):
        for j in range(0, rows, columns):
            add_tile(
                cholesky, 0.0, cholesky, cholesky, block, j, j if j + columns <= block else 0, block
            )
        for k in range(block, min(block + TILE_ROWS, size)):
            _finish_column(covariance, loading, cholesky, k, size)
    for i in range(0, rows, TILE_ROWS):
        for j in range(0, i + 1, columns):
            add_tile(inverse, 0.0, cholesky, cholesky, i, j, i, size)
