"""What accuracy is worth. Errors are in radians."""

import math

from rotdoa_gym.compiling import Record, rule
from rotdoa_gym.physics.geometry import Vector, angle_between, load
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR, boresight_bound
from rotdoa_gym.sensing.detection import sure_significance

# Accuracy past the bound for this many dwells earns little more, so luck is not worth waiting for.
FLOOR_DWELLS = 160.0


@rule
def potential(rig: Record, square_error: float, snr: float) -> float:
    """−½·ln(e² + b²), where b is the per-axis boresight bound for `FLOOR_DWELLS` dwells."""
    return -0.5 * math.log(square_error + boresight_bound(rig, snr, FLOOR_DWELLS) / 2)


@rule
def spectrum_potential(rig: Record, best: Record, has_estimate: bool, estimate: Vector) -> float:
    """`potential` as the receiver judges it from its best peak. A doubtful peak is worth nothing."""
    nothing = -math.log(NO_ESTIMATE_ERROR)
    if not has_estimate or best.significance <= sure_significance(rig.columns * rig.rows):
        return nothing
    gap = angle_between(estimate, load(best.direction))
    return max(potential(rig, gap * gap + best.variance, best.source_snr), nothing)


@rule
def tracking_score(rig: Record, error: float, snr: float) -> float:
    """1 for no error and 0 from 90° on, logarithmic in the error over one dwell's boresight bound."""
    bound = boresight_bound(rig, snr, 1.0)
    return max(
        1 - math.log1p(error * error / bound) / math.log1p(NO_ESTIMATE_ERROR**2 / bound), 0.0
    )
