"""Random number streams whose state is four words in a lane's record.

Compiled code cannot hold a NumPy generator for each lane cheaply, so this is NumPy's SFC64, word
for word, with Marsaglia and Tsang's ziggurat and gamma methods.
"""

import math
from typing import Annotated, TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.compiled.arithmetic import unsigned_range
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Words

Stream: TypeAlias = Annotated[Words, 4]
_LAYERS = 1024
_TAIL_START = 4.038849846109504  # The one value for which 1,024 layers of equal area close.
_UNIT = 2.0**-53
HALF_POWER = math.sqrt(0.5)


def _ziggurat_edges() -> Array:
    """The right edge of each layer of equal area under exp(−x²/2), from the base up."""
    height = math.exp(-0.5 * _TAIL_START**2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.array([math.exp(-0.5 * edge * edge) for edge in _EDGES])
_LAYER_SCALES = HALF_POWER * _UNIT * _EDGES
# A smaller word gives a point inside the next layer's edge, with room for rounding.
_ACCEPT_BELOW = (2.0**63 * (1 - 1e-12) * _EDGES[1:] / _EDGES[:-1]).astype(np.uint64)


@jitable
def _sfc64(
    a: Numeric, b: Numeric, c: Numeric, count: Numeric
) -> tuple[Numeric, Numeric, Numeric, Numeric, Numeric]:
    """One step of SFC64: the output word, and then the four words of the next state."""
    word = a + b + count
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return (
        word,
        b ^ (b >> np.uint64(11)),
        c + (c << np.uint64(3)),
        rotated + word,
        count + np.uint64(1),
    )


@jitable
def next_word(stream: Stream) -> Numeric:
    """Draw 64 random bits."""
    word, stream[0], stream[1], stream[2], stream[3] = _sfc64(
        stream[0], stream[1], stream[2], stream[3]
    )
    return word


@jitable
def seed_stream(stream: Stream, key: Numeric, substream: int) -> None:
    """Seed `stream` as one of the independent substreams of an episode's `key`."""
    stream[0], stream[1], stream[2], stream[3] = key, substream, key, 1
    for _ in range(20):
        next_word(stream)


@jitable
def uniform(stream: Stream) -> float:
    """Draw uniformly from the open interval (0, 1)."""
    return float((np.int64(next_word(stream) >> np.uint64(11)) | 1) * _UNIT)


@jitable
def uniform_between(stream: Stream, low: float, high: float) -> float:
    return low + (high - low) * uniform(stream)


@jitable
def _ziggurat_point(word: Numeric) -> tuple[Numeric, Numeric]:
    """Split a random word into a layer, and an abscissa across it from −2⁵³ to 2⁵³."""
    return word & np.uint64(_LAYERS - 1), np.int64(word) >> 10


@jitable
def _ziggurat_normal(stream: Stream, word: Numeric) -> float:
    """Draw a standard normal by the whole ziggurat method, with `word` as its first word."""
    while True:
        layer, abscissa = _ziggurat_point(word)
        outer, inner = _EDGES[layer], _EDGES[layer + np.uint64(1)]
        x = float(abscissa * (_UNIT * outer))
        if abs(x) < inner:
            return x
        while layer == 0:
            excess = -math.log(uniform(stream)) / _TAIL_START
            if -2 * math.log(uniform(stream)) > excess * excess:
                return math.copysign(_TAIL_START + excess, x)
        height = uniform_between(stream, _HEIGHTS[layer], _HEIGHTS[layer + np.uint64(1)])
        if height < math.exp(-0.5 * x * x):
            return x
        word = np.uint64(next_word(stream))


@jitable
def normal(stream: Stream) -> float:
    """Draw a standard normal."""
    return _ziggurat_normal(stream, np.uint64(next_word(stream)))


@jitable
def fill_noise_parts(stream: Stream, out: Array, first: int, end: int) -> None:
    """Fill `out[first:end]` with real or imaginary parts of complex noise of unit power.

    It equals `HALF_POWER * normal(stream)` for each entry, with the ziggurat's usual case inlined.
    """
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]  # To keep them in registers
    for index in unsigned_range(first, end):
        word, a, b, c, counter = _sfc64(a, b, c, counter)
        layer, abscissa = _ziggurat_point(word)
        out[index], limit = abscissa * _LAYER_SCALES[layer], _ACCEPT_BELOW[layer]
        if word + limit >= limit + limit:  # As a signed number, the word is outside ±limit.
            stream[0], stream[1], stream[2], stream[3] = a, b, c, counter
            out[index] = HALF_POWER * _ziggurat_normal(stream, word)
            a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    stream[0], stream[1], stream[2], stream[3] = a, b, c, counter


@jitable
def gamma(stream: Stream, shape: float) -> float:
    """Draw from Gamma(shape, 1), for a shape of 1 or more."""
    base = shape - 1 / 3
    while True:
        x = normal(stream)
        root = 1 + x / math.sqrt(9 * base)
        cube, u = root * root * root, uniform(stream)
        if root > 0 and (  # Their squeeze for a shape of 1, narrowed by Bernoulli's inequality
            (1 - u) * base > 0.0221 * (x * x) * (x * x)
            or math.log(u) < 0.5 * x * x + base * (1 - cube + math.log(cube))
        ):
            return base * cube
