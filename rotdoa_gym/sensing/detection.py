"""Detection tests for a peak of the spectrum, and its SNR.

A beam's `power` is aᴴ·Y·Yᴴ·a over `snapshots` snapshots, in units of the noise power. Its
significance is a z-score: how many standard deviations it stands above the noise.
"""

import math

from rotdoa_gym.compiled.jit import jitable

_MIN_SNR = 1e-9
_FALSE_ALARM_PROBABILITY = 1e-6


@jitable
def received_snr(power: float, elements: int, snapshots: float) -> float:
    """Estimate the SNR at one element, its gain included: (power / (K·L) − 1) / L."""
    return max((power / (snapshots * elements) - 1) / elements, _MIN_SNR)


@jitable
def ratio_significance(ratio: float, degrees_of_freedom: float) -> float:
    """The z-score of a power `ratio` to the noise, which for noise is Gamma(n) with a mean of 1.

    It is the root of the likelihood-ratio statistic, √(2·n·(ratio − 1 − ln ratio)).
    """
    ratio = max(ratio, 1.0)
    return math.sqrt(2 * degrees_of_freedom * max(ratio - 1 - math.log(ratio), 0.0))


@jitable
def significance(power: float, elements: int, snapshots: int) -> float:
    """The z-score of a beam's power, for any number of snapshots."""
    return ratio_significance(power / (snapshots * elements), snapshots)


@jitable
def detection_threshold(beams: float) -> float:
    """The z-score that the highest peak of noise alone passes about once in a million spectra.

    `beams` counts the aperture's independent beams. On a grid that is its elements.
    """
    return math.sqrt(2 * math.log(2.5 * beams / _FALSE_ALARM_PROBABILITY))


def passes_glrt(power_fraction: float, elements: int, snapshots: int) -> bool:
    """Detect a source in noise of unknown power, by the generalised likelihood-ratio test.

    `power_fraction` is the beam's part of all the power. The false-alarm rate is that of
    `detection_threshold`.
    """
    if power_fraction <= 1 / elements:
        return False
    noise_ratio = max(1 - power_fraction, 1e-300) * elements / (elements - 1)
    log_ratio = math.log(power_fraction * elements) + (elements - 1) * math.log(noise_ratio)
    deviance = -2 * snapshots * log_ratio
    return deviance > detection_threshold(elements) ** 2
