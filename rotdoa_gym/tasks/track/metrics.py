"""The metrics of tracking."""

import numpy as np

from rotdoa_gym.envs.scoring import (
    DIFFERENCE,
    LOST_DEG,
    RETURN,
    Columns,
    Metric,
    Scoring,
    mean,
    ratio,
)

SCORING = Scoring(
    metrics=(
        RETURN,
        Metric("on_target_rate", "on target", ratio("on_target_s", "time_s")),
        Metric(
            "on_target_rmse_deg",
            "RMSE on target (°)",
            ratio("on_target_square_error_deg2_s", "on_target_s", 0.5),
        ),
        Metric("first_find_s_mean", "first find (s)", mean("first_find_s")),
        Metric("refind_s_mean", "find again (s)", ratio("refind_s", "blockages")),
    ),
    reference_policy="pri-follow",
    episodes=200,
    headlines=("on_target_rate", "on_target_rmse_deg", "first_find_s_mean"),
    tables=(
        ("return_mean", DIFFERENCE, "on_target_rate"),
        ("on_target_rmse_deg", "first_find_s_mean", "refind_s_mean"),
    ),
    sweep_table=("return_mean", "on_target_rate", "on_target_rmse_deg"),
    sweep_panels=("return_mean", "on_target_rate", "on_target_rmse_deg", "refind_s_mean"),
    curve_panels=("return_mean", "on_target_rate", "on_target_rmse_deg", "first_find_s_mean"),
)


def episode_columns(dwell_s: float, steps: Columns) -> Columns:
    running, blocked = steps["running"], steps["blocked"]
    # A wrapper may make one step of several dwells.
    spans = np.diff(steps["dwells"], axis=0, prepend=0)
    on_target = running & (steps["error_deg"] <= LOST_DEG)
    found = on_target & steps["detected"]
    has_found = np.logical_or.accumulate(found, axis=0)
    # After a blockage, count the time with a clear link until the UAV is detected on target again.
    seeking = np.zeros_like(found[0])
    refind_s = np.zeros(found.shape[1])
    blockages = np.zeros_like(steps["dwells"][0])
    for step in range(1, len(found)):
        clears = running[step] & blocked[step - 1] & ~blocked[step] & has_found[step - 1]
        blockages += clears
        seeking |= clears
        refind_s += dwell_s * spans[step] * (seeking & running[step] & ~blocked[step])
        seeking &= ~found[step]
    return {
        "time_s": steps["elapsed_s"][-1].copy(),
        "on_target_s": dwell_s * (spans * on_target).sum(axis=0),
        "on_target_square_error_deg2_s": dwell_s
        * (spans * on_target * steps["error_deg"] ** 2).sum(axis=0),
        "first_find_s": dwell_s * (spans * (np.cumsum(has_found, axis=0) <= 1)).sum(axis=0),
        "blockages": blockages,
        "refind_s": refind_s,
    }
