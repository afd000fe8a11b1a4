"""Dwells drawn snapshot by snapshot: the slow reference for the samplers of `dwell`."""

import cmath
import math

from rotdoa_gym.compiled.gram import add_gram, new_factor
from rotdoa_gym.compiled.jit import Array, lean_kernel
from rotdoa_gym.compiled.streams import uniform
from rotdoa_gym.physics.dwell import add_signal, fill_noise, gaussian_symbol


@lean_kernel
def add_snapshot_dwell(
    covariance: Array, kept: float, responses: Array, snapshots: int, stream: Array, factor: Array
) -> None:
    """Add Y·Yᴴ for y = A·s + n. One source's s has unit modulus, and several have Gaussian ones."""
    sources, elements = responses.shape
    for first in range(0, snapshots, factor.shape[1]):
        width = min(snapshots - first, factor.shape[1])
        for k in range(width):
            turned = cmath.rect(1.0, 2 * math.pi * uniform(stream))
            fill_noise(factor, k, 0, elements, stream)
            for source in range(sources):
                symbol = turned if sources == 1 else gaussian_symbol(stream)
                add_signal(factor, k, responses[source], symbol)
        add_gram(covariance, 1.0 if first else kept, factor, width, width)


class SnapshotDwells:
    """One thread's working space."""

    def __init__(self, rigs: Array):
        elements = rigs[0].columns * rigs[0].rows
        self._snapshots, self._factor = rigs[0].snapshots, new_factor(elements, elements + 1)

    def draw(
        self, worlds: Array, receivers: Array, responses: Array, covariances: Array, lags: Array
    ) -> None:
        """Add a dwell to the covariance of each of these lanes that is listening."""
        for lane in worlds["listening"].nonzero()[0]:
            kept, stream = float(receivers[lane].dwells_here > 0), worlds[lane].noise_stream
            add_snapshot_dwell(
                covariances[lane], kept, responses[lane], self._snapshots, stream, self._factor
            )
