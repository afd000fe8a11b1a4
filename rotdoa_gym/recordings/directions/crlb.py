"""The Cramér-Rao bounds on the paper's two angles."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import new_record
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.elements import Element, fill_element, gain
from rotdoa_gym.physics.geometry import from_angles
from rotdoa_gym.readers.docstrings import arguments_from
from rotdoa_gym.recordings.directions.array import check_geometry
from rotdoa_gym.recordings.directions.estimate import estimate_direction


@arguments_from(estimate_direction)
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
    positions: ArrayLike | None = None,
    element: str = "cosine",
) -> tuple[float, float]:
    """Compute the Cramér-Rao bounds on the two angles of one source, for any array.

    They come from the inverse of the Fisher matrix for known symbols in white noise. At boresight
    the bound on θ is about √(6 / (K·L·SNR·gain·(2π·spacing)²·(side² − 1))) radians.

    Args:
        theta_deg: The source's angle from the array's normal, +y.
        phi_deg: Its angle about the normal, from +x towards +z.
        snr_db: The SNR at an isotropic element.
        directivity: p, in the element's gain 2(2p + 1)·cos^2p θ.
        snapshots: K, the count of snapshots.
        amplitude_known: True gives the paper's bound, which reads θ from the received power too.
            No estimator can do that without knowing the range.
        element: "cosine" for that gain, or "isotropic" for a gain of 1 all round. The cosine
            element with `directivity=0` has 3 dB more, since it hears nothing from behind.

    Returns:
        √CRLB for θ and for φ, in degrees. Behind cosine elements both are infinite, as is φ's at
        boresight. A line of elements measures one angle, `line_angle_deg`. For a line, the first
        bound is on that angle, and the second is infinite.

    Raises:
        TypeError: An argument is not a number.
        ValueError: An argument is outside its limits, or `amplitude_known` is given for a line.
    """
    theta = math.radians(checks.number("theta_deg", theta_deg, 0, 180))
    phi = math.radians(checks.number("phi_deg", phi_deg, -360, 360))
    snr = 10 ** (checks.number("snr_db", snr_db, -200, 200) / 10)
    count = checks.integer("snapshots", snapshots, 1, 2**53)
    # A grid is made at half a wavelength and scaled, since any spacing has a bound.
    geometry = check_geometry(array_shape, 0.5, positions)
    scale = 2 * checks.number("spacing", spacing, 0.001, 1000) if positions is None else 1
    direction, element_gain, gain_slope = np.array(from_angles(theta, phi)), 1.0, 0.0
    if checks.choice("element", element, ("cosine", "isotropic")) == "cosine":
        cosine = new_record(Element)
        fill_element(cosine, checks.number("directivity", directivity, 0, 50), None)
        element_gain = gain(cosine, direction) if theta < math.pi / 2 else 0.0
        gain_slope = -cosine.directivity * math.tan(theta) if amplitude_known else 0.0
    integrated_snr = count * snr * element_gain
    if integrated_snr < 1e-100:
        return math.inf, math.inf

    phase_slopes = 2 * math.pi * scale * geometry.positions  # Of each element, by direction
    if len(geometry.axes) == 1:
        if amplitude_known:
            raise InputError("amplitude_known is for the angle θ, which a line does not measure.")
        (axis,) = geometry.axes
        information = np.sum((phase_slopes @ axis) ** 2) * (1 - (axis @ direction) ** 2)
        return _root_deg(1, 2 * integrated_snr * information), math.inf
    along_theta = np.array(from_angles(theta + math.pi / 2, phi))
    across = np.array([-math.sin(phi), 0, math.cos(phi)])  # A turn of φ is sin θ times this.
    slopes = phase_slopes @ np.column_stack([along_theta, across])
    fisher: Array = slopes.T @ slopes + np.diag([len(geometry) * gain_slope**2, 0])
    determinant = 2 * integrated_snr * np.linalg.det(fisher)
    for_phi = _root_deg(fisher[0, 0], determinant * math.sin(theta) ** 2)
    return _root_deg(fisher[1, 1], determinant), for_phi


def _root_deg(above: float, below: float) -> float:
    """The root of a variance in rad² that is given as a ratio, in degrees."""
    return math.degrees(math.sqrt(above / below)) if below > 0 else math.inf
