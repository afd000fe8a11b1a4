"""The inverse of a covariance, on the planes and tiles of `gram`."""

import math

from rotdoa_gym.compiled.arithmetic import indices
from rotdoa_gym.compiled.gram import TILE_ROWS, add_tile, tile_columns
from rotdoa_gym.compiled.jit import Array, rule


@rule
def _finish_column(covariance: Array, loading: float, work: Array, k: int, size: int) -> None:
    """`work[:, k]` comes in as the conjugate of what earlier blocks take from this column."""
    block, re, im = k - k % TILE_ROWS, work[0, k], work[1, k]
    for row in range(block):
        re[row] = -re[row]
    for row in indices(block, k):
        re[row] = im[row] = 0.0
    for row in indices(k, size):
        re[row] = covariance[0, row, k] - re[row]
        im[row] += covariance[1, row, k]
    pivot = re[k] + loading
    for earlier in range(block, k):
        x, y = work[0, earlier], work[1, earlier]
        a, b, x[k], y[k] = x[k], y[k], 0.0, 0.0
        pivot -= a * a + b * b
        for row in range(size):
            re[row] -= a * x[row] + b * y[row]
            im[row] -= a * y[row] - b * x[row]
    re[k], im[k], scale = 1.0, 0.0, 1 / math.sqrt(max(pivot, loading))
    for row in range(size):
        re[row] *= scale
        im[row] *= scale
    for earlier in range(block):
        work[0, earlier, k] = work[1, earlier, k] = 0.0


@rule
def invert(covariance: Array, size: int, loading: float, work: Array, inverse: Array) -> None:
    """The lower triangle of (R + loading·I)⁻¹, from R's. All three arrays have one shape.

    Cholesky's method on R stacked over I gives L over L⁻ᴴ. The two triangles share `work`, column
    by column, and each entry of L is cleared once it has been used.
    """
    columns, rows = tile_columns(work), covariance.shape[1]
    for block in range(0, rows, TILE_ROWS):
        for j in range(0, rows, columns):
            add_tile(work, 0.0, work, work, block, j, j if j + columns <= block else 0, block)
        for k in range(block, min(block + TILE_ROWS, size)):
            _finish_column(covariance, loading, work, k, size)
    for i in range(0, rows, TILE_ROWS):
        for j in range(0, i + 1, columns):
            add_tile(inverse, 0.0, work, work, i, j, i, size)
