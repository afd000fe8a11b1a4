"""Random streams that live in four words of a lane's state.

Compiled code cannot hold a NumPy generator for each lane cheaply, so this is NumPy's SFC64, word
for word, with Marsaglia and Tsang's ziggurat and gamma methods.
"""

import math

import numpy as np

from rotdoa_gym.compiled.arithmetic import indices
from rotdoa_gym.compiled.jit import Array, Numeric, rule

STREAM = (np.uint64, 4)
_LAYERS = 1024
_TAIL_START = 4.038849846109504  # The one value for which 1,024 layers of equal area close.
_UNIT = 2.0**-53
HALF_POWER = math.sqrt(0.5)


def _ziggurat_edges() -> Array:
    height = math.exp(-0.5 * _TAIL_START**2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_PART_GRAINS = HALF_POWER * _UNIT * _EDGES
# A smaller word gives a point inside the next layer's edge, with room for rounding.
_SURE = (2.0**63 * (1 - 1e-12) * _EDGES[1:] / _EDGES[:-1]).astype(np.uint64)


@rule
def _sfc64(
    a: Numeric, b: Numeric, c: Numeric, count: Numeric
) -> tuple[Numeric, Numeric, Numeric, Numeric, Numeric]:
    word = a + b + count
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return (
        word,
        b ^ (b >> np.uint64(11)),
        c + (c << np.uint64(3)),
        turned + word,
        count + np.uint64(1),
    )


@rule
def next_word(stream: Array) -> Numeric:
    word, stream[0], stream[1], stream[2], stream[3] = _sfc64(
        stream[0], stream[1], stream[2], stream[3]
    )
    return word


@rule
def seed_stream(stream: Array, key: Numeric, purpose: int) -> None:
    """Start the stream that an episode's `key` gives for one purpose."""
    stream[0], stream[1], stream[2], stream[3] = key, purpose, key, 1
    for _ in range(20):
        next_word(stream)


@rule
def uniform(stream: Array) -> float:
    """A draw from the open interval (0, 1)."""
    return float((np.int64(next_word(stream) >> np.uint64(11)) | 1) * _UNIT)


@rule
def between(stream: Array, low: float, high: float) -> float:
    return low + (high - low) * uniform(stream)


@rule
def _ziggurat_point(word: Numeric) -> tuple[Numeric, Numeric]:
    """A layer, and a place across it from −2⁵³ to 2⁵³."""
    return word & np.uint64(_LAYERS - 1), np.int64(word) >> 10


@rule
def _settle(stream: Array, word: Numeric) -> float:
    """The normal draw that begins with `word`, by the whole ziggurat method."""
    while True:
        layer, grains = _ziggurat_point(word)
        outer, inner = _EDGES[layer], _EDGES[layer + np.uint64(1)]
        x = float(grains * (_UNIT * outer))
        if abs(x) < inner:
            return x
        while layer == 0:
            excess = -math.log(uniform(stream)) / _TAIL_START
            if -2 * math.log(uniform(stream)) > excess * excess:
                return math.copysign(_TAIL_START + excess, x)
        height = between(stream, math.exp(-0.5 * outer * outer), math.exp(-0.5 * inner * inner))
        if height < math.exp(-0.5 * x * x):
            return x
        word = np.uint64(next_word(stream))


@rule
def normal(stream: Array) -> float:
    return _settle(stream, np.uint64(next_word(stream)))


@rule
def fill_parts(stream: Array, out: Array, first: int, end: int) -> None:
    """Real or imaginary parts of unit noise: `HALF_POWER * normal(stream)`, in `out[first:end]`."""
    a, b, c, used = stream[0], stream[1], stream[2], stream[3]  # To keep them in registers
    for index in indices(first, end):
        word, a, b, c, used = _sfc64(a, b, c, used)
        layer, grains = _ziggurat_point(word)
        out[index], sure = grains * _PART_GRAINS[layer], _SURE[layer]
        if word + sure >= sure + sure:  # As a signed number, the word is outside ±sure.
            stream[0], stream[1], stream[2], stream[3] = a, b, c, used
            out[index] = HALF_POWER * _settle(stream, word)
            a, b, c, used = stream[0], stream[1], stream[2], stream[3]
    stream[0], stream[1], stream[2], stream[3] = a, b, c, used


@rule
def gamma(stream: Array, shape: float) -> float:
    """A Gamma(shape, 1) draw, for a shape of 1 or more."""
    base = shape - 1 / 3
    while True:
        x = normal(stream)
        root = 1 + x / math.sqrt(9 * base)
        cube, chance = root * root * root, uniform(stream)
        if root > 0 and (  # Their squeeze for a shape of 1, narrowed by Bernoulli's inequality
            (1 - chance) * base > 0.0221 * (x * x) * (x * x)
            or math.log(chance) < 0.5 * x * x + base * (1 - cube + math.log(cube))
        ):
            return base * cube
