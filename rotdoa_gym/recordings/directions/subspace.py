"""A covariance's eigenvectors, weighted as the factor V that waves are fitted to."""

import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.channels.eigenvalues import noise_edge, stands_out
from rotdoa_gym.recordings.directions.samples import Recording
from rotdoa_gym.recordings.directions.wave_fit import Fit

_MAX_RANK = 48
_CAP = 30  # On eigenvalues, over their median


def signal_factor(values: Array, vectors: Array) -> Array:
    """Make V from a covariance's rising eigenvalues and its eigenvectors, as `wave_fit` takes it.

    On a large array only the leading ones are kept, and the next is taken for the noise floor.
    """
    rank = min(len(values) - 1, _MAX_RANK)
    above_floor = values[-rank:] - max(values[-rank - 1], 0)
    # At least one column stays, so that perfectly white data have a fit too.
    above_floor[-1] = max(above_floor[-1], 1e-12 * values[-1])
    kept = above_floor > 1e-13 * above_floor[-1]
    return vectors[:, -rank:][:, kept] * np.sqrt(above_floor[kept])


def count_signals(values: Array, length: int) -> tuple[int, bool]:
    """Count the eigenvalues, in falling order and from `length` samples, that are not noise.

    White noise has none much past the Marchenko-Pastur edge. The second result is False if too few
    eigenvalues are left to tell.
    """
    for signals in range(len(values)):
        rank = len(values) - signals
        edge = noise_edge(rank, length - signals, widths=1 + 1 / math.sqrt(rank))
        if edge > 0.9 * rank:
            return signals, False
        # If this one is noise, it belongs in the noise's mean, and raises that by this much.
        own_part = (rank - 1) / (rank - edge)
        if not stands_out(values, signals, edge, own_part):
            break
    return signals, True


class Subspace:
    """A recording's eigenvectors, in two weightings.

    `capped` holds all of them, with the largest eigenvalues cut down, so that a strong source's
    misfit hides no weak source. That also hides a strong source's own echoes, and wastes its
    precision. `weighted` holds the signals' alone, each as heavy as it is precise.
    """

    def __init__(self, recording: Recording):
        values, vectors = np.linalg.eigh(recording.covariance)
        self._snapshots = recording.snapshots
        fewer, self._more = sorted((recording.snapshots, len(values)))
        self._values, self._vectors = values[::-1][:fewer], vectors[:, ::-1][:, :fewer]
        # With no noise, the median is rounding error.
        floor = max(self._values[fewer // 2], 1e-9 * values[-1], -30 * values[0])
        self.capped = signal_factor(np.minimum(values, _CAP * floor), vectors)
        self.is_capped = bool(values[-1] > _CAP * floor)
        self._values = self._values.clip(1e-3 * floor)

    def weighted(self, fit: Fit) -> Array:
        """The signal eigenvectors, each over the standard deviation of its error.

        Noise gives an entry the variance λ·σ² / (K·(λ − σ²)²), as in weighted subspace fitting.
        Where `fit` leaves more of a vector than that, the array's errors rule, and that counts.
        """
        elements, waves = fit.steering.shape
        count = max(waves, 1)
        signals, is_reliable = count_signals(self._values, self._more)
        count = min(max(signals, 1) if is_reliable else count, count, len(self._values))
        values, vectors = self._values[:count], self._vectors[:, :count]
        noise = self._values[count:].sum() / (elements - count)
        of_noise = (
            values * noise / (self._snapshots * np.maximum(values - noise, 1e-9 * values) ** 2)
        )
        residual = vectors - fit.basis @ (fit.basis.conj().T @ vectors)
        of_misfit = np.sum(np.abs(residual) ** 2, axis=0) / (elements - waves)
        return vectors / np.sqrt(np.maximum(of_noise, of_misfit) + 1e-24)
