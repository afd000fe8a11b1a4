"""Which cells hold a signal.

A cell is judged by the correlations between its channels. Noise has none, whatever the channels'
gains and the filter's shape. So no noise floor need be found, and a source that is always on and
fills the band is heard like any other.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.bearings.grid import BINS, FRAMES
from rotdoa_gym.recordings.channels.front_end import whitened
from rotdoa_gym.recordings.directions.presence import correlation_threshold

# Under a Hann window the powers of neighbouring bins correlate by 4/9, and the next by 1/36.
SNAPSHOTS = FRAMES * BINS / (1 + 2 * (4 / 9 * (BINS - 1) + 1 / 36 * (BINS - 2)) / BINS)
_LEAST_IMAGE_REJECTION = 10  # In power. Radios have 25 to 60 dB.
_FLATNESSES = np.geomspace(1 / BINS, 1, 64)


@dataclass(frozen=True, eq=False)
class HeardCells:
    rows: Array  # Within the block
    bands: Array
    correlations: Array  # (n, L, L)
    snapshots: Array  # How many independent ones each has


@cache
def _thresholds(channels: int) -> Array:
    return correlation_threshold(channels, np.maximum(SNAPSHOTS * _FLATNESSES, FRAMES))


def spectra(samples: Array, bands: int, scale: float = 1.0) -> Array:
    """Transform whole rows of samples to [row, band, channel, frame, bin], without their DC."""
    from scipy import fft  # Slow to import

    channels, size = len(samples), bands * BINS
    samples = np.ascontiguousarray(samples, np.result_type(samples, np.complex64))
    centred = samples - samples.mean(axis=1, keepdims=True)
    # The alternating sign puts the lowest frequency first.
    window = np.sin(np.pi * np.arange(size) / size) ** 2 * (-1) ** np.arange(size)
    frames = centred.reshape(channels, -1, size)
    frames *= (scale * window).astype(frames.real.dtype)
    frames = frames.astype(np.complex64, copy=False)  # Only now, when they surely fit
    bins = fft.fft(frames, overwrite_x=True).reshape(channels, -1, FRAMES, bands, BINS)
    return np.ascontiguousarray(bins.transpose(1, 3, 0, 2, 4))


def hear(cells: Array, is_chosen: Array) -> tuple[HeardCells, Array]:
    """Find the cells with a signal, among the chosen bands. Also return every cell's power."""
    rows, bands, channels = cells.shape[:3]
    snapshots = cells.reshape(rows, bands, channels, -1)
    covariances = snapshots @ snapshots.conj().swapaxes(-1, -2)
    powers = covariances.diagonal(0, -2, -1).real + np.finfo(np.float32).tiny
    correlations = whitened(covariances, powers)
    statistics = (np.sum(np.abs(correlations) ** 2, axis=(-2, -1)) - channels) / 2
    row, band = np.nonzero((statistics > _thresholds(channels)[-1]) & is_chosen)

    # On a filter's edge a few bins hold all the noise, and so correlate more by chance.
    bin_powers = np.sum(np.abs(cells[row, band]) ** 2, axis=(1, 2), dtype=float)
    flatnesses = bin_powers.mean(axis=1) ** 2 / np.mean(bin_powers**2, axis=1)
    is_heard = statistics[row, band] > np.interp(flatnesses, _FLATNESSES, _thresholds(channels))
    row, band, counts = row[is_heard], band[is_heard], SNAPSHOTS * flatnesses[is_heard]
    mean_powers = powers.mean(axis=-1)
    is_kept = ~_are_images(cells, correlations, mean_powers, row, band)
    row, band, counts = row[is_kept], band[is_kept], counts[is_kept]
    return HeardCells(row, band, correlations[row, band], np.maximum(counts, FRAMES)), mean_powers


def _are_images(cells: Array, correlations: Array, powers: Array, row: Array, band: Array) -> Array:
    """Mark the cells that hold only the radio's I/Q image of a louder one across the carrier.

    An image at −f is the conjugate of the signal at f, so the two bins' product has a mean.
    """
    is_image = powers[row, -1 - band] > _LEAST_IMAGE_REJECTION * powers[row, band]
    row, band, channels = row[is_image], band[is_image], cells.shape[2]
    own, louder = cells[row, band, ..., 1:], cells[row, -1 - band, ..., :0:-1]
    own_powers, louder_powers = (
        np.sum(np.abs(each) ** 2, axis=(2, 3), dtype=float) for each in (own, louder)
    )
    products = np.abs(np.sum(own * louder, axis=(2, 3), dtype=complex)) ** 2
    copied = np.mean(products / (own_powers * louder_powers + 1e-300), axis=1)
    # The share of the cell's power that is a signal, and not noise
    shared = (np.abs(correlations[row, band]).sum(axis=(1, 2)) / channels - 1) / (channels - 1)
    is_image[is_image] = copied > shared / 2
    return is_image
