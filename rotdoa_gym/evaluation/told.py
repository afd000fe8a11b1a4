"""What a receiver scores if it is told the direction. It is computed, and no policy can do it."""

from typing import Any

import numpy as np

from rotdoa_gym.envs.rewards import mean_shortfall, potential
from rotdoa_gym.evaluation.episodes import BOUND_DWELLS, Columns
from rotdoa_gym.physics.geometry import facing, from_angles
from rotdoa_gym.physics.gimbal import sweep
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR

TOLD_LABEL = "told the direction (computed reference, not a policy)"


def told_direction(env: Any, columns: Columns) -> dict[str, Any]:
    """On these episodes: one turn, 30 dwells, and an error at the bound, with perfect hardware."""
    settings, rig = env.settings, env._core.batch.rigs[0]
    pan, tilt = facing(
        from_angles(np.radians(columns["theta_deg"]), np.radians(columns["phi_deg"]))
    )
    spent_s = (
        sweep(pan, tilt).mean() / rig.slew_rate
        + settings.settle_s
        + BOUND_DWELLS * settings.dwell_s
    )
    snr = 10 ** (columns["snr_db"] / 10)
    most = np.mean(potential(rig, 0.0, snr) - potential(rig, NO_ESTIMATE_ERROR**2, snr))
    return {
        "label": TOLD_LABEL,
        "return_mean": float(
            most - mean_shortfall(rig, BOUND_DWELLS) - settings.time_cost_per_s * spent_s
        ),
        "bound_ratio": 1.0,
        "time_s_mean": float(settings.dwell_s + spent_s),
    }
