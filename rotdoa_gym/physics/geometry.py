"""Directions and orientations, in radians. x is east, y north and z up; at home the array faces +y.

A vector is any (x, y, z) triple. From Python its parts may be arrays, as in `batch.T`.
"""

from typing import TypeAlias

import numpy as np

from rotdoa_gym.compiled.jit import Array, Numeric, rule

Vector: TypeAlias = tuple[Numeric, Numeric, Numeric] | Array
VECTOR = (np.float64, 3)


@rule
def load(array: Array) -> Vector:
    return array[0], array[1], array[2]


@rule
def store(array: Array, vector: Vector) -> None:
    array[0], array[1], array[2] = vector


@rule
def dot(a: Vector, b: Vector) -> Numeric:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@rule
def add_scaled(a: Vector, scale: Numeric, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@rule
def unit(a: Vector) -> Vector:
    length = np.sqrt(dot(a, a))
    return a[0] / length, a[1] / length, a[2] / length


@rule
def angle_between(a: Vector, b: Vector) -> Numeric:
    """The angle between unit vectors, accurate near 0 and near π."""
    apart, together = add_scaled(a, -1.0, b), add_scaled(a, 1.0, b)
    return 2 * np.arctan2(np.sqrt(dot(apart, apart)), np.sqrt(dot(together, together)))


@rule
def from_angles(theta: Numeric, phi: Numeric) -> Vector:
    """(sin θ cos φ, cos θ, sin θ sin φ): θ is the angle from +y, not from the horizon."""
    return np.sin(theta) * np.cos(phi), np.cos(theta), np.sin(theta) * np.sin(phi)


@rule
def to_angles(u: Vector) -> tuple[Numeric, Numeric]:
    """θ in [0, π] and φ in [−π, π]."""
    return np.arctan2(np.hypot(u[0], u[2]), u[1]), np.arctan2(u[2], u[0])


@rule
def from_cosines(u_x: Numeric, u_z: Numeric) -> Vector:
    """The direction in front of the array. Cosines outside the unit disc go to its rim."""
    return unit((u_x, np.sqrt(np.maximum(1 - u_x * u_x - u_z * u_z, 0.0)), u_z))


@rule
def mirrored(local: Vector) -> Vector:
    """The other direction that gives a planar array the same phases."""
    return local[0], -local[1], local[2]


@rule
def to_global(alpha: Numeric, beta: Numeric, local: Vector) -> Vector:
    """Rz(α)·Rx(β)·local."""
    y = np.cos(beta) * local[1] - np.sin(beta) * local[2]
    z = np.sin(beta) * local[1] + np.cos(beta) * local[2]
    return (
        np.cos(alpha) * local[0] - np.sin(alpha) * y,
        np.sin(alpha) * local[0] + np.cos(alpha) * y,
        z,
    )


@rule
def to_local(alpha: Numeric, beta: Numeric, u: Vector) -> Vector:
    """(Rz(α)·Rx(β))ᵀ·u."""
    x = np.cos(alpha) * u[0] + np.sin(alpha) * u[1]
    y = np.cos(alpha) * u[1] - np.sin(alpha) * u[0]
    return x, np.cos(beta) * y + np.sin(beta) * u[2], np.cos(beta) * u[2] - np.sin(beta) * y


@rule
def normal_of(alpha: Numeric, beta: Numeric) -> Vector:
    return to_global(alpha, beta, (0.0, 1.0, 0.0))


@rule
def facing(u: Vector) -> tuple[Numeric, Numeric]:
    """The (α, β) whose normal is u, with β in [−π/2, π/2]."""
    return np.arctan2(-u[0], u[1]), np.arctan2(u[2], np.hypot(u[0], u[1]))


@rule
def wrapped(angle: Numeric) -> Numeric:
    """The same angle in [−π, π)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi
