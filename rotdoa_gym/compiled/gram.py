"""R ← kept·R + F·Fᴴ on the lower triangle: the innermost loop of every dwell.

Complex matrices are two real planes, `[0]` real and `[1]` imaginary, padded with zeros to whole
tiles. F is stored column by column, so `factor[plane, k, i]` is F[i, k].
"""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from rotdoa_gym.compiled.jit import Array, Lowered, rule, written_as

_TILE_ROWS, _TILE_COLUMNS = 4, 8


def covariance_shape(elements: int) -> tuple[int, int, int]:
    return 2, elements + -elements % _TILE_ROWS, elements + -elements % _TILE_COLUMNS


def new_factor(elements: int) -> Array:
    """Room for a factor of L + 1 columns."""
    return np.zeros((2, elements + 1, covariance_shape(elements)[2]))


def _emit_tile(context: Lowered, builder: Lowered, signature: Lowered, arguments: Lowered) -> None:
    """One tile, summed in vector registers. Numba's own vectoriser takes twice as long over it."""
    covariance, kept, factor, i, j, width = arguments
    vector, index = ir.VectorType(ir.DoubleType(), _TILE_COLUMNS), i.type
    arrays = {
        value: (kind, context.make_array(kind)(context, builder, value))
        for kind, value in ((signature.args[0], covariance), (signature.args[2], factor))
    }

    def address(array: Lowered, plane: int, row: Lowered, column: Lowered) -> Lowered:
        return cgutils.get_item_pointer(
            context, builder, *arrays[array], [index(plane), row, column]
        )

    def whole(pointer: Lowered) -> Lowered:
        return builder.bitcast(pointer, vector.as_pointer())

    def repeated(value: Lowered) -> Lowered:
        zeros = ir.VectorType(ir.IntType(32), _TILE_COLUMNS)(None)
        return builder.shuffle_vector(
            builder.insert_element(vector(None), value, index(0)), vector(None), zeros
        )

    def add_product(total: Lowered, left: Lowered, right: Lowered) -> None:
        product = builder.fmul(left, right, flags=["contract"])
        builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

    rows = [builder.add(i, index(offset)) for offset in range(_TILE_ROWS)]
    sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in "ri"] for _ in rows]
    with cgutils.for_range(builder, width) as k:
        x, y = (builder.load(whole(address(factor, p, k.index, j)), align=8) for p in (0, 1))
        for row, (real, imaginary) in zip(rows, sums, strict=True):
            a, b = (repeated(builder.load(address(factor, p, k.index, row))) for p in (0, 1))
            add_product(real, a, x)  # (a + jb)·(x − jy)
            add_product(real, b, y)
            add_product(imaginary, b, x)
            add_product(imaginary, a, builder.fneg(y))
    for row, pair in zip(rows, sums, strict=True):
        for plane, total in enumerate(pair):
            target = whole(address(covariance, plane, row, j))
            add_product(total, repeated(kept), builder.load(target, align=8))
            builder.store(builder.load(total), target, align=8)


@written_as(_emit_tile, types.void)
def _add_tile(covariance: Array, kept: float, factor: Array, i: int, j: int, width: int) -> None:
    rows, columns = slice(i, i + _TILE_ROWS), slice(j, j + _TILE_COLUMNS)
    used = factor[0, :width] + 1j * factor[1, :width]
    tile = used[:, rows].T @ used[:, columns].conj()
    covariance[:, rows, columns] = kept * covariance[:, rows, columns] + (tile.real, tile.imag)


@rule
def add_gram(covariance: Array, kept: float, factor: Array, width: int, reach: int) -> None:
    """Use F's first `width` columns. Its row i is zero from column i + `reach` on."""
    for i in range(0, covariance.shape[1], _TILE_ROWS):
        for j in range(0, i + 1, _TILE_COLUMNS):
            _add_tile(covariance, kept, factor, i, j, min(width, j + _TILE_COLUMNS - 1 + reach))
