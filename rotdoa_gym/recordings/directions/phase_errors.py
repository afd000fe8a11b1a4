"""The error that the channels' phases add to a direction, which no count of samples removes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.sensing.bounds import cosine_bounds

# Four elements leave one phase to judge by, so what is measured is weighed against a usual error.
_USUAL_PHASE_ERROR = math.radians(3)
_PRIOR_WEIGHT = 3  # In degrees of freedom
_ENCODER_ERROR = math.radians(0.05)


@dataclass(frozen=True)
class PhaseFit:
    """How a signal's phases depart from a plane wave's, beyond what the noise explains."""

    square_sum: float  # In rad²
    elements: int

    @property
    def fit(self) -> float:
        """The share of the power that the plane wave would explain at equal amplitudes."""
        return math.exp(-self.square_sum / self.elements)

    @property
    def degrees_of_freedom(self) -> int:
        """The wave itself takes one phase and two angles."""
        return max(self.elements - 3, 0)


def fit_phases(covariance: Array, samples: int, geometry: Geometry, local: Array) -> PhaseFit:
    """Compare the strongest signal, in noise of power 1, with a plane wave from `local`."""
    elements, (values, vectors) = len(geometry), np.linalg.eigh(covariance)
    errors = np.angle(vectors[:, -1] * geometry.steering_vectors(local).conj())
    square_sum = -elements * math.log(max(abs(np.exp(1j * errors).mean()) ** 2, 1e-9))
    snr = max(values[-1] - 1, 1e-9)
    noise_variance = elements * (1 + snr) / (2 * samples * snr**2)  # Of each phase
    return PhaseFit(max(square_sum - (elements - 3) * noise_variance, 0.0), elements)


def phase_variance(fits: Sequence[PhaseFit] = (), assumed_error: float = 0.0) -> float:
    """Estimate the variance of the channels' phase errors, in rad².

    The `fits` are of the same errors, so they are averaged, and count as one.
    """
    usual = max(assumed_error, _USUAL_PHASE_ERROR)
    square_sum, weight = _PRIOR_WEIGHT * usual**2, _PRIOR_WEIGHT
    if fits:
        square_sum += float(np.mean([each.square_sum for each in fits]))
        weight += fits[0].degrees_of_freedom
    return square_sum / weight


def phase_error_variance(rig: Rig, fits: Sequence[PhaseFit] = ()) -> float:
    """The square angular error at boresight that errors of phase and the encoders cause."""
    # Phase errors of variance σ² tilt the wave as noise of power 2σ² does.
    tilt = 2 * phase_variance(fits, rig.assumed.phase_error) * sum(cosine_bounds(rig, 1.0))
    return float(tilt + 2 * (_ENCODER_ERROR**2 + rig.assumed.pointing_error**2))
