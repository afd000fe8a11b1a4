"""The Cramér-Rao bounds on the paper's two angles."""

import math

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.physics.elements import fill_element, gain
from rotdoa_gym.physics.geometry import from_angles
from rotdoa_gym.physics.rig import RIG, check_shape
from rotdoa_gym.sensing.bounds import angle_bounds


def crlb_deg(
    theta_deg: float,
    phi_deg: float,
    snr_db: float,
    *,
    array_shape: tuple[int, int] = (7, 7),
    spacing: float = 0.5,
    directivity: float = 2,
    snapshots: int = 512,
    amplitude_known: bool = False,
) -> tuple[float, float]:
    """√CRLB for (θ, φ) in degrees, for a source at these angles in the array's frame.

    `snr_db` is at an isotropic element, and the element's gain is 2(2p + 1)·cos^2p θ. The paper's
    bound has `amplitude_known=True`: it reads θ from the received power too, which no estimator
    can do without knowing the range. Behind the array both are infinite, as is φ's at boresight.
    """
    theta = math.radians(checks.number("theta_deg", theta_deg, 0, 180))
    phi = math.radians(checks.number("phi_deg", phi_deg, -360, 360))
    snr = 10 ** (checks.number("snr_db", snr_db, -200, 200) / 10)
    rig = np.zeros(1, RIG)[0]
    rig.columns, rig.rows = check_shape("array_shape", array_shape)
    rig.phase_step = 2 * math.pi * checks.number("spacing", spacing, 0.001, 1000)
    element = rig.element
    fill_element(element, checks.number("directivity", directivity, 0, 50), None)
    energy = (
        checks.integer("snapshots", snapshots, 1, 2**53)
        * snr
        * gain(element, from_angles(theta, phi))
    )
    if theta >= math.pi / 2 or energy < 1e-100:
        return math.inf, math.inf
    slope = -element.directivity * math.tan(theta) if amplitude_known else 0.0
    with np.errstate(divide="ignore"):
        for_theta, for_phi = angle_bounds(rig, energy, theta, phi, slope)
    return math.degrees(math.sqrt(for_theta)), math.degrees(math.sqrt(for_phi))
