"""What a fix's accuracy is worth. Errors are in radians."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Numeric, Record, rule
from rotdoa_gym.physics.geometry import Vector, angle_between, load
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR, boresight_bound, cosine_bounds
from rotdoa_gym.sensing.detection import sure_significance

# Accuracy past the bound for this many dwells earns little more, so luck is not worth waiting for.
FLOOR_DWELLS = 160.0


@rule
def potential(rig: Record, square_error: Numeric, snr: Numeric) -> Numeric:
    """−½·ln(e² + b²), where b is the per-axis boresight bound for `FLOOR_DWELLS` dwells."""
    return -0.5 * np.log(square_error + boresight_bound(rig, snr, FLOOR_DWELLS) / 2)


def mean_shortfall(rig: Record, dwells: Numeric) -> Numeric:
    """How far the mean potential is below that of no error, for normal errors at the bound.

    Along each direction of the error, e² is exponential, and E[ln(1 + e²/b²)] = exp(c)·E₁(c).
    """
    from scipy.special import exp1

    along_x, along_z = cosine_bounds(rig, 1.0)
    share = np.sin((np.arange(32) + 0.5) * np.pi / 64) ** 2
    spread = 4 * (share * along_x + (1 - share) * along_z) / (along_x + along_z)
    floor = np.minimum(np.divide.outer(dwells / FLOOR_DWELLS, spread), 500)
    return np.mean(np.exp(floor) * exp1(floor), axis=-1) / 2


@rule
def spectrum_potential(rig: Record, best: Record, has_estimate: bool, estimate: Vector) -> float:
    """`potential` as the receiver judges it from its best peak. A doubtful one pays nothing."""
    nothing = -math.log(NO_ESTIMATE_ERROR)
    if not has_estimate or best.significance <= sure_significance(rig.columns * rig.rows):
        return nothing
    gap = angle_between(estimate, load(best.direction))
    return max(potential(rig, gap * gap + best.variance, best.source_snr), nothing)
