"""The paper's decoupled Root-MUSIC, for one source."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import multiply_add
from rotdoa_gym.compiled.jit import jitable


@jitable
def _axis_polynomial(
    signal: Array, length: int, stride: int, lines: int, line_stride: int, coefficients: Array
) -> None:
    """Compute the Root-MUSIC polynomial along one axis of the array, lowest power first.

    It is aᴴ·(lines·I − S·Sᴴ)·a, where S is the signal eigenvector with a column for each line of
    elements. That matrix is the paper's sum over all the noise eigenvectors.
    """
    for power in range(2 * length - 1):
        coefficients[power] = length * lines * (power == length - 1)
    for line in range(lines):
        for a in range(length):
            left = signal[line * line_stride + a * stride]
            for b in range(length):
                right = signal[line * line_stride + b * stride]
                coefficients[length - 1 + b - a] -= left * right.conjugate()


@jitable
def _reciprocal(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag + 1e-300))


@jitable
def nearest_root_angle(coefficients: Array, count: int, roots: Array) -> float:
    """The angle of the root nearest the unit circle, by Aberth's method.

    Roots come in pairs z and 1/z*, so only the `count` inside the circle are followed.
    """
    for i in range(count):
        roots[i] = cmath.rect(0.02 ** (1 / max(count, 4)), 2 * math.pi * i / count + 0.4)
    for _ in range(200):
        largest_step = 0.0
        for i in range(count):
            z = roots[i]
            value = slope = repulsion = 0j
            for power in range(2 * count, -1, -1):
                slope = multiply_add(slope, z, value)
                value = multiply_add(value, z, coefficients[power])
            for j in range(count):
                partner = _reciprocal(roots[j]).conjugate()
                repulsion += _reciprocal(z - roots[j]) + _reciprocal(z - partner)
            change = value * _reciprocal(slope - value * repulsion)
            z -= change
            roots[i] = z if z.real * z.real + z.imag * z.imag < 1 else _reciprocal(z).conjugate()
            largest_step = max(largest_step, abs(change.real) + abs(change.imag))
        if largest_step < 1e-10:
            break
    nearest = roots[0]
    for i in range(count):
        if abs(roots[i]) > abs(nearest):
            nearest = roots[i]
    return math.atan2(nearest.imag, nearest.real)


class RootsWorkspace(NamedTuple):
    """One axis's polynomial, lowest power first, and its roots inside the unit circle."""

    coefficients: Array
    roots: Array


def new_roots_workspace(columns: int, rows: int) -> RootsWorkspace:
    return RootsWorkspace(*np.empty((2, 2 * max(columns, rows)), complex))


@jitable
def root_music(
    signal: Array, columns: int, rows: int, phase_step: float, workspace: RootsWorkspace
) -> tuple[float, float]:
    """Estimate (u_x, u_z) from the unit signal eigenvector, of shape (L,) with x fastest."""
    coefficients, roots = workspace
    _axis_polynomial(signal, columns, 1, rows, columns, coefficients)
    along_x = nearest_root_angle(coefficients, columns - 1, roots)
    _axis_polynomial(signal, rows, columns, columns, 1, coefficients)
    return along_x / phase_step, nearest_root_angle(coefficients, rows - 1, roots) / phase_step
