"""Products of complex matrices, a tile at a time: the innermost loop of every dwell.

A complex matrix is two real planes, `[REAL]` and `[IMAG]`, padded with zeros to whole tiles. A
factor F is stored column by column, so `factor[plane, k, i]` is F[i, k].
"""

import math

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numpy.typing import DTypeLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import emit_multiply_add
from rotdoa_gym.compiled.jit import LlvmObject, jitable, llvm_intrinsic

REAL, IMAG = 0, 1
TILE_ROWS = 4
# A tile's row is one vector register, so that its eight sums never spill to memory.
REGISTER_BYTES = 64 if binding.get_host_cpu_features().get("avx512f") else 32


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Zeros that begin at a cache line. In NumPy's own, each load of a tile would straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    first = -memory.ctypes.data % 64
    return memory[first : first + size].view(dtype).reshape(shape)


def padded(length: int, dtype: DTypeLike = np.float64) -> int:
    """`length`, rounded up to whole tiles on any processor, for a factor of this dtype."""
    return length + -length % (64 // np.dtype(dtype).itemsize)


def covariance_shape(elements: int, dtype: DTypeLike = np.float64) -> tuple[int, int, int]:
    """The shape of the planes of a square matrix, to which factors of this dtype are added.

    Rows a large power of two apart would all compete for the same few cache lines.
    """
    columns = padded(elements, dtype)
    return 2, elements + -elements % TILE_ROWS, columns + 8 * (columns % 64 == 0)


def new_factor(elements: int, columns: int, dtype: type = np.float64) -> Array:
    """Allocate the planes of a factor F with this many rows and columns.

    Each column is an odd number of cache lines long, or all would compete for the same few.
    """
    line = 64 // np.dtype(dtype).itemsize
    return aligned_zeros((2, columns, line * (-(-elements // line) | 1)), dtype)


@jitable
def tile_columns(right: Array) -> int:
    """How many columns a tile has: as many of this array's numbers as fill a vector register."""
    return REGISTER_BYTES // right.itemsize


def _emit_prefetch(
    context: LlvmObject, builder: LlvmObject, signature: LlvmObject, values: LlvmObject
) -> None:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, signature.args[0], array, values[1:])
    flags = [ir.IntType(32)(each) for each in (0, 2, 1)]  # To read, into the second cache, data
    dtype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(each.type for each in flags)])
    function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], dtype)
    builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t), *flags])


@llvm_intrinsic(_emit_prefetch, types.void)
def _prefetch(array: Array, plane: int, row: int, column: int) -> None:
    """Ask the processor to fetch this entry into its cache. It may lie past the array's end."""


def _emit_tile(
    context: LlvmObject, builder: LlvmObject, signature: LlvmObject, arguments: LlvmObject
) -> None:
    """Emit `add_tile` with its sums in vector registers. Numba's own code takes twice as long."""
    _, carry_weight, _, _, i, j, first, end = arguments
    out, left, right = (
        (signature.args[n], context.make_array(signature.args[n])(context, builder, arguments[n]))
        for n in (0, 2, 3)
    )
    columns, index = tile_columns(np.zeros(0, str(right[0].dtype))), i.type
    vector, stored = (
        ir.VectorType(context.get_value_type(each[0].dtype), columns) for each in (right, out)
    )

    def address(array: LlvmObject, plane: int, row: LlvmObject, column: LlvmObject) -> LlvmObject:
        return cgutils.get_item_pointer(context, builder, *array, [index(plane), row, column])

    def load(pointer: LlvmObject, dtype: LlvmObject) -> LlvmObject:
        return builder.load(builder.bitcast(pointer, dtype.as_pointer()), align=4)

    def broadcast(value: LlvmObject, dtype: LlvmObject) -> LlvmObject:
        zeros = ir.VectorType(ir.IntType(32), columns)(None)
        single = builder.insert_element(dtype(None), value, index(0))
        return builder.shuffle_vector(single, dtype(None), zeros)

    rows = [builder.add(i, index(offset)) for offset in range(TILE_ROWS)]
    sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in "ri"] for _ in rows]
    with cgutils.for_range(builder, end, start=first) as k:
        x, y = (load(address(right, plane, k.index, j), vector) for plane in (0, 1))
        for row, pair in zip(rows, sums, strict=True):
            a, b = (broadcast(builder.load(address(left, p, k.index, row)), vector) for p in (0, 1))
            terms = (a, b, y), (b, a, builder.fneg(y))  # (a + jb)·(x − jy)
            for total, (by_x, by_y, signed_y) in zip(pair, terms, strict=True):
                partial = emit_multiply_add(builder, builder.load(total), by_x, x)
                builder.store(emit_multiply_add(builder, partial, by_y, signed_y), total)
    weight = broadcast(context.cast(builder, carry_weight, signature.args[1], out[0].dtype), stored)
    for row, pair in zip(rows, sums, strict=True):
        for plane, total in enumerate(pair):
            target, added = address(out, plane, row, j), builder.load(total)
            added = added if stored == vector else builder.fpext(added, stored)
            result = emit_multiply_add(builder, added, weight, load(target, stored))
            builder.store(result, builder.bitcast(target, stored.as_pointer()), align=4)


@llvm_intrinsic(_emit_tile, types.void)
def add_tile(
    out: Array, carry_weight: float, left: Array, right: Array, i: int, j: int, first: int, end: int
) -> None:
    """Add one tile of a matrix product to `out`, at row i and column j.

    out ← carry_weight·out + Σ left[k]ᵀ·right[k]*, for k from `first` up to `end`.
    """
    rows, columns = slice(i, i + TILE_ROWS), slice(j, j + tile_columns(right))
    a, b = (each[REAL, first:end] + 1j * each[IMAG, first:end] for each in (left, right))
    tile = a[:, rows].T @ b[:, columns].conj()
    out[:, rows, columns] = carry_weight * out[:, rows, columns] + (tile.real, tile.imag)


@jitable
def add_gram(
    covariance: Array, carry_weight: float, factor: Array, width: int, bandwidth: int
) -> None:
    """Add a Gram matrix to the lower triangle of a covariance: R ← carry_weight·R + F·Fᴴ.

    Only F's first `width` columns are used. Its row i must be zero from column i + `bandwidth` on.
    """
    columns = tile_columns(factor)
    for i in range(0, covariance.shape[1], TILE_ROWS):
        for j in range(0, i + 1, columns):
            # Many lanes' covariances outgrow the cache. The next one's planes follow these.
            for row in range(i, i + TILE_ROWS):
                for column in (j, j + columns - 1):
                    _prefetch(covariance, 2, row, column)
                    _prefetch(covariance, 3, row, column)
            add_tile(
                covariance,
                carry_weight,
                factor,
                factor,
                i,
                j,
                0,
                min(width, j + columns - 1 + bandwidth),
            )
