"""What a ray tracer can get wrong in a site: copies of a path, and direct paths that are not."""

import math

import numpy as np

from rotdoa_gym.aliases import Array

# Copies lie this near, in radians and as a share of the complex gain. Distinct paths that are as
# near in angle differ in length, and so in phase.
COPY_ANGLE, COPY_GAIN = 3e-3, 0.02
OBSTRUCTED_DB = 3.0
_SAME_LEVEL_DB = 0.2
_FEWEST_CLEAR_LINKS, _LEAST_SPAN_DB = 5, 1.0
_SKEW_AXIS = np.array([0.48, 0.6, 0.64])


def find_copies(directions: Array, gains: Array) -> Array:
    """Mark each path that repeats an earlier one of its link. The shapes are (n, P, 3) and (n, P).

    A link's paths are sorted by a key that copies share, and only neighbours are compared.
    """
    sizes = np.abs(gains)
    levels = np.log(np.where(sizes > 0, sizes, np.nan))
    keys = levels / -math.log1p(-COPY_GAIN) + directions @ _SKEW_AXIS / COPY_ANGLE
    order = np.argsort(keys, axis=1, kind="stable")
    keys = np.take_along_axis(keys, order, axis=1)
    is_copy = np.zeros(gains.shape, bool)
    for stride in (-1, 1):
        links, places = np.nonzero(np.isfinite(keys))
        neighbours = places
        while len(links):
            neighbours = neighbours + stride
            within = neighbours.clip(0, keys.shape[1] - 1)
            is_near = np.abs(keys[links, within] - keys[links, places]) <= 2
            goes_on = is_near & (neighbours == within) & ~is_copy[links, order[links, places]]
            links, places, neighbours = links[goes_on], places[goes_on], neighbours[goes_on]
            own, other = (links, order[links, places]), (links, order[links, neighbours])
            angles = np.linalg.norm(directions[own] - directions[other], axis=1)
            gaps = np.abs(gains[own] - gains[other]) / np.maximum(sizes[own], sizes[other])
            is_copy[own] = (other[1] < own[1]) & (angles < COPY_ANGLE) & (gaps < COPY_GAIN)
    return is_copy


def find_obstructed(direct_db: Array, range_db: Array) -> Array:
    """Mark the links whose direct path is much weaker than free space makes it.

    Both arguments are 20·log₁₀, of the direct paths' amplitudes and of their lengths. In free space
    their sum is the same for every link, and no link can have more. If the strongest few do not
    agree, each link has a scale of its own, and nothing can be told.
    """
    levels_db = direct_db + range_db
    is_clear = levels_db > levels_db.max() - _SAME_LEVEL_DB
    if is_clear.sum() < _FEWEST_CLEAR_LINKS or np.ptp(range_db[is_clear]) < _LEAST_SPAN_DB:
        return np.zeros(len(levels_db), bool)
    return levels_db < levels_db.max() - OBSTRUCTED_DB
