"""Arrays that are no grids, and the grids to hold them against."""

import itertools

import numpy as np


def _square(ticks):
    return np.array(list(itertools.product(ticks, repeat=2)))


_GRID = _square(np.arange(7) / 2)
SHUFFLED_GRID = np.random.default_rng(0).permutation(_GRID)
L_SHAPE = _GRID[(_GRID == 0).any(axis=1)]
SCATTERED = np.random.default_rng(0).uniform(0, 3, (12, 2))
ARRAYS = {
    "7×7": {"array_shape": (7, 7)},
    "7×7, as `positions`": {"positions": SHUFFLED_GRID},
    "4×4": {"array_shape": (4, 4)},
    '`"ring:6"`': {"positions": "ring:6"},
    '`"ring:16"`': {"positions": "ring:16"},
    '`"ring:16:3"`': {"positions": "ring:16:3"},
    "Sparse 4×4": {"positions": _square([0, 0.5, 2, 3])},
    "The rim of 7×7": {"positions": _GRID[(_GRID % 3 == 0).any(axis=1)]},
    "An L of 13": {"positions": L_SHAPE},
    "12 at random": {"positions": SCATTERED},
}
