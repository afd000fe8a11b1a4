"""Cramér-Rao bounds, as variances in rad². `energy` is snapshots × the received SNR."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Numeric, Record, rule
from rotdoa_gym.physics.geometry import Vector

# The error charged for having no estimate, and so also the largest bound worth stating.
NO_ESTIMATE_ERROR = math.pi / 2


@rule
def cosine_bounds(rig: Record, energy: Numeric) -> tuple[Numeric, Numeric]:
    """The bounds on u_x and u_z: 6 / (energy·L·(2π·spacing)²·(side² − 1)) in every direction."""
    common = 6 / (energy * rig.columns * rig.rows * rig.phase_step * rig.phase_step)
    return common / (rig.columns * rig.columns - 1), common / (rig.rows * rig.rows - 1)


@rule
def boresight_bound(rig: Record, snr: Numeric, dwells: Numeric) -> Numeric:
    """CRLB_x + CRLB_z for an array that faces the source. `snr` is at an isotropic element."""
    along_x, along_z = cosine_bounds(rig, dwells * rig.snapshots * snr * rig.boresight_gain)
    return along_x + along_z


@rule
def direction_bound(rig: Record, energy: float, local: Vector) -> float:
    """The least mean square angle between an estimate and `local`, with the amplitude unknown."""
    along_x, along_z = cosine_bounds(rig, max(energy, 1e-30))
    x, y, z = local
    total = along_x + along_z + (x * x * along_x + z * z * along_z) / max(y * y, 1e-30)
    return float(min(total, NO_ESTIMATE_ERROR**2))


@rule
def angle_bounds(
    rig: Record, energy: Numeric, theta: Numeric, phi: Numeric, slope: Numeric
) -> tuple[Numeric, Numeric]:
    """The paper's bounds on local θ and φ, from its Fisher matrix [[P, Q], [Q, R]].

    `slope` is (dg/dθ)/g when the amplitude is known, −p·tan θ for the paper's element, else 0.
    """
    along_x, along_z = cosine_bounds(rig, energy)
    cos2, sin2 = np.cos(phi) * np.cos(phi), np.sin(phi) * np.sin(phi)
    radial, across = cos2 / along_x + sin2 / along_z, sin2 / along_x + cos2 / along_z
    from_gain = 2 * energy * rig.columns * rig.rows * slope * slope
    foreshortening = np.cos(theta) * np.cos(theta)
    determinant = from_gain * across + foreshortening / (along_x * along_z)
    for_phi = (from_gain + foreshortening * radial) / determinant
    return across / determinant, for_phi / (np.sin(theta) * np.sin(theta))
