"""The sums by lag of F·Fᴴ, straight from F's columns, at a small part of the product's cost.

A column is a grid of N rows and M elements. A DFT down it, on 2N points, turns lags between rows
into products. So one M × M product at each frequency does for the L × L one. F is triangular, so
its later columns have shorter grids, and are taken in bands that need fewer frequencies.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from rotdoa_gym.compiled.arithmetic import horner, indices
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
_BLOCK = 33
_BANDS = 4


class Band(NamedTuple):
    """Views of some of a factor's columns, and room for their transforms in its precision."""

    grids: Array  # [column, plane, n, m]
    waves: Array  # [plane, n, frequency]
    by_column: Array  # [column, plane, frequency, m]
    by_frequency: Array  # The same numbers as [frequency, plane, column, m]
    products: Array  # [frequency, plane, m, m], in double precision from here on
    diagonals: Array  # One product's sums by lag
    inverse: Array  # [frequency, n]


def new_bands(factor: Array, columns: int, rows: int) -> tuple[Band, ...]:
    """`factor`'s column k is zero before its row k, and its last is spare: tiles may read it."""
    width = factor.shape[1] - 1
    firsts = {min(rows * band // _BANDS * columns, width) for band in range(_BANDS)}
    return tuple(
        _new_band(factor[:, first:end, first:], columns, rows - first // columns)
        for first, end in pairwise(sorted(firsts | {width}))
    )


def _new_band(factor: Array, columns: int, rows: int) -> Band:
    count, (plane, column, entry) = 2 * rows + -2 * rows % TILE_ROWS, factor.strides
    shape = factor.shape[1], 2, rows, padded(columns)
    waves = np.exp(np.outer(range(count), range(rows)) * 2j * np.pi / count)
    room = np.zeros((count, 2, _BLOCK, padded(columns)), factor.dtype)
    return Band(
        as_strided(factor, shape, (column, plane, columns * entry, entry)),
        np.array([waves.real.T, waves.imag.T], factor.dtype),
        room.transpose(2, 1, 0, 3),
        room,
        np.zeros((count, *covariance_shape(columns))),
        np.zeros(2 * columns - 1, complex),
        waves / count,
    )


@rule
def _fill_products(band: Band, columns: int) -> None:
    products = band.products
    for first in range(0, len(band.grids), _BLOCK):
        count = min(len(band.grids) - first, _BLOCK)
        for k in range(first, first + count):
            out, grid = band.by_column[k - first], band.grids[k]
            for j in range(0, columns, tile_columns(grid)):
                for i in range(0, len(products), TILE_ROWS):
                    add_tile(out, 0.0, band.waves, grid, i, j, k // columns, grid.shape[1])
        for frequency in range(len(products)):
            kept, transforms = 1.0 if first else 0.0, band.by_frequency[frequency]
            add_gram(products[frequency], kept, transforms, count, count)


@rule
def _add_inverse(lags: Array, products: Array, diagonals: Array, inverse: Array) -> None:
    middle = lags.shape[1] // 2
    for frequency in range(len(products)):
        product = products[frequency]
        for m in range(middle + 1):
            total = 0j
            for i in range(middle + 1 - m):
                total += complex(product[0, i + m, i], -product[1, i + m, i])
            diagonals[middle - m], diagonals[middle + m] = total.conjugate(), total
            lags[0, middle + m] += (total if m else total.real / 2) / len(products)
        for n in range(1, inverse.shape[1]):
            wave, line = inverse[frequency, n], lags[n]
            for index in indices(0, len(line)):
                line[index] = horner(diagonals[index], wave, line[index])


@rule
def add_lags(lags: Array, band: Band) -> None:
    """Add this band's part to `lags`, which are laid out as `sensing.spectrum` has them."""
    _fill_products(band, (lags.shape[1] + 1) // 2)
    _add_inverse(lags, band.products, band.diagonals, band.inverse)
