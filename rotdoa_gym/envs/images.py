"""The images that an observation may hold beside its features: channels first, and within ±4."""

from collections.abc import Callable

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import OBSERVATION_LIMIT
from rotdoa_gym.envs.lane import Batch, sample_covariances
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.spectrum import grid_spectra, scan_points

IMAGES = ("spectrum", "covariance")
_DETECTION_Z_SCORE = 6
ZScores = Callable[[Array, Array], Array]  # As `KernelTask.spectrum_z_scores`


def image_shape(name: str, rig: Rig) -> tuple[int, int, int]:
    if name == "covariance":
        return 2, int(rig.elements), int(rig.elements)
    points = scan_points(rig)
    return 1, points, points


def images(name: str, batch: Batch, lanes: Array | slice, z_scores: ZScores) -> Array:
    """Compute the image of this name for these lanes."""
    drawn = _covariances(batch, lanes) if name == "covariance" else _spectra(batch, lanes, z_scores)
    return drawn.clip(-OBSERVATION_LIMIT, OBSERVATION_LIMIT).astype(np.float32)


def _covariances(batch: Batch, lanes: Array | slice) -> Array:
    """The real and imaginary parts of R − I, over the RMS of its entries."""
    excess = sample_covariances(batch, lanes)[0] - np.eye(batch.elements)
    parts = np.stack([excess.real, excess.imag], axis=1)
    return parts / np.sqrt(2 * np.mean(parts**2, axis=(1, 2, 3), keepdims=True) + 1e-300)


def _spectra(batch: Batch, lanes: Array | slice, z_scores: ZScores) -> Array:
    """The beam power above the noise on the scan's grid, [u_z, u_x], over that of the peak."""
    rig = batch.rigs[0]
    powers = grid_spectra(rig, batch.lags[lanes])
    scores = z_scores(powers, batch.receivers["dwells_here"][lanes, None, None] * rig.snapshots)
    # On a logarithmic scale a strong source lights every pixel, and drowns the features.
    peaks = np.maximum(scores.max(axis=(1, 2), keepdims=True), _DETECTION_Z_SCORE)
    return (scores / peaks)[:, None]
