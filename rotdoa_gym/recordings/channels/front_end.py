"""The front end, which makes a real radio's covariance look like the model's: in noise of power 1.

A radio's channels differ in gain, and its scale means nothing. The receivers detect a source by its
power over the noise, so half a decibel of error in the noise would pass for a sure detection.
"""

import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.channels.eigenvalues import noise_edge

MIN_CHANNELS = 3  # With fewer, a source's power cannot be told from the noise's.
_MAX_ITERATIONS, _TOLERANCE = 12, 0.003  # Each divides the error by about the count of channels.
_LOADING = 1e-10  # Of each channel's power, so that a covariance with no noise has an inverse
_EDGE_WIDTHS = 1.5


def centred_covariance(samples: Array) -> Array:
    """The covariance of samples of shape (L, K), without each channel's DC offset."""
    from scipy.linalg.blas import zherk  # Slow to import

    # Single precision would lose a loud source's noise.
    centred = samples.astype(complex, order="C")
    centred -= centred.mean(axis=1, keepdims=True)
    lower = zherk(1 / (samples.shape[1] - 1), centred.T, trans=2).T
    return lower + np.tril(lower, -1).conj().T


def detection_edge(channels: int, snapshots: float) -> float:
    """An eigenvalue over this is a signal's. It needs no calibration of phase."""
    return noise_edge(channels, snapshots, _EDGE_WIDTHS) + 10 / math.sqrt(snapshots * channels)


def noise_powers(covariance: Array, snapshots: float, own_noise: Array | None = None) -> Array:
    """Estimate each channel's own noise power, by factor analysis of rank one.

    1 / (R⁻¹)ₗₗ is the power in channel l that no other channel predicts. That is its noise, and a
    little more where there is a source. So the source is fitted in the channels scaled by the noise
    so far, the model's (M⁻¹)ₗₗ gives the correction, and that is repeated.

    `own_noise` is what the channels are known to share, in units of their noise.
    """
    channels = len(covariance)
    amplitudes = np.sqrt(covariance.diagonal().real)
    correlations = covariance / np.outer(amplitudes, amplitudes) + _LOADING * np.eye(channels)
    unpredicted = amplitudes**2 / np.linalg.inv(correlations).diagonal().real
    unpredicted *= snapshots / (snapshots - channels + 1)  # Fitting the others takes some noise.
    shared = np.zeros((channels, channels)) if own_noise is None else own_noise
    inverse = np.eye(channels) if own_noise is None else np.linalg.inv(np.eye(channels) + shared)
    powers = unpredicted
    for _ in range(_MAX_ITERATIONS):
        values, vectors = np.linalg.eigh(whitened(covariance, powers) - shared)
        source = math.sqrt(max(values[-1] - noise_edge(channels, snapshots), 0)) * vectors[:, -1]
        solved = inverse @ source  # For the inverse with the source added, by Sherman and Morrison
        corrections = inverse.diagonal().real - np.abs(solved) ** 2 / (
            1 + np.vdot(source, solved).real
        )
        powers, before = unpredicted * corrections, powers
        if np.abs(powers / before - 1).max() < _TOLERANCE:
            break
    return powers


def whitened(covariance: Array, powers: Array) -> Array:
    """Scale each channel so that this power becomes 1. Any leading axes are kept."""
    weights = 1 / np.sqrt(powers)
    return covariance * weights[..., :, None] * weights[..., None, :]


def without_phases(covariance: Array, gains: Array) -> Array:
    """Divide out the phases of the channels' complex gains."""
    phasors = np.exp(-1j * np.angle(gains))
    return covariance * np.outer(phasors, phasors.conj())
