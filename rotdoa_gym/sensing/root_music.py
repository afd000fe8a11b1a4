"""The paper's decoupled Root-MUSIC, for one source."""

import cmath
import math

import numpy as np

from rotdoa_gym.compiled.arithmetic import horner
from rotdoa_gym.compiled.jit import Array, rule


@rule
def _axis_polynomial(
    signal: Array, length: int, stride: int, lines: int, line_stride: int, coefficients: Array
) -> None:
    """Coefficients, lowest power first, of aᴴ·(lines·I − S·Sᴴ)·a along one axis of the array.

    That matrix is the paper's sum over all the noise eigenvectors.
    """
    for power in range(2 * length - 1):
        coefficients[power] = length * lines * (power == length - 1)
    for line in range(lines):
        for a in range(length):
            left = signal[line * line_stride + a * stride]
            for b in range(length):
                right = signal[line * line_stride + b * stride]
                coefficients[length - 1 + b - a] -= left * right.conjugate()


@rule
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag + 1e-300))


@rule
def nearest_root_angle(coefficients: Array, count: int, roots: Array) -> float:
    """The angle of the root nearest the unit circle, by Aberth's method.

    Roots come in pairs z and 1/z*, so only the `count` inside the circle are followed.
    """
    for i in range(count):
        roots[i] = cmath.rect(0.02 ** (1 / max(count, 4)), 2 * math.pi * i / count + 0.4)
    for _ in range(200):
        moved = 0.0
        for i in range(count):
            z, value, slope, others = roots[i], 0j, 0j, 0j
            for power in range(2 * count, -1, -1):
                value, slope = horner(value, z, coefficients[power]), horner(slope, z, value)
            for j in range(count):
                others += _inverse(z - roots[j]) + _inverse(z - _inverse(roots[j]).conjugate())
            change = value * _inverse(slope - value * others)
            z -= change
            roots[i] = z if z.real * z.real + z.imag * z.imag < 1 else _inverse(z).conjugate()
            moved = max(moved, abs(change.real) + abs(change.imag))
        if moved < 1e-10:
            break
    nearest = roots[0]
    for i in range(count):
        if abs(roots[i]) > abs(nearest):
            nearest = roots[i]
    return math.atan2(nearest.imag, nearest.real)


def new_roots_work(columns: int, rows: int) -> Array:
    return np.empty((2, 2 * max(columns, rows)), complex)


@rule
def root_music(
    signal: Array, columns: int, rows: int, phase_step: float, work: Array
) -> tuple[float, float]:
    """Direction cosines (u_x, u_z) from the unit signal eigenvector, x fastest."""
    _axis_polynomial(signal, columns, 1, rows, columns, work[0])
    along_x = nearest_root_angle(work[0], columns - 1, work[1])
    _axis_polynomial(signal, rows, columns, columns, 1, work[0])
    return along_x / phase_step, nearest_root_angle(work[0], rows - 1, work[1]) / phase_step
