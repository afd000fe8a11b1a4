"""Faster dwells of one source on a large array, from the same draws as `add_wishart_dwell`.

The noise's own product is in single precision, and the signal's part and every running sum are in
double. On the largest arrays only the sums by lag are formed. A lane then keeps its stream as it
was, so that those deferred dwells can be drawn again if anything asks for the covariance. A
drifting source's response would be gone by then, so its part, which is cheap, is never deferred.
"""

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.correlation import Band, add_lags, new_bands
from rotdoa_gym.compiled.gram import REGISTER_BYTES, add_gram, new_factor
from rotdoa_gym.compiled.jit import jitable, no_alloc_kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.compiled.streams import Stream
from rotdoa_gym.physics.dwell import SampledLanes, fill_bartlett_factor, fill_signal_column
from rotdoa_gym.physics.rig import BY_LAG, SINGLE_PRECISION, WISHART, Rig

# Wider vector registers keep the whole covariance worth forming on larger arrays.
_FEWEST_ELEMENTS_BY_LAG = 300 if REGISTER_BYTES == 64 else 200


def fastest_sampler(columns: int, rows: int) -> int:
    """Choose how to draw one source's Wishart dwells, by the speed of whole episodes."""
    if columns < 8 or columns * rows < 144:
        return WISHART
    return SINGLE_PRECISION if columns * rows < _FEWEST_ELEMENTS_BY_LAG else BY_LAG


def _new_factors(rig: Rig) -> tuple[Array, Array]:
    """Allocate the factors of the signal and of the noise, each with a spare column."""
    elements = rig.elements
    width = min(max(rig.snapshots - 1, 1), elements)  # For K = 1, a column that stays zero
    return new_factor(elements, 2), new_factor(elements, width + 1, np.float32)


@jitable
def _draw(response: Array, snapshots: int, stream: Stream, signal: Array, noise: Array) -> int:
    fill_signal_column(signal, response, snapshots, stream)
    return fill_bartlett_factor(noise, 0, len(response), snapshots - 1, stream)


@no_alloc_kernel
def _add_to_covariances(snapshots: int, lanes: SampledLanes, signal: Array, noise: Array) -> None:
    """Add each lane's deferred dwells or, if it has none, its pending one."""
    for lane in range(len(lanes.worlds)):
        world, request, covariance = (
            lanes.worlds[lane],
            lanes.requests[lane],
            lanes.covariances[lane],
        )
        count, stream = int(request.is_pending), world.noise_stream
        has_signals = world.is_drifting and world.deferred_dwells > 0
        if world.deferred_dwells:
            count, stream = world.deferred_dwells, world.deferred_stream
            world.deferred_dwells = 0
        already_added = request.earlier_dwells + 1 - count
        for dwell in range(count):
            width = _draw(lanes.responses[lane, 0], snapshots, stream, signal, noise)
            is_fresh = already_added + dwell == 0 and not has_signals
            add_gram(covariance, 0.0 if is_fresh else 1.0, noise, width, 1)
            if not has_signals:
                add_gram(covariance, 1.0, signal, 1, 1)


class SinglePrecisionSampler:
    """Draws a large array's dwells into their covariances. Each thread has its own."""

    def __init__(self, rigs: Records[Rig]):
        self._snapshots, self._factors = rigs[0].snapshots, _new_factors(rigs[0])

    def draw(self, lanes: SampledLanes) -> None:
        """Add to the covariance of each of these lanes its deferred dwells, or its pending one."""
        _add_to_covariances(self._snapshots, lanes, *self._factors)


@no_alloc_kernel
def _add_to_lags(
    snapshots: int,
    lanes: SampledLanes,
    signal: Array,
    noise: Array,
    signal_band: Band,
    noise_bands: tuple[Band, ...],
) -> None:
    for lane in range(len(lanes.worlds)):
        world, request, lags = lanes.worlds[lane], lanes.requests[lane], lanes.lags[lane]
        if not request.is_pending:
            continue
        if request.earlier_dwells == 0:
            world.deferred_dwells = 0
            lags.fill(0)
        if world.deferred_dwells == 0:
            for word in range(len(world.noise_stream)):
                world.deferred_stream[word] = world.noise_stream[word]
        world.deferred_dwells += 1
        _draw(lanes.responses[lane, 0], snapshots, world.noise_stream, signal, noise)
        if world.is_drifting:
            add_gram(lanes.covariances[lane], 1.0 if request.earlier_dwells else 0.0, signal, 1, 1)
        add_lags(lags, signal_band)
        for band in noise_bands:
            add_lags(lags, band)


class LagSampler:
    """Draws the largest arrays' dwells into their sums by lag. Each thread has its own."""

    def __init__(self, rigs: Records[Rig]):
        self._rigs, rig = rigs, rigs[0]
        signal, noise = _new_factors(rig)
        (signal_band,) = new_bands(signal, rig.columns, rig.rows)
        self._workspace = signal, noise, signal_band, new_bands(noise, rig.columns, rig.rows)

    def __reduce__(self) -> tuple[type, tuple[Array]]:
        return LagSampler, (self._rigs,)  # A copy of a view would no longer be one.

    def draw(self, lanes: SampledLanes) -> None:
        """Add a dwell to the lags of each of these lanes that has one pending."""
        _add_to_lags(self._rigs[0].snapshots, lanes, *self._workspace)
