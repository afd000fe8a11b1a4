"""Cramér-Rao bounds for one source on a planar array, as variances in rad².

`integrated_snr` is the count of snapshots times the SNR that one element receives.
"""

import math

import numpy as np

from rotdoa_gym.aliases import Numeric
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.geometry import Vector
from rotdoa_gym.physics.rig import Rig

# The error charged for having no estimate, and so also the largest bound worth stating.
NO_ESTIMATE_ERROR = math.pi / 2


@jitable
def cosine_bounds(rig: Rig, integrated_snr: Numeric) -> tuple[Numeric, Numeric]:
    """The bounds on the direction cosines u_x and u_z, which are the same in every direction.

    They are the diagonal of (2·integrated_snr·(2π)²·Σ p·pᵀ)⁻¹, for positions p about their centre.
    On a grid, each is 6 / (integrated_snr·L·(2π·spacing)²·(side² − 1)).
    """
    common = 6 / (integrated_snr * rig.columns * rig.rows * rig.phase_step * rig.phase_step)
    return common / rig.spreads[0], common / rig.spreads[1]


@jitable
def boresight_bound(rig: Rig, snr: Numeric, dwells: Numeric) -> Numeric:
    """The bound on the square angular error when facing the source: CRLB_x + CRLB_z.

    `snr` is the ratio at an isotropic element.
    """
    along_x, along_z = cosine_bounds(rig, dwells * rig.snapshots * snr * rig.boresight_gain)
    return along_x + along_z


@jitable
def angular_variance(
    along_x: float, along_z: float, local: Vector, correlation: float = 0.0
) -> float:
    """The mean square angular error towards `local`, from the variances of u_x and u_z.

    It is σx² + σz² + (x²·σx² + 2·x·z·ρ·σx·σz + z²·σz²) / y², and at most (90°)².
    """
    x, y, z = local
    cross = 2 * x * z * correlation * math.sqrt(along_x * along_z) if correlation else 0.0
    total = along_x + along_z + (x * x * along_x + z * z * along_z + cross) / max(y * y, 1e-30)
    return float(min(total, NO_ESTIMATE_ERROR**2))


@jitable
def direction_bound(rig: Rig, integrated_snr: float, local: Vector) -> float:
    """The bound on the square angular error towards `local`, with the amplitude unknown."""
    along_x, along_z = cosine_bounds(rig, max(integrated_snr, 1e-30))
    return angular_variance(along_x, along_z, local, rig.cosine_correlation)


@jitable
def angle_bounds(
    rig: Rig, integrated_snr: Numeric, theta: Numeric, phi: Numeric, slope: Numeric
) -> tuple[Numeric, Numeric]:
    """The paper's bounds on local θ and φ, from its Fisher matrix [[P, Q], [Q, R]].

    `slope` is (dg/dθ)/g when the amplitude is known, −p·tan θ for the paper's element, else 0.
    """
    along_x, along_z = cosine_bounds(rig, integrated_snr)
    cos2, sin2 = np.cos(phi) * np.cos(phi), np.sin(phi) * np.sin(phi)
    cross = np.sin(2 * phi) * rig.cosine_correlation / np.sqrt(along_x * along_z)
    uncorrelated = 1 - rig.cosine_correlation * rig.cosine_correlation
    radial = (cos2 / along_x + sin2 / along_z - cross) / uncorrelated
    across = (sin2 / along_x + cos2 / along_z + cross) / uncorrelated
    from_gain = 2 * integrated_snr * rig.columns * rig.rows * slope * slope
    foreshortening = np.cos(theta) * np.cos(theta)
    determinant = from_gain * across + foreshortening / (along_x * along_z * uncorrelated)
    for_phi = (from_gain + foreshortening * radial) / determinant
    return across / determinant, for_phi / (np.sin(theta) * np.sin(theta))
