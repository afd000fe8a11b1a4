"""The oracle of a fix: the return of a receiver that is told the direction, in closed form."""

import numpy as np

from rotdoa_gym.envs.scoring import Columns, Oracle
from rotdoa_gym.physics.geometry import from_angles, pose_facing
from rotdoa_gym.physics.gimbal import slew_time_s
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR
from rotdoa_gym.tasks.fix.metrics import BOUND_DWELLS
from rotdoa_gym.tasks.fix.reward import expected_potential_loss, potential
from rotdoa_gym.tasks.fix.settings import FixSettings


def oracle(settings: FixSettings, rig: Rig, columns: Columns) -> Oracle:
    """The figures for one turn, any turning over and 30 dwells, and then an error at the bound."""
    pan, tilt = pose_facing(
        from_angles(np.radians(columns["theta_deg"]), np.radians(columns["phi_deg"]))
    )
    spent_s = (
        np.array([slew_time_s(rig, *turn) for turn in zip(pan, tilt, strict=True)])
        + settings.settle_s
        + settings.turn_over_s(rig)
        + BOUND_DWELLS * settings.dwell_s
    )
    snr = 10 ** (columns["snr_db"] / 10)
    max_gains = potential(rig, 0.0, snr) - potential(rig, NO_ESTIMATE_ERROR**2, snr)
    loss = expected_potential_loss(rig, BOUND_DWELLS)
    returns = max_gains - loss - settings.time_cost_per_s * spent_s
    time_s = float(settings.dwell_s + spent_s.mean())
    figures = {"return_mean": float(returns.mean()), "bound_ratio": 1.0, "time_s_mean": time_s}
    return Oracle("told the direction", figures, returns)
