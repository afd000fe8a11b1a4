"""Products of complex matrices, a tile at a time: the innermost loop of every dwell.

Complex matrices are two real planes, `[0]` real and `[1]` imaginary, padded with zeros to whole
tiles. A factor F is stored column by column, so `factor[plane, k, i]` is F[i, k].
"""

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from rotdoa_gym.compiled.arithmetic import plus_product
from rotdoa_gym.compiled.jit import Array, Lowered, rule, written_as

TILE_ROWS, WIDEST_TILE = 4, 8
# A tile's row is one vector register, so that its eight sums never spill to memory.
_REGISTER_BYTES = 64 if binding.get_host_cpu_features().get("avx512f") else 32


def padded(length: int) -> int:
    return length + -length % WIDEST_TILE


def covariance_shape(elements: int) -> tuple[int, int, int]:
    return 2, elements + -elements % TILE_ROWS, padded(elements)


def new_factor(elements: int, columns: int, kind: type = np.float64) -> Array:
    """Its columns are an odd number of cache lines long, or all would compete for the same few."""
    line = 64 // np.dtype(kind).itemsize
    return np.zeros((2, columns, line * (-(-elements // line) | 1)), kind)


@rule
def tile_columns(right: Array) -> int:
    return min(_REGISTER_BYTES // right.itemsize, WIDEST_TILE)


def _emit_prefetch(context: Lowered, builder: Lowered, signature: Lowered, values: Lowered) -> None:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, signature.args[0], array, values[1:])
    flags = [ir.IntType(32)(each) for each in (0, 2, 1)]  # To read, into the second cache, data
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(each.type for each in flags)])
    function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
    builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t), *flags])


@written_as(_emit_prefetch, types.void)
def _prefetch(array: Array, plane: int, row: int, column: int) -> None:
    """Ask for this entry to be near at hand. It may lie past the array's end."""


def _emit_tile(context: Lowered, builder: Lowered, signature: Lowered, arguments: Lowered) -> None:
    """One tile, summed in vector registers. Numba's own vectoriser takes twice as long over it."""
    _, kept, _, _, i, j, first, end = arguments
    out, left, right = (
        (signature.args[n], context.make_array(signature.args[n])(context, builder, arguments[n]))
        for n in (0, 2, 3)
    )
    columns, index = tile_columns(np.zeros(0, str(right[0].dtype))), i.type
    vector, stored = (
        ir.VectorType(context.get_value_type(each[0].dtype), columns) for each in (right, out)
    )

    def address(array: Lowered, plane: int, row: Lowered, column: Lowered) -> Lowered:
        return cgutils.get_item_pointer(context, builder, *array, [index(plane), row, column])

    def load(pointer: Lowered, kind: Lowered) -> Lowered:
        return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4)

    def repeated(value: Lowered, kind: Lowered) -> Lowered:
        zeros = ir.VectorType(ir.IntType(32), columns)(None)
        single = builder.insert_element(kind(None), value, index(0))
        return builder.shuffle_vector(single, kind(None), zeros)

    rows = [builder.add(i, index(offset)) for offset in range(TILE_ROWS)]
    sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in "ri"] for _ in rows]
    with cgutils.for_range(builder, end, start=first) as k:
        x, y = (load(address(right, plane, k.index, j), vector) for plane in (0, 1))
        for row, pair in zip(rows, sums, strict=True):
            a, b = (repeated(builder.load(address(left, p, k.index, row)), vector) for p in (0, 1))
            terms = (a, b, y), (b, a, builder.fneg(y))  # (a + jb)·(x − jy)
            for total, (by_x, by_y, signed_y) in zip(pair, terms, strict=True):
                partial = plus_product(builder, builder.load(total), by_x, x)
                builder.store(plus_product(builder, partial, by_y, signed_y), total)
    share = repeated(context.cast(builder, kept, signature.args[1], out[0].dtype), stored)
    for row, pair in zip(rows, sums, strict=True):
        for plane, total in enumerate(pair):
            target, added = address(out, plane, row, j), builder.load(total)
            added = added if stored == vector else builder.fpext(added, stored)
            result = plus_product(builder, added, share, load(target, stored))
            builder.store(result, builder.bitcast(target, stored.as_pointer()), align=4)


@written_as(_emit_tile, types.void)
def add_tile(
    out: Array, kept: float, left: Array, right: Array, i: int, j: int, first: int, end: int
) -> None:
    """On the tile at (i, j): out ← kept·out + Σ left[k]ᵀ·right[k]*, for k from `first` to `end`."""
    rows, columns = slice(i, i + TILE_ROWS), slice(j, j + tile_columns(right))
    a, b = (each[0, first:end] + 1j * each[1, first:end] for each in (left, right))
    tile = a[:, rows].T @ b[:, columns].conj()
    out[:, rows, columns] = kept * out[:, rows, columns] + (tile.real, tile.imag)


@rule
def add_gram(covariance: Array, kept: float, factor: Array, width: int, reach: int) -> None:
    """R ← kept·R + F·Fᴴ on the lower triangle.

    Use F's first `width` columns. Its row i is zero from column i + `reach` on.
    """
    columns = tile_columns(factor)
    for i in range(0, covariance.shape[1], TILE_ROWS):
        for j in range(0, i + 1, columns):
            # Many lanes' covariances outgrow the cache. The next one's planes follow these.
            for row in range(i, i + TILE_ROWS):
                for column in (j, j + columns - 1):
                    _prefetch(covariance, 2, row, column)
                    _prefetch(covariance, 3, row, column)
            add_tile(covariance, kept, factor, factor, i, j, 0, min(width, j + columns - 1 + reach))
