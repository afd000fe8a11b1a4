"""Drawing a dwell's Y·Yᴴ from its Wishart law, at a cost that does not grow with K.

Y is L elements × K snapshots, in white noise of unit power. One source has symbols of unit modulus,
and several have independent Gaussian ones. A `factor` is laid out as in `compiled.gram`.
"""

import math
from typing import NamedTuple

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.gram import IMAG, REAL, add_gram
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.compiled.streams import HALF_POWER, Stream, fill_noise_parts, gamma, normal
from rotdoa_gym.physics.measurement import DwellRequest
from rotdoa_gym.physics.world import World


class SampledLanes(NamedTuple):
    """The rows of a batch that a sampler with a kernel of its own reads and writes."""

    worlds: Records[World]
    requests: Records[DwellRequest]
    responses: Array
    covariances: Array
    lags: Array


@jitable
def fill_noise(factor: Array, column: int, first: int, end: int, stream: Stream) -> None:
    """Fill rows `first` up to `end` of a column with complex Gaussian noise of unit power."""
    for plane in range(2):
        fill_noise_parts(stream, factor[plane, column], first, end)


@jitable
def add_signal(factor: Array, column: int, response: Array, symbol: complex) -> None:
    """Add symbol × response to a column. A silent source's response is all zeros."""
    if response[0] == 0:
        return
    for i in range(len(response)):
        signal = symbol * response[i]
        factor[REAL, column, i] += signal.real
        factor[IMAG, column, i] += signal.imag


@jitable
def gaussian_symbol(stream: Stream) -> complex:
    """Draw a circular complex Gaussian of unit power."""
    return HALF_POWER * complex(normal(stream), normal(stream))


@jitable
def fill_bartlett_factor(
    factor: Array, first: int, elements: int, degrees_of_freedom: int, stream: Stream
) -> int:
    """Draw Bartlett's factor B of a complex Wishart matrix B·Bᴴ, from column `first` on.

    B is lower triangular, with unit noise below the diagonal and B[k, k]² ~ Gamma(n − k) for n
    degrees of freedom. With n < L, its first n columns give the singular law. It returns the index
    of the column after B.
    """
    width = min(degrees_of_freedom, elements)
    for k in range(width):
        factor[REAL, first + k, k] = math.sqrt(gamma(stream, float(degrees_of_freedom - k)))
        fill_noise(factor, first + k, k + 1, elements, stream)
    return first + width


@jitable
def fill_signal_column(factor: Array, response: Array, snapshots: int, stream: Stream) -> None:
    """Draw the factor's first column, v = √K·response + w, where w is unit noise."""
    fill_noise(factor, 0, 0, len(response), stream)
    add_signal(factor, 0, response, complex(math.sqrt(snapshots)))


@jitable
def add_wishart_dwell(
    covariance: Array,
    carry_weight: float,
    response: Array,
    snapshots: int,
    stream: Stream,
    factor: Array,
) -> None:
    """Add one source's dwell to a covariance: R ← carry_weight·R + v·vᴴ + B·Bᴴ.

    With K − 1 degrees of freedom in B, v·vᴴ + B·Bᴴ has exactly the law of Y·Yᴴ.
    """
    fill_signal_column(factor, response, snapshots, stream)
    width = fill_bartlett_factor(factor, 1, len(response), snapshots - 1, stream)
    add_gram(covariance, carry_weight, factor, width, 2)


@jitable
def draw_wishart_sources(
    covariance: Array, responses: Array, snapshots: int, stream: Stream, factor: Array
) -> None:
    """Set the covariance to one dwell of S sources, whose `responses` A have shape (S, L).

    V·Vᴴ + B·Bᴴ has exactly the law of Y·Yᴴ. V = A·C + N, where C is Bartlett's factor of the
    symbols' product and N is noise, and B has K − S degrees of freedom. A silent source takes its
    draws too, so that the noise does not depend on which sources there are.
    """
    sources, elements = responses.shape
    for k in range(sources):
        fill_noise(factor, k, 0, elements, stream)
        add_signal(factor, k, responses[k], complex(math.sqrt(gamma(stream, float(snapshots - k)))))
        for later in range(k + 1, sources):
            add_signal(factor, k, responses[later], gaussian_symbol(stream))
    width = fill_bartlett_factor(factor, sources, elements, snapshots - sources, stream)
    add_gram(covariance, 0.0, factor, width, sources + 1)
