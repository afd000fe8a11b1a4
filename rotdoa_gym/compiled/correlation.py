"""The sums by lag of F·Fᴴ, straight from F's columns, at a small part of the product's cost.

A column is a grid of N rows and M elements. A DFT down it, on 2N points, turns lags between rows
into products. So one M × M product at each frequency does for the L × L one.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from rotdoa_gym.compiled.arithmetic import horner
from rotdoa_gym.compiled.gram import (
    TILE_ROWS,
    add_gram,
    add_tile,
    covariance_shape,
    padded,
    tile_columns,
)
from rotdoa_gym.compiled.jit import Array, rule

# Columns at a time, so that their transforms stay in the cache. A power of two would crowd it.
_BLOCK = 31


class Transform(NamedTuple):
    """Views of one factor and of room for its transforms, all in the factor's precision."""

    factor: Array
    grids: Array  # [column, plane, n, m]
    waves: Array  # [plane, n, frequency]
    by_column: Array  # [column, plane, frequency, m]
    by_frequency: Array  # The same numbers as [frequency, plane, column, m]


def _frequencies(rows: int) -> int:
    return 2 * rows + -2 * rows % TILE_ROWS


def new_products(columns: int, rows: int) -> Array:
    return np.zeros((_frequencies(rows), *covariance_shape(columns)))


def new_transform(factor: Array, columns: int, rows: int) -> Transform:
    """A tile may read past the end of a grid's row, so `factor` must have a column to spare."""
    count, (plane, column, entry) = _frequencies(rows), factor.strides
    shape = factor.shape[1] - 1, 2, rows, padded(columns)
    angles = np.outer(range(rows), range(count)) * 2 * np.pi / count
    room = np.zeros((count, 2, min(shape[0], _BLOCK), padded(columns)), factor.dtype)
    return Transform(
        factor,
        as_strided(factor, shape, (column, plane, columns * entry, entry)),
        np.array([np.cos(angles), np.sin(angles)], factor.dtype),
        room.transpose(2, 1, 0, 3),
        room,
    )


@rule
def add_products(products: Array, kept: float, work: Transform, width: int, columns: int) -> None:
    """Use the factor's first `width` columns, of which column k is zero before its row k."""
    for first in range(0, width, _BLOCK):
        count = min(width - first, _BLOCK)
        for k in range(first, first + count):
            out, grid = work.by_column[k - first], work.grids[k]
            for j in range(0, columns, tile_columns(grid)):
                for i in range(0, len(products), TILE_ROWS):
                    add_tile(out, 0.0, work.waves, grid, i, j, k // columns, grid.shape[1])
        for frequency in range(len(products)):
            transforms = work.by_frequency[frequency]
            add_gram(products[frequency], 1.0 if first else kept, transforms, count, count)


@rule
def add_lags(lags: Array, kept: float, products: Array, waves: Array) -> None:
    """lags ← kept·lags + the products' inverse DFT, laid out as `sensing.spectrum` has them."""
    rows, middle = lags.shape[0], lags.shape[1] // 2
    for n in range(rows):
        for index in range(lags.shape[1]):
            lags[n, index] *= kept
    for frequency in range(len(products)):
        product = products[frequency]
        for m in range(middle + 1):
            total = 0j
            for i in range(middle + 1 - m):
                total += complex(product[0, i + m, i], -product[1, i + m, i])
            total /= len(products)
            lags[0, middle + m] += total if m else total.real / 2
            for n in range(1, rows):
                wave = complex(waves[0, n, frequency], waves[1, n, frequency])
                lags[n, middle + m] = horner(total, wave, lags[n, middle + m])
                if m:
                    lags[n, middle - m] = horner(total.conjugate(), wave, lags[n, middle - m])
