"""Is a peak of the spectrum a source, and how strong is it?

A beam's `power` is aᴴ·Y·Yᴴ·a over `snapshots` snapshots, in units of the noise power.
"""

import math

from rotdoa_gym.compiled.jit import rule

_LEAST_SNR = 1e-9
_FALSE_ALARM = 1e-6


@rule
def received_snr(power: float, elements: int, snapshots: int) -> float:
    """The SNR at one element, its gain included."""
    return max((power / (snapshots * elements) - 1) / elements, _LEAST_SNR)


@rule
def ratio_significance(ratio: float, freedom: float) -> float:
    """As a standard normal score, a power over the noise's that is Gamma(`freedom`) for noise."""
    ratio = max(ratio, 1.0)
    return math.sqrt(2 * freedom * max(ratio - 1 - math.log(ratio), 0.0))


@rule
def significance(power: float, elements: int, snapshots: int) -> float:
    """How far a beam stands above the noise, for any K."""
    return ratio_significance(power / (snapshots * elements), snapshots)


@rule
def sure_significance(elements: int) -> float:
    """The score that the highest peak of pure noise passes about once in a million spectra."""
    return math.sqrt(2 * math.log(2.5 * elements / _FALSE_ALARM))


def stands_out(share: float, elements: int, snapshots: int) -> bool:
    """The same test with the noise power unknown, for a beam that holds `share` of all power."""
    if share <= 1 / elements:
        return False
    rest = max(1 - share, 1e-300) * elements / (elements - 1)
    deviance = -2 * snapshots * (math.log(share * elements) + (elements - 1) * math.log(rest))
    return deviance > sure_significance(elements) ** 2
