"""The sums by lag of F·Fᴴ, computed from F's columns without forming the product.

This is a two-dimensional autocorrelation. A column is a grid of N rows and M elements. A DFT down
it, on 2N points, turns lags between rows into products, so one M × M product at each frequency
replaces the L × L one. F is triangular, so its later columns have shorter grids, and are taken in
bands that need fewer frequencies.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import multiply_add, unsigned_range
from rotdoa_gym.compiled.gram import (
    IMAG,
    REAL,
    TILE_ROWS,
    add_gram,
    add_tile,
    aligned_zeros,
    covariance_shape,
    padded,
    tile_columns,
)
from rotdoa_gym.compiled.jit import jitable

# Columns at a time, so that their transforms stay in the cache. A power of two would crowd it.
_BLOCK = 33
_BANDS = 4


class Band(NamedTuple):
    """Views of a range of F's columns, with working space for their DFTs in F's precision."""

    grids: Array  # [column, plane, n, m]
    dft_matrix: Array  # [plane, n, frequency]
    by_column: Array  # [column, plane, frequency, m]
    by_frequency: Array  # The same numbers as [frequency, plane, column, m]
    products: Array  # [frequency, plane, m, m], in double precision from here on
    diagonals: Array  # One product's sums by lag
    inverse_dft: Array  # [frequency, n]


def new_bands(factor: Array, columns: int, rows: int) -> tuple[Band, ...]:
    """Split a triangular factor's columns into bands, for an array of `columns` × `rows`.

    Its column k must be zero before its row k. Its last column is spare, since tiles may read it.
    """
    width = factor.shape[1] - 1
    firsts = {min(rows * band // _BANDS * columns, width) for band in range(_BANDS)}
    return tuple(
        _new_band(factor[:, first:end, first:], columns, rows - first // columns)
        for first, end in pairwise(sorted(firsts | {width}))
    )


def _new_band(factor: Array, columns: int, rows: int) -> Band:
    count, (plane, column, entry) = 2 * rows + -2 * rows % TILE_ROWS, factor.strides
    shape = factor.shape[1], 2, rows, padded(columns, factor.dtype)
    dft_matrix = np.exp(np.outer(range(count), range(rows)) * 2j * np.pi / count)
    transforms = np.zeros((count, 2, _BLOCK, padded(columns, factor.dtype)), factor.dtype)
    return Band(
        as_strided(factor, shape, (column, plane, columns * entry, entry)),
        np.array([dft_matrix.real.T, dft_matrix.imag.T], factor.dtype),
        transforms.transpose(2, 1, 0, 3),
        transforms,
        aligned_zeros((count, *covariance_shape(columns, factor.dtype))),
        np.zeros(2 * columns - 1, complex),
        dft_matrix / count,
    )


@jitable
def _fill_products(band: Band, columns: int) -> None:
    """At each frequency, sum the outer products of the band's transformed columns."""
    products = band.products
    for first in range(0, len(band.grids), _BLOCK):
        count = min(len(band.grids) - first, _BLOCK)
        for k in range(first, first + count):
            out, grid = band.by_column[k - first], band.grids[k]
            for j in range(0, columns, tile_columns(grid)):
                for i in range(0, len(products), TILE_ROWS):
                    add_tile(out, 0.0, band.dft_matrix, grid, i, j, k // columns, grid.shape[1])
        for frequency in range(len(products)):
            carry_weight, transforms = 1.0 if first else 0.0, band.by_frequency[frequency]
            add_gram(products[frequency], carry_weight, transforms, count, count)


@jitable
def _add_inverse_dft(lags: Array, products: Array, diagonals: Array, inverse_dft: Array) -> None:
    """Sum each product's diagonals, and add their inverse DFT over frequency to `lags`."""
    middle = lags.shape[1] // 2
    for frequency in range(len(products)):
        product = products[frequency]
        for m in range(middle + 1):
            total = 0j
            for i in range(middle + 1 - m):
                total += complex(product[REAL, i + m, i], -product[IMAG, i + m, i])
            diagonals[middle - m], diagonals[middle + m] = total.conjugate(), total
            lags[0, middle + m] += (total if m else total.real / 2) / len(products)
        for n in range(1, inverse_dft.shape[1]):
            twiddle, line = inverse_dft[frequency, n], lags[n]
            for index in unsigned_range(0, len(line)):
                line[index] = multiply_add(diagonals[index], twiddle, line[index])


@jitable
def add_lags(lags: Array, band: Band) -> None:
    """Add this band's part to `lags`, which are laid out as `sensing.spectrum` has them."""
    _fill_products(band, (lags.shape[1] + 1) // 2)
    _add_inverse_dft(lags, band.products, band.diagonals, band.inverse_dft)
