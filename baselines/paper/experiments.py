"""The paper's Monte Carlo trials, each one method on one scene."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.registry import arguments_for, make_policy
from rotdoa_gym.compiling import Array
from rotdoa_gym.evaluation.episodes import LOST_DEG, Columns, episode_columns, theta_error_deg
from rotdoa_gym.evaluation.metrics import figures, intervals
from rotdoa_gym.evaluation.rollouts import Wave, first_episode_seed, make_lanes, roll_out

ITERATIONS = 30
PHI_DEG, USUAL_THETA_DEG, USUAL_SNR_DB = 45, 85, -5


@dataclass(frozen=True)
class Trial:
    policy: str
    theta_deg: float = USUAL_THETA_DEG
    snr_db: float = USUAL_SNR_DB
    probes_per_axis: int = 3


def run_trial(episodes: int, seed: int, traced: frozenset[Trial], trial: Trial) -> dict[str, Any]:
    """The trial's figures and, if it is `traced`, those of θ after each iteration."""
    arguments = {name: value for name, value in vars(trial).items() if name != "policy"}
    env = make_lanes(
        "RotDOA-v0", arguments | {"phi_deg": PHI_DEG} | arguments_for(trial.policy), episodes
    )
    parts, traces = [], []
    for wave in roll_out(env, make_policy(trial.policy, env), episodes, first_episode_seed(seed)):
        parts.append(episode_columns(env, wave))
        traces.append(_by_iteration(wave))
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    summary = {**vars(trial), "episodes": episodes, **_summary(columns)}
    summary["dwells_mean"] = float(columns["dwells"].mean())
    if trial in traced:
        errors_deg, theta_errors_deg = np.concatenate(traces, axis=-1)
        summary["iterations"] = [
            _summary(columns | {"theta_error_deg": theta_deg, "lost": error_deg > LOST_DEG})
            for error_deg, theta_deg in zip(errors_deg, theta_errors_deg, strict=True)
        ]
    return summary


def _summary(columns: Columns) -> dict[str, Any]:
    return {**figures(columns), "ci95": intervals(columns)}


def _by_iteration(wave: Wave) -> Array:
    """The angular and θ errors, [2, iteration, episode]. The first estimate is iteration 1."""
    steps, episodes = wave.steps, np.arange(len(wave.seeds))
    first = np.argmax(steps["eigendecompositions"] > 0, axis=0)
    at = np.minimum(first + np.arange(ITERATIONS)[:, None], len(steps["error_deg"]) - 1), episodes
    return np.array(
        [steps["error_deg"][at], theta_error_deg(steps["direction"][at], steps["estimate"][at])]
    )
