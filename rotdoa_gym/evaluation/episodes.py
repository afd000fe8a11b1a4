"""One row of figures for each episode."""

from typing import Any

import numpy as np

from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.settings import TrackSettings
from rotdoa_gym.evaluation.rollouts import Wave
from rotdoa_gym.physics.geometry import to_angles
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR, boresight_bound

LOST_DEG = 5.0
BOUND_DWELLS = 30

Columns = dict[str, Array]


def episode_columns(env: Any, wave: Wave) -> Columns:
    own = _track_columns if isinstance(env.settings, TrackSettings) else _fix_columns
    return {"seed": wave.seeds, "return": wave.steps["reward"].sum(axis=0)} | own(env, wave.steps)


def bound_deg(env: Any, snr_db: Array, dwells: Any = BOUND_DWELLS) -> Array:
    """√(CRLB_x + CRLB_z) at boresight."""
    return np.degrees(
        np.sqrt(boresight_bound(env._core.batch.rigs[0], 10 ** (snr_db / 10), dwells))
    )


def theta_error_deg(direction: Array, estimate: Array) -> Array:
    """The paper's measure, for vectors along the last axis."""
    true, estimated = (to_angles(np.moveaxis(each, -1, 0))[0] for each in (direction, estimate))
    return np.degrees(np.where(estimate.any(axis=-1), estimated - true, NO_ESTIMATE_ERROR))


def _fix_columns(env: Any, steps: Columns) -> Columns:
    last = {key: values[-1].copy() for key, values in steps.items()}
    theta_deg, phi_deg = np.degrees(to_angles(last["direction"].T))
    return {
        "theta_deg": theta_deg,
        "phi_deg": phi_deg,
        "snr_db": last["snr_db"],
        "theta_error_deg": theta_error_deg(last["direction"], last["estimate"]),
        "error_deg": last["error_deg"],
        "error_over_bound": last["error_deg"] / bound_deg(env, last["snr_db"]),
        "lost": last["error_deg"] > LOST_DEG,
        "time_s": last["elapsed_s"],
        "dwells": last["dwells"],
        "rotations": last["rotations"],
        "eigendecompositions": last["eigendecompositions"],
    }


def _track_columns(env: Any, steps: Columns) -> Columns:
    running, blocked, dwell_s = steps["running"], steps["blocked"], env.settings.dwell_s
    on_target = running & (steps["error_deg"] <= LOST_DEG)
    found = on_target & steps["detected"]
    has_found = np.logical_or.accumulate(found, axis=0)
    # After a blockage, count the time with a clear link until the UAV is detected on target again.
    seeking, refind_s, blockages = (
        np.zeros_like(found[0]),
        np.zeros(found.shape[1]),
        np.zeros_like(steps["dwells"][0]),
    )
    for step in range(1, len(found)):
        clears = running[step] & blocked[step - 1] & ~blocked[step] & has_found[step - 1]
        blockages += clears
        seeking |= clears
        refind_s += dwell_s * (seeking & running[step] & ~blocked[step])
        seeking &= ~found[step]
    return {
        "time_s": steps["elapsed_s"][-1].copy(),
        "on_target_s": dwell_s * on_target.sum(axis=0),
        "on_target_square_error_deg2_s": dwell_s
        * (on_target * steps["error_deg"] ** 2).sum(axis=0),
        "first_find_s": dwell_s * ((running & ~has_found).sum(axis=0) + has_found[-1]),
        "blockages": blockages,
        "refind_s": refind_s,
    }
