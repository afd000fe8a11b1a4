"""The estimators and bounds, for a user's own array and recordings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.compiled.jit import Array, kernel
from rotdoa_gym.physics.elements import fill_element, gain
from rotdoa_gym.physics.geometry import from_angles, from_cosines, to_angles
from rotdoa_gym.physics.rig import RIG, check_shape, check_spacing
from rotdoa_gym.sensing.bounds import angle_bounds
from rotdoa_gym.sensing.detection import stands_out
from rotdoa_gym.sensing.root_music import root_music
from rotdoa_gym.sensing.spectrum import (
    highest_peak,
    lags_shape,
    new_scan_work,
    scan_table,
    spectrum_terms,
    sum_by_lag,
)

_sum_by_lag, _root_music, _highest_peak = (
    kernel(sum_by_lag),
    kernel(root_music),
    kernel(highest_peak),
)


@dataclass(frozen=True, eq=False)
class DirectionEstimate:
    """A direction in the array's frame. Trust it only if it is `resolved`."""

    direction: Array
    theta_deg: float
    phi_deg: float
    resolved: bool


def estimate_direction(
    snapshots: ArrayLike,
    array_shape: tuple[int, int] = (7, 7),
    spacing: float = 0.5,
    method: str = "root-music",
) -> DirectionEstimate:
    """The direction of one source, from complex samples of any scale.

    Args:
        snapshots: Shape (M·N, K), or (M·N,) for one snapshot. Element (m, n) is row n·M + m, and
            its phase is +2π·spacing·(m·u_x + n·u_z).
        array_shape: (M, N), the elements along x and along z.
        spacing: In wavelengths.
        method: "root-music", the paper's, or "ml", the highest peak of aᴴ·R·a.

    A planar array cannot tell front from back, so the direction returned is the one in front.
    `resolved` says that the beam there holds more power than white noise could plausibly give it.
    """
    columns, rows = check_shape("array_shape", array_shape)
    phase_step = 2 * math.pi * check_spacing("spacing", spacing)
    method = checks.name_from("method", method, ("root-music", "ml", "maximum-likelihood"))
    samples = _checked_samples(snapshots, columns, rows)
    if not samples.any():
        return DirectionEstimate(np.array([0.0, 1.0, 0.0]), 0.0, 0.0, resolved=False)
    covariance = samples @ samples.conj().T
    lags = np.zeros(lags_shape(columns, rows), complex)
    _sum_by_lag(np.stack([covariance.real, covariance.imag]), lags)
    if method == "root-music":
        signal = np.ascontiguousarray(np.linalg.eigh(covariance)[1][:, -1])
        u_x, u_z = _root_music(signal, columns, rows, phase_step)
    else:
        table = scan_table(columns, rows, phase_step)
        u_x, u_z, _ = _highest_peak(lags, table, new_scan_work(table), phase_step)
    direction = from_cosines(u_x, u_z)
    power = spectrum_terms(lags, phase_step * direction[0], phase_step * direction[2])[0]
    share = power / (len(samples) * covariance.trace().real)
    theta_deg, phi_deg = np.degrees(to_angles(direction)).tolist()
    return DirectionEstimate(
        np.array(direction), theta_deg, phi_deg, bool(stands_out(share, *samples.shape))
    )


def _checked_samples(snapshots: ArrayLike, columns: int, rows: int) -> Array:
    """Shape (elements, K), scaled so that no product overflows or underflows."""
    elements = columns * rows
    expected = f"shape ({elements}, K), elements × snapshots, for array_shape=({columns}, {rows})"
    try:
        samples = np.array(snapshots, complex, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"snapshots must be complex numbers of {expected}.") from None
    if samples.ndim not in (1, 2) or len(samples) != elements or not samples.size:
        hint = " Transpose it." if samples.shape[1:] == (elements,) else ""
        raise ValueError(f"snapshots must have {expected}, not {samples.shape}.{hint}")
    samples = samples.reshape(elements, -1)
    if not np.isfinite(samples).all():
        element, snapshot = np.argwhere(~np.isfinite(samples))[0]
        raise ValueError(
            f"snapshots must be finite, but [{element}, {snapshot}] is NaN or infinite."
        )
    parts = samples.view(float)
    parts /= np.abs(parts).max() or 1.0
    return samples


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
