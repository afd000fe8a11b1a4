"""Tests of whether a recording holds signals, which need no calibration and no plane waves."""

import numpy as np

from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.recordings.channels.eigenvalues import noise_edge, stands_out
from rotdoa_gym.recordings.directions.samples import Recording

FALSE_ALARM = 1e-5
_SEGMENTS, _LONGEST_SEGMENT, _MOST_SAMPLES, _MOST_STREAMS = 16, 256, 65_536, 8
_UNEQUAL_CHANNELS_MARGIN = 2.0
_LEAST_SHARE_OF_LAST = 0.005  # Equal sources whose second eigenvalue is less all but coincide.


def _correlations(recording: Recording) -> Array:
    """The covariance with every channel at a power of 1, so that gains do not matter."""
    amplitudes = np.sqrt(recording.powers.clip(1e-300))
    return recording.covariance / amplitudes / amplitudes[:, None]


def independent_snapshots(recording: Recording) -> float:
    """How many independent snapshots the noise has. Filtering leaves fewer than there are.

    That is K times the flatness of the spectrum along the weakest eigenvectors, which hold noise.
    """
    samples, elements = recording.samples, len(recording.geometry)
    length = min(recording.snapshots // _SEGMENTS, _LONGEST_SEGMENT)
    if samples is None or length < 2 or recording.snapshots < elements:
        return recording.snapshots
    weakest = np.linalg.eigh(recording.covariance)[1][:, : min(elements // 2, _MOST_STREAMS)]
    used = min(recording.snapshots, _MOST_SAMPLES) // length * length
    segments = (weakest.conj().T @ samples[:, :used]).reshape(-1, length)
    spectrum = np.mean(np.abs(np.fft.fft(segments)) ** 2, axis=0)
    spectrum /= spectrum.max() or 1.0
    flatness = spectrum.mean() ** 2 / np.mean(spectrum**2) if spectrum.any() else 1.0
    return max(recording.snapshots * float(flatness), 1.0)


def correlation_threshold(elements: int, snapshots: Numeric) -> Numeric:
    """The sum of |ρ|² over the pairs of channels that independent noise passes once in 100,000.

    For noise each term is Beta(1, K − 1), and the sum is near a shifted gamma law.
    """
    from scipy.special import gammainccinv  # Slow to import

    pairs = elements * (elements - 1) / 2
    least = np.maximum(elements * (elements / snapshots - 1) / 2, 0)
    mean = pairs / snapshots - least
    variance = pairs * (snapshots - 1) / (snapshots**2 * (snapshots + 1))
    return least + gammainccinv(mean**2 / variance, FALSE_ALARM) * variance / mean


def is_correlated(recording: Recording) -> bool | None:
    """Whether the channels have more in common than independent noise would give them.

    It is None if the snapshots are too few to tell.
    """
    elements, count = len(recording.geometry), independent_snapshots(recording)
    if count < 2:
        return None
    threshold = correlation_threshold(elements, count)
    if threshold > 0.9 * elements * (elements - 1) / 2:
        return None
    return bool((np.sum(np.abs(_correlations(recording)) ** 2) - elements) / 2 > threshold)


def has_more_signals(recording: Recording, count: int) -> bool:
    """Whether more than `count` eigenvalues stand far above the rest, each an unrelated signal."""
    elements = len(recording.geometry)
    if elements < count + 2 or recording.snapshots < 2 * elements:
        return False
    values = np.linalg.eigvalsh(_correlations(recording))[::-1]
    excess = values[count] - values[count + 1 :].mean()
    matters = excess >= _LEAST_SHARE_OF_LAST * values[count - 1]
    # No edge is under 1, and counting the independent snapshots takes long.
    if not (matters and stands_out(values, count, 1.0, _UNEQUAL_CHANNELS_MARGIN)):
        return False
    snapshots = independent_snapshots(recording)
    lowest, highest = (noise_edge(elements, snapshots, widths) for widths in (-1, 1))
    # The others may all lie at the noise's lower edge.
    return bool(lowest and stands_out(values, count, highest / lowest, _UNEQUAL_CHANNELS_MARGIN))
