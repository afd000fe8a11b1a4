"""Dwells drawn snapshot by snapshot: the slow reference for the samplers of `dwell`."""

import cmath
import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.gram import add_gram, new_factor
from rotdoa_gym.compiled.jit import no_alloc_kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.compiled.streams import Stream, uniform
from rotdoa_gym.physics.dwell import SampledLanes, add_signal, fill_noise, gaussian_symbol
from rotdoa_gym.physics.rig import SimulatedRig


@no_alloc_kernel
def add_snapshot_dwell(
    covariance: Array,
    carry_weight: float,
    responses: Array,
    snapshots: int,
    stream: Stream,
    factor: Array,
) -> None:
    """Add Y·Yᴴ to `carry_weight` times a covariance, for K snapshots y = A·s + n.

    `responses` is Aᵀ, of shape (sources, L). One source's s has unit modulus, and several have
    Gaussian ones.
    """
    sources, elements = responses.shape
    for first in range(0, snapshots, factor.shape[1]):
        width = min(snapshots - first, factor.shape[1])
        for k in range(width):
            unit_symbol = cmath.rect(1.0, 2 * math.pi * uniform(stream))
            fill_noise(factor, k, 0, elements, stream)
            for source in range(sources):
                symbol = unit_symbol if sources == 1 else gaussian_symbol(stream)
                add_signal(factor, k, responses[source], symbol)
        add_gram(covariance, 1.0 if first else carry_weight, factor, width, width)


class SnapshotSampler:
    """Draws dwells snapshot by snapshot. Each thread has its own."""

    def __init__(self, rigs: Records[SimulatedRig]):
        elements = rigs[0].elements
        self._snapshots, self._factor = rigs[0].snapshots, new_factor(elements, elements + 1)

    def draw(self, lanes: SampledLanes) -> None:
        """Add a dwell to the covariance of each of these lanes that has one pending."""
        for lane in np.flatnonzero(lanes.requests["is_pending"]).tolist():
            add_snapshot_dwell(
                lanes.covariances[lane],
                1.0 if lanes.requests[lane].earlier_dwells else 0.0,
                lanes.responses[lane],
                self._snapshots,
                lanes.worlds[lane].noise_stream,
                self._factor,
            )
