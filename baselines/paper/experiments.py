"""The paper's Monte Carlo trials, each one method on one scene."""

from dataclasses import dataclass

import numpy as np

from baselines.fix import ROSTER
from baselines.registry import make_policy
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.scoring import LOST_DEG
from rotdoa_gym.evaluation.episodes import Wave, columns_of, joined, roll_out
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import Summary, summarise
from rotdoa_gym.tasks.fix.figures import SCORING, theta_error_deg

PLOTTED = (SCORING["theta_rmse_deg"], SCORING["lost_rate"])
ITERATIONS = 30
PHI_DEG, USUAL_THETA_DEG, USUAL_SNR_DB = 45, 85, -5


@dataclass(frozen=True)
class Trial:
    policy: str
    theta_deg: float = USUAL_THETA_DEG
    snr_db: float = USUAL_SNR_DB
    probes_per_axis: int = 3


@dataclass(frozen=True)
class Findings:
    summary: Summary
    dwells_mean: float
    iterations: list[Summary]  # The `PLOTTED` figures after each one, if the trial is traced


def run_trial(episodes: int, seed: int, traced: frozenset[Trial], trial: Trial) -> Findings:
    arguments = {name: value for name, value in vars(trial).items() if name != "policy"}
    arguments |= {"phi_deg": PHI_DEG, **ROSTER.arguments.get(trial.policy, {})}
    env, parts, traces = make_lanes("RotDOA-v0", arguments, episodes), [], []
    for wave in roll_out(env, make_policy(trial.policy, env), episodes, first_episode_seed(seed)):
        parts.append(columns_of(env.task, wave))
        traces.append(_by_iteration(wave))
    columns = joined(parts)
    iterations = [
        summarise(PLOTTED, columns | {"theta_error_deg": theta_deg, "lost": error_deg > LOST_DEG})
        for error_deg, theta_deg in zip(*np.concatenate(traces, axis=-1), strict=True)
        if trial in traced
    ]
    summary = summarise(SCORING.metrics, columns)
    return Findings(summary, float(columns["dwells"].mean()), iterations)


def _by_iteration(wave: Wave) -> Array:
    """The angular and θ errors, [2, iteration, episode]. The first estimate is iteration 1."""
    steps, episodes = wave.steps, np.arange(len(wave.seeds))
    first = np.argmax(steps["eigendecompositions"] > 0, axis=0)
    at = np.minimum(first + np.arange(ITERATIONS)[:, None], len(steps["error_deg"]) - 1), episodes
    return np.array(
        [steps["error_deg"][at], theta_error_deg(steps["direction"][at], steps["estimate"][at])]
    )
