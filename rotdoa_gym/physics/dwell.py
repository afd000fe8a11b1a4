"""One dwell: K snapshots in unit noise, added to `kept` times a running Y·Yᴴ.

One source has symbols of unit modulus. Several have independent Gaussian ones.
"""

import math

from rotdoa_gym.compiled.gram import add_gram
from rotdoa_gym.compiled.jit import Array, rule
from rotdoa_gym.compiled.streams import HALF_POWER, fill_parts, gamma, normal


@rule
def fill_noise(factor: Array, column: int, first: int, end: int, stream: Array) -> None:
    for plane in range(2):
        fill_parts(stream, factor[plane, column], first, end)


@rule
def add_signal(factor: Array, column: int, response: Array, symbol: complex) -> None:
    for i in range(len(response) if response[0] != 0 else 0):
        signal = symbol * response[i]
        factor[0, column, i] += signal.real
        factor[1, column, i] += signal.imag


@rule
def gaussian_symbol(stream: Array) -> complex:
    return HALF_POWER * complex(normal(stream), normal(stream))


@rule
def fill_bartlett(factor: Array, first: int, elements: int, freedom: int, stream: Array) -> int:
    """From column `first` on, Bartlett's factor B of a Wishart matrix. Return the column after it.

    With fewer degrees of `freedom` than elements, B cut to so many columns gives the singular law.
    """
    width = min(freedom, elements)
    for k in range(width):
        factor[0, first + k, k] = math.sqrt(gamma(stream, float(freedom - k)))
        fill_noise(factor, first + k, k + 1, elements, stream)
    return first + width


@rule
def fill_signal(factor: Array, response: Array, snapshots: int, stream: Array) -> None:
    """The first column: v = √K·response + w."""
    fill_noise(factor, 0, 0, len(response), stream)
    add_signal(factor, 0, response, complex(math.sqrt(snapshots)))


@rule
def add_wishart_dwell(
    covariance: Array, kept: float, response: Array, snapshots: int, stream: Array, factor: Array
) -> None:
    """Add v·vᴴ + B·Bᴴ, with K − 1 degrees of freedom in B. That has exactly the law of Y·Yᴴ."""
    fill_signal(factor, response, snapshots, stream)
    width = fill_bartlett(factor, 1, len(response), snapshots - 1, stream)
    add_gram(covariance, kept, factor, width, 2)


@rule
def draw_wishart_sources(
    covariance: Array, responses: Array, snapshots: int, stream: Array, factor: Array
) -> None:
    """V·Vᴴ + B·Bᴴ, which has exactly the law of Y·Yᴴ for S sources with `responses` A.

    V = A·C + N, where C is Bartlett's factor of the symbols' product, and B has K − S degrees of
    freedom. A silent source takes its draws too, so that the noise does not depend on the sky.
    """
    sources, elements = responses.shape
    for k in range(sources):
        fill_noise(factor, k, 0, elements, stream)
        add_signal(factor, k, responses[k], complex(math.sqrt(gamma(stream, float(snapshots - k)))))
        for later in range(k + 1, sources):
            add_signal(factor, k, responses[later], gaussian_symbol(stream))
    width = fill_bartlett(factor, sources, elements, snapshots - sources, stream)
    add_gram(covariance, 0.0, factor, width, sources + 1)
