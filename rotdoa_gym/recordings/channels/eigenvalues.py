"""Telling a signal's eigenvalue from the noise's, by the Marchenko-Pastur law."""

import numpy as np

from rotdoa_gym.aliases import Array, Numeric


def noise_edge(channels: int, snapshots: Numeric, widths: float = 1.0) -> Numeric:
    """The edge (1 + widths·√(L/K))² of the eigenvalues that white noise of power 1 gives.

    A `widths` of 1 gives about the largest, and −1 the least. A little over 1 allows for chance.
    """
    return np.maximum(1 + widths * np.sqrt(channels / snapshots), 0) ** 2


def stands_out(values: Array, index: int, edge: Numeric, margin: Numeric) -> Numeric:
    """Whether an eigenvalue is over `margin` times the `edge` of the noise in those after it.

    `values` fall along their last axis.
    """
    return values[..., index] > margin * edge * values[..., index + 1 :].mean(axis=-1)
