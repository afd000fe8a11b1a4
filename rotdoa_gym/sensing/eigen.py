"""The top eigenvector of a covariance, by Lanczos iteration: all that Root-MUSIC needs of it."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, rule

_RESIDUAL = 1e-11  # Relative to the eigenvalue
_MAX_STEPS = 200


@rule
def _mirror(covariance: Array, elements: int) -> None:
    """Fill R's upper triangle from its lower."""
    for i in range(elements):
        covariance[1, i, i] = 0.0
        for j in range(i):
            covariance[0, j, i], covariance[1, j, i] = covariance[0, i, j], -covariance[1, i, j]


@rule
def _clear(vector: Array) -> None:
    for i in range(vector.shape[1]):
        vector[0, i] = vector[1, i] = 0.0


@rule
def _multiply(covariance: Array, vector: Array, out: Array) -> None:
    """out = R·vector. Vectors are (real, imaginary) planes, as R is.

    It goes by columns, which are R's rows conjugated, since that loop can use vector instructions.
    """
    _clear(out)
    re, im = out[0], out[1]
    for i in range(vector.shape[1]):
        x, y, a, b = vector[0, i], vector[1, i], covariance[0, i], covariance[1, i]
        for j in range(len(re)):
            re[j] += a[j] * x + b[j] * y
            im[j] += a[j] * y - b[j] * x


@rule
def _remove(vector: Array, direction: Array) -> float:
    """Take the part along a unit `direction` out of `vector`, and return its real coefficient."""
    re = im = 0.0
    for i in range(vector.shape[1]):
        re += direction[0, i] * vector[0, i] + direction[1, i] * vector[1, i]
        im += direction[0, i] * vector[1, i] - direction[1, i] * vector[0, i]
    for i in range(vector.shape[1]):
        vector[0, i] -= re * direction[0, i] - im * direction[1, i]
        vector[1, i] -= re * direction[1, i] + im * direction[0, i]
    return re


@rule
def _normalise(vector: Array) -> float:
    power = 0.0
    for i in range(vector.shape[1]):
        power += vector[0, i] * vector[0, i] + vector[1, i] * vector[1, i]
    length = math.sqrt(power)
    for i in range(vector.shape[1] if length > 0 else 0):
        vector[0, i] /= length
        vector[1, i] /= length
    return length


@rule
def _top_pair(diagonal: Array, beside: Array, size: int, above: float, weights: Array) -> float:
    """The top eigenvalue of a tridiagonal matrix, by Newton's method from `above`.

    Its unit eigenvector goes in `weights`, from the same pivots.
    """
    value = above
    for _ in range(100):
        pivot, slope, log_slope = 1.0, 0.0, 0.0
        for i in range(size - 1, -1, -1):
            ratio = beside[i] / pivot if i < size - 1 else 0.0
            weights[i + 1] = ratio
            pivot, slope = value - diagonal[i] - beside[i] * ratio, 1 + ratio * ratio * slope
            pivot = max(pivot, 1e-17 * above)
            log_slope += slope / pivot
        if 1 / log_slope <= 1e-15 * above:
            break
        value -= 1 / log_slope
    weights[0] = power = 1.0
    for i in range(1, size):
        weights[i] *= weights[i - 1]
        power += weights[i] * weights[i]
    for i in range(size):
        weights[i] /= math.sqrt(power)
    return value


def new_lanczos_work(elements: int) -> tuple[Array, Array]:
    """Room for the basis, and for the tridiagonal matrix with its eigenvector."""
    rows = min(elements, _MAX_STEPS) + 1
    return np.empty((rows, 2, elements)), np.empty((3, rows))


@rule
def top_eigenvector(covariance: Array, basis: Array, small: Array, vector: Array) -> None:
    """Put in `vector` that of the largest eigenvalue, for the planes that a dwell accumulates."""
    diagonal, beside, weights = small[0], small[1], small[2]
    steps, elements = len(basis) - 1, len(vector)
    _mirror(covariance, elements)
    _clear(basis[0])
    basis[0, 0, 0] = 1.0
    above, size = 0.0, 0
    while size < steps:
        size += 1
        _multiply(covariance, basis[size - 1], basis[size])
        diagonal[size - 1] = _remove(basis[size], basis[size - 1])
        for earlier in range(size):
            _remove(basis[size], basis[earlier])
        beside[size - 1] = _normalise(basis[size])
        above = max(above, diagonal[size - 1]) + (beside[size - 2] if size > 1 else 1e-300)
        above = _top_pair(diagonal, beside, size, above, weights)
        if beside[size - 1] * weights[size - 1] <= _RESIDUAL * above:
            break
    for i in range(elements):
        total = 0j
        for step in range(size):
            total += weights[step] * complex(basis[step, 0, i], basis[step, 1, i])
        vector[i] = total
