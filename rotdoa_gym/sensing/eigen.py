"""The principal eigenvector of a covariance by Lanczos iteration, which Root-MUSIC needs.

Matrices and vectors are (real, imaginary) planes, as in `compiled.gram`.
"""

import math
from typing import NamedTuple

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import unsigned_range
from rotdoa_gym.compiled.gram import IMAG, REAL
from rotdoa_gym.compiled.jit import jitable

_RESIDUAL = 1e-11  # Relative to the eigenvalue
_MAX_STEPS = 200
_STRIP = 32  # Columns transposed at a time, so that their rows stay in the cache


@jitable
def _fill_upper_triangle(covariance: Array, elements: int) -> None:
    """Fill R's upper triangle from its lower."""
    for first in range(0, elements, _STRIP):
        for i in range(first, elements):
            for j in unsigned_range(first, min(first + _STRIP, i)):
                covariance[REAL, j, i] = covariance[REAL, i, j]
                covariance[IMAG, j, i] = -covariance[IMAG, i, j]
    for i in range(elements):
        covariance[IMAG, i, i] = 0.0


@jitable
def _clear(vector: Array) -> None:
    for i in range(vector.shape[1]):
        vector[REAL, i] = vector[IMAG, i] = 0.0


@jitable
def _multiply(covariance: Array, vector: Array, out: Array) -> None:
    """Compute out = R·vector.

    It goes by columns, which are R's rows conjugated, since that loop can use vector instructions.
    """
    _clear(out)
    re, im = out[REAL], out[IMAG]
    for i in range(vector.shape[1]):
        x, y = vector[REAL, i], vector[IMAG, i]
        a, b = covariance[REAL, i], covariance[IMAG, i]
        for j in range(len(re)):
            re[j] += a[j] * x + b[j] * y
            im[j] += a[j] * y - b[j] * x


@jitable
def _orthogonalise(vector: Array, direction: Array) -> float:
    """Subtract from `vector` its part along a unit `direction`, and return its real size."""
    re = im = 0.0
    for i in range(vector.shape[1]):
        re += direction[REAL, i] * vector[REAL, i] + direction[IMAG, i] * vector[IMAG, i]
        im += direction[REAL, i] * vector[IMAG, i] - direction[IMAG, i] * vector[REAL, i]
    for i in range(vector.shape[1]):
        vector[REAL, i] -= re * direction[REAL, i] - im * direction[IMAG, i]
        vector[IMAG, i] -= re * direction[IMAG, i] + im * direction[REAL, i]
    return re


@jitable
def _normalise(vector: Array) -> float:
    """Scale `vector` to unit length, and return the length that it had."""
    power = 0.0
    for i in range(vector.shape[1]):
        power += vector[REAL, i] * vector[REAL, i] + vector[IMAG, i] * vector[IMAG, i]
    length = math.sqrt(power)
    if length > 0:
        for i in range(vector.shape[1]):
            vector[REAL, i] /= length
            vector[IMAG, i] /= length
    return length


@jitable
def _largest_ritz_pair(
    diagonal: Array, off_diagonal: Array, size: int, upper_bound: float, ritz_vector: Array
) -> float:
    """The largest eigenvalue of a symmetric tridiagonal matrix, by Newton's method from above.

    Its unit eigenvector goes in `ritz_vector`, from the same pivots.
    """
    value = upper_bound
    for _ in range(100):
        pivot, slope, log_slope = 1.0, 0.0, 0.0
        for i in range(size - 1, -1, -1):
            ratio = off_diagonal[i] / pivot if i < size - 1 else 0.0
            ritz_vector[i + 1] = ratio
            pivot = max(value - diagonal[i] - off_diagonal[i] * ratio, 1e-17 * upper_bound)
            slope = 1 + ratio * ratio * slope
            log_slope += slope / pivot
        if 1 / log_slope <= 1e-15 * upper_bound:
            break
        value -= 1 / log_slope
    ritz_vector[0] = power = 1.0
    for i in range(1, size):
        ritz_vector[i] *= ritz_vector[i - 1]
        power += ritz_vector[i] * ritz_vector[i]
    for i in range(size):
        ritz_vector[i] /= math.sqrt(power)
    return value


class LanczosWorkspace(NamedTuple):
    """The Lanczos basis, and the tridiagonal matrix that R becomes in it."""

    basis: Array  # [step, plane, element]
    diagonal: Array
    off_diagonal: Array
    ritz_vector: Array  # The tridiagonal matrix's principal eigenvector


def new_lanczos_workspace(elements: int) -> LanczosWorkspace:
    rows = min(elements, _MAX_STEPS) + 1
    return LanczosWorkspace(np.empty((rows, 2, elements)), *np.empty((3, rows)))


@jitable
def principal_eigenvector(covariance: Array, workspace: LanczosWorkspace, vector: Array) -> None:
    """Put the unit eigenvector of R's largest eigenvalue in `vector`, complex of shape (L,)."""
    for i in range(len(vector)):
        vector[i] = 1.0 if i == 0 else 0.0
    refine_eigenvector(covariance, workspace, vector, _RESIDUAL)


@jitable
def refine_eigenvector(
    covariance: Array, workspace: LanczosWorkspace, vector: Array, tolerance: float
) -> float:
    """Turn a guess in `vector` into R's principal unit eigenvector, and return its eigenvalue.

    R is given by its lower triangle. The basis is fully reorthogonalised at each step, and the
    iteration stops once the residual is under `tolerance` times the eigenvalue.
    """
    basis, diagonal, off_diagonal, ritz_vector = workspace
    steps, elements = len(basis) - 1, len(vector)
    _fill_upper_triangle(covariance, elements)
    for i in range(elements):
        basis[0, REAL, i], basis[0, IMAG, i] = vector[i].real, vector[i].imag
    _normalise(basis[0])
    upper_bound, size = 0.0, 0
    while size < steps:
        size += 1
        _multiply(covariance, basis[size - 1], basis[size])
        diagonal[size - 1] = _orthogonalise(basis[size], basis[size - 1])
        for earlier in range(size):
            _orthogonalise(basis[size], basis[earlier])
        off_diagonal[size - 1] = _normalise(basis[size])
        coupling = off_diagonal[size - 2] if size > 1 else 1e-300
        upper_bound = max(upper_bound, diagonal[size - 1]) + coupling
        upper_bound = _largest_ritz_pair(diagonal, off_diagonal, size, upper_bound, ritz_vector)
        if off_diagonal[size - 1] * ritz_vector[size - 1] <= tolerance * upper_bound:
            break
    for i in range(elements):
        total = 0j
        for step in range(size):
            total += ritz_vector[step] * complex(basis[step, REAL, i], basis[step, IMAG, i])
        vector[i] = total
    return upper_bound
