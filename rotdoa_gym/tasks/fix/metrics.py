"""The metrics of a fix."""

import numpy as np

from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.envs.scoring import (
    DIFFERENCE,
    LOST_DEG,
    RETURN,
    Columns,
    Metric,
    Scoring,
    mean,
    median,
    rms,
)
from rotdoa_gym.physics.geometry import to_angles
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR, boresight_bound

BOUND_DWELLS = 30
BOUNDS = ("crlb_deg", "boresight_bound_deg")


def _last_pose_bound(columns: Columns, counts: Array) -> Array:
    """The RMS of `crlb_deg`, or NaN where these episodes show that it bounds nothing.

    No error is much over 90°, and an estimate from an earlier pose may be far under the bound.
    """
    bounds, errors = columns["crlb_deg"] ** 2, columns["error_deg"] ** 2
    holds = bounds.max() < 90**2
    # Over the squares, and over each one's share of its bound, which gives every episode a voice
    for above, below in ((errors, bounds), (errors / bounds, np.ones(len(bounds)))):
        spread = np.sqrt(2 * np.sum((below / below.sum()) ** 2))  # The next log's standard error
        holds &= np.log(above.sum() / below.sum()) > -3.5 * spread
    return rms("crlb_deg")(columns, counts) * (1 if holds else np.nan)


SCORING = Scoring(
    metrics=(
        RETURN,
        Metric("theta_rmse_deg", "θ RMSE (°)", rms("theta_error_deg")),
        Metric(
            "angle_rmse_deg", "angle RMSE (°)", rms("error_deg"), logarithmic=True, bounds=BOUNDS
        ),
        Metric("lost_rate", "lost", mean("lost"), rare_event="lost"),
        Metric("angle_median_deg", "median error (°)", median("error_deg"), logarithmic=True),
        Metric("bound_ratio", "bound ratio", rms("error_over_bound"), logarithmic=True),
        Metric("time_s_mean", "time (s)", mean("time_s")),
        Metric("rotations_mean", "rotations", mean("rotations")),
        Metric("eigendecompositions_mean", "eigendecomp.", mean("eigendecompositions")),
        Metric("rate_bps_hz_mean", "rate (bit/s/Hz)", mean("rate_bps_hz")),
        Metric("crlb_deg", "bound, last pose (°)", _last_pose_bound),
        Metric(
            "boresight_bound_deg", "bound, boresight, 30 dwells (°)", rms("boresight_bound_deg")
        ),
    ),
    reference_policy="pri-igss",
    episodes=1000,
    headlines=("angle_median_deg", "lost_rate", "time_s_mean"),
    tables=(
        ("return_mean", DIFFERENCE, "time_s_mean", "rotations_mean", "eigendecompositions_mean"),
        ("lost_rate", "angle_rmse_deg", "bound_ratio"),
        ("angle_median_deg", "theta_rmse_deg", "rate_bps_hz_mean"),
    ),
    sweep_table=("return_mean", "lost_rate", "angle_rmse_deg", *BOUNDS, "time_s_mean"),
    sweep_panels=(
        "return_mean",
        "angle_rmse_deg",
        "lost_rate",
        "angle_median_deg",
        "bound_ratio",
        "time_s_mean",
    ),
    curve_panels=("return_mean", "angle_median_deg", "lost_rate", "time_s_mean"),
    sweep_figures=("angle_rmse_deg", "rate_bps_hz_mean"),
)


def bound_deg(rig: Rig, snr_db: Numeric, dwells: Numeric = BOUND_DWELLS) -> Array:
    """The Cramér-Rao bound on the RMS angular error at boresight: √(CRLB_x + CRLB_z)."""
    return np.degrees(np.sqrt(boresight_bound(rig, 10 ** (snr_db / 10), dwells)))


def theta_error_deg(direction: Array, estimate: Array) -> Array:
    """The error in θ, which is the paper's measure, for vectors along the last axis."""
    true, estimated = (to_angles(np.moveaxis(each, -1, 0))[0] for each in (direction, estimate))
    return np.degrees(np.where(estimate.any(axis=-1), estimated - true, NO_ESTIMATE_ERROR))


def episode_columns(rig: Rig, steps: Columns) -> Columns:
    last = {key: values[-1].copy() for key, values in steps.items()}
    theta_deg, phi_deg = np.degrees(to_angles(last["direction"].T))
    boresight_bound_deg = bound_deg(rig, last["snr_db"])
    return {
        "theta_deg": theta_deg,
        "phi_deg": phi_deg,
        "snr_db": last["snr_db"],
        "theta_error_deg": theta_error_deg(last["direction"], last["estimate"]),
        "error_deg": last["error_deg"],
        "error_over_bound": last["error_deg"] / boresight_bound_deg,
        "lost": last["error_deg"] > LOST_DEG,
        "time_s": last["elapsed_s"],
        "dwells": last["dwells"],
        "rotations": last["rotations"],
        "eigendecompositions": last["eigendecompositions"],
        "rate_bps_hz": last["rate_bps_hz"],
        "crlb_deg": last["crlb_deg"],
        "boresight_bound_deg": boresight_bound_deg,
    }
