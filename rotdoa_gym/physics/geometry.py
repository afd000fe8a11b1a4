"""Directions and orientations, in radians. x is east, y north and z up; at home the array faces +y.

A vector is any (x, y, z) triple. From Python its parts may be arrays, as in `batch.T`.
"""

from typing import Annotated, TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Floats

Vector: TypeAlias = tuple[Numeric, Numeric, Numeric] | Array
ZERO = (0.0, 0.0, 0.0)  # In an info, it stands for a vector that is absent.
StoredVector: TypeAlias = Annotated[Floats, 3]  # As a field of a record


@jitable
def load(array: Array) -> Vector:
    """Read an array of three as a tuple, which compiled code keeps in registers."""
    return array[0], array[1], array[2]


@jitable
def store(array: Array, vector: Vector) -> None:
    """Write a vector into an array of three."""
    array[0], array[1], array[2] = vector


@jitable
def dot(a: Vector, b: Vector) -> Numeric:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@jitable
def add_scaled(a: Vector, scale: Numeric, b: Vector) -> Vector:
    """a + scale·b."""
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@jitable
def normalised(a: Vector) -> Vector:
    length = np.sqrt(dot(a, a))
    return a[0] / length, a[1] / length, a[2] / length


@jitable
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@jitable
def rotated(a: Vector, angular_velocity: Vector, step_s: float) -> Vector:
    """Turn a vector for `step_s` at an angular velocity that is not zero, by Rodrigues' formula."""
    axis = normalised(angular_velocity)
    angle = step_s * np.sqrt(dot(angular_velocity, angular_velocity))
    across = cross(axis, a)
    return add_scaled(add_scaled(a, np.sin(angle), across), 1 - np.cos(angle), cross(axis, across))


@jitable
def carried(direction: Vector, rate: Vector, step_s: float) -> Vector:
    """Where a direction is after a short `step_s`, at a `rate` that is tangent to the sphere."""
    return normalised(add_scaled(direction, step_s, rate))


@jitable
def angle_between(a: Vector, b: Vector) -> Numeric:
    """The angle between unit vectors, accurate near 0 and near π."""
    apart, together = add_scaled(a, -1.0, b), add_scaled(a, 1.0, b)
    return 2 * np.arctan2(np.sqrt(dot(apart, apart)), np.sqrt(dot(together, together)))


@jitable
def from_angles(theta: Numeric, phi: Numeric) -> Vector:
    """The unit vector (sin θ cos φ, cos θ, sin θ sin φ). θ is the angle from +y."""
    return np.sin(theta) * np.cos(phi), np.cos(theta), np.sin(theta) * np.sin(phi)


@jitable
def to_angles(u: Vector) -> tuple[Numeric, Numeric]:
    """A unit vector's θ, in [0, π], and φ, in [−π, π]."""
    return np.arctan2(np.hypot(u[0], u[2]), u[1]), np.arctan2(u[2], u[0])


@jitable
def from_cosines(u_x: Numeric, u_z: Numeric) -> Vector:
    """The unit vector in front of the array with these cosines, clipped to the unit disc."""
    return normalised((u_x, np.sqrt(np.maximum(1 - u_x * u_x - u_z * u_z, 0.0)), u_z))


@jitable
def mirrored(local: Vector) -> Vector:
    """The mirror image in the array's plane, which gives the elements the same phases."""
    return local[0], -local[1], local[2]


@jitable
def to_global(alpha: Numeric, beta: Numeric, local: Vector) -> Vector:
    """Rotate a vector from the frame of an array at the pose (α, β): Rz(α)·Rx(β)·local."""
    y = np.cos(beta) * local[1] - np.sin(beta) * local[2]
    z = np.sin(beta) * local[1] + np.cos(beta) * local[2]
    return (
        np.cos(alpha) * local[0] - np.sin(alpha) * y,
        np.sin(alpha) * local[0] + np.cos(alpha) * y,
        z,
    )


@jitable
def to_local(alpha: Numeric, beta: Numeric, u: Vector) -> Vector:
    """Rotate a vector into the frame of an array at the pose (α, β): (Rz(α)·Rx(β))ᵀ·u."""
    x = np.cos(alpha) * u[0] + np.sin(alpha) * u[1]
    y = np.cos(alpha) * u[1] - np.sin(alpha) * u[0]
    return x, np.cos(beta) * y + np.sin(beta) * u[2], np.cos(beta) * u[2] - np.sin(beta) * y


@jitable
def array_normal(alpha: Numeric, beta: Numeric) -> Vector:
    """The boresight of an array at the pose (α, β), east, north and up."""
    return to_global(alpha, beta, (0.0, 1.0, 0.0))


@jitable
def pose_facing(u: Vector) -> tuple[Numeric, Numeric]:
    """The pose (α, β) whose boresight is u, with β in [−π/2, π/2]."""
    return np.arctan2(-u[0], u[1]), np.arctan2(u[2], np.hypot(u[0], u[1]))


@jitable
def wrapped(angle: Numeric) -> Numeric:
    """The same angle in [−π, π)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi
