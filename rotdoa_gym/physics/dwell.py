"""One dwell: K snapshots of one source in unit noise, added to `kept` times a running Y·Yᴴ."""

import cmath
import math

from rotdoa_gym.compiled.gram import add_gram
from rotdoa_gym.compiled.jit import Array, rule
from rotdoa_gym.compiled.streams import fill_normal, gamma, uniform

_HALF_POWER = math.sqrt(0.5)


@rule
def _fill_column(
    factor: Array, column: int, response: Array, symbol: complex, stream: Array
) -> None:
    """symbol·response + CN(0, I)."""
    for plane in range(2):
        fill_normal(stream, factor[plane, column], 0, len(response), _HALF_POWER)
    for i in range(len(response)):
        signal = symbol * response[i]
        factor[0, column, i] += signal.real
        factor[1, column, i] += signal.imag


@rule
def add_wishart_dwell(
    covariance: Array, kept: float, response: Array, snapshots: int, stream: Array, factor: Array
) -> None:
    """Add v·vᴴ + B·Bᴴ, which has exactly the law of Y·Yᴴ.

    v = √K·response + w, and B is Bartlett's factor for K − 1 degrees of freedom. With K ≤ L the
    same factor, cut to K − 1 columns, gives the singular Wishart law.
    """
    width = min(snapshots, len(response) + 1)
    _fill_column(factor, 0, response, complex(math.sqrt(snapshots)), stream)
    for k in range(1, width):
        factor[0, k, k - 1] = math.sqrt(gamma(stream, float(snapshots - k)))
        for plane in range(2):
            fill_normal(stream, factor[plane, k], k, len(response), _HALF_POWER)
    add_gram(covariance, kept, factor, width, 2)


@rule
def add_snapshot_dwell(
    covariance: Array, kept: float, response: Array, snapshots: int, stream: Array, factor: Array
) -> None:
    """Add Y·Yᴴ for y = s·response + n, with s of unit modulus and random phase."""
    for first in range(0, snapshots, factor.shape[1]):
        width = min(snapshots - first, factor.shape[1])
        for k in range(width):
            _fill_column(
                factor, k, response, cmath.rect(1.0, 2 * math.pi * uniform(stream)), stream
            )
        add_gram(covariance, 1.0 if first else kept, factor, width, width)
