"""The potential of a fix's reward, which is the log of its accuracy. Errors are in radians."""

import math

import numpy as np

from rotdoa_gym.aliases import Numeric
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.geometry import Vector, angle_between, load
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR, boresight_bound, cosine_bounds
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.peak import Peak

# Accuracy past the bound for this many dwells earns little more, so luck is not worth waiting for.
FLOOR_DWELLS = 160.0


@jitable
def potential(rig: Rig, square_error: Numeric, snr: Numeric) -> Numeric:
    """The potential −½·ln(e² + b²) of an error e, in nats.

    b is the per-axis boresight bound for `FLOOR_DWELLS` dwells, at the ratio `snr`.
    """
    return -0.5 * np.log(square_error + boresight_bound(rig, snr, FLOOR_DWELLS) / 2)


def expected_potential_loss(rig: Rig, dwells: Numeric) -> Numeric:
    """The mean potential's gap below that of no error, for normal errors at the bound.

    Along each direction of the error, e² is exponential, and E[ln(1 + e²/b²)] = exp(c)·E₁(c).
    """
    from scipy.special import exp1

    along_x, along_z = cosine_bounds(rig, 1.0)
    cross = rig.cosine_correlation * math.sqrt(along_x * along_z)
    minor, major = np.linalg.eigvalsh([[along_x, cross], [cross, along_z]])
    sine_squared = np.sin((np.arange(32) + 0.5) * np.pi / 64) ** 2
    spread = 4 * (sine_squared * minor + (1 - sine_squared) * major) / (minor + major)
    scaled_floor = np.minimum(np.divide.outer(dwells / FLOOR_DWELLS, spread), 500)
    return np.mean(np.exp(scaled_floor) * exp1(scaled_floor), axis=-1) / 2


def best_stay(rig: Rig, time_cost_per_s: float) -> float:
    """The dwells that maximise the mean potential less their cost, for errors at the bound."""
    dwells = np.arange(1, FLOOR_DWELLS + 1)
    cost = time_cost_per_s * rig.dwell_s * dwells
    return float(dwells[np.argmin(expected_potential_loss(rig, dwells) + cost)])


@jitable
def spectrum_potential(rig: Rig, best: Peak, has_estimate: bool, estimate: Vector) -> float:
    """Estimate `potential` without the truth, from the best peak. With no detection it is least."""
    no_estimate = -math.log(NO_ESTIMATE_ERROR)
    if not has_estimate or best.significance <= detection_threshold(rig.beams):
        return no_estimate
    gap = angle_between(estimate, load(best.direction))
    return max(potential(rig, gap * gap + best.variance, best.source_snr), no_estimate)
