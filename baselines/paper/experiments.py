"""The paper's Monte Carlo trials, each one method on one scene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from baselines.fix import BASELINES
from baselines.registry import make_policy
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import LOST_DEG, Columns, mean, rms
from rotdoa_gym.evaluation.episodes import Rollout, columns_of, concatenate_columns, roll_out
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import Summary, summarise
from rotdoa_gym.tasks.fix.metrics import SCORING, theta_error_deg
from rotdoa_gym.tasks.fix.settings import FixSettings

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
class TrialResult:
    summary: Summary
    dwells_mean: float
    iterations: list[Summary]  # The `PLOTTED` figures after each one, if the trial is traced


# The paper has no rate, and PRI's cannot be read from PRI-IGSS's episodes.
_METRICS = [metric for metric in SCORING.metrics if metric.name != "rate_bps_hz_mean"]


def run_trial(
    episodes: int, seed: int, traced: frozenset[Trial], trial: Trial
) -> dict[Trial, TrialResult]:
    """Run a trial. One of PRI-IGSS gives PRI's result too, since PRI is its first stage."""
    arguments = {name: value for name, value in vars(trial).items() if name != "policy"}
    arguments |= {"phi_deg": PHI_DEG, **BASELINES.arguments.get(trial.policy, {})}
    env = make_lanes("RotDOA-v0", arguments, episodes)
    parts: dict[Trial, list[tuple[Columns, Array]]] = {}
    for rollout in roll_out(
        env, make_policy(trial.policy, env), episodes, first_episode_seed(seed)
    ):
        rollouts = {trial: rollout}
        if trial.policy == "pri-igss":
            rollouts[replace(trial, policy="pri")] = _stopped_at_first_estimate(rollout)
        for each, evaluated in rollouts.items():
            parts.setdefault(each, []).append(
                (columns_of(env.task, evaluated), _by_iteration(evaluated))
            )
    return {each: _trial_result(own, each in traced) for each, own in parts.items()}


def _trial_result(parts: Sequence[tuple[Columns, Array]], is_traced: bool) -> TrialResult:
    columns, traces = concatenate_columns([part[0] for part in parts]), [part[1] for part in parts]
    iterations = _iterations(columns, np.concatenate(traces, axis=-1)) if is_traced else []
    return TrialResult(summarise(_METRICS, columns), float(columns["dwells"].mean()), iterations)


def _iterations(columns: Columns, traces: Array) -> list[Summary]:
    """Summarise every iteration in one bootstrap, since drawing resamples is most of the cost."""
    (rmse, lost), metrics = PLOTTED, []
    for index, (error_deg, theta_deg) in enumerate(zip(*traces, strict=True)):
        first, second = f"{rmse.name} {index}", f"{lost.name} {index}"
        columns = columns | {first: theta_deg, second: error_deg > LOST_DEG}
        metrics.append(replace(rmse, name=first, of=rms(first)))
        metrics.append(replace(lost, name=second, of=mean(second), rare_event=second))
    whole = summarise(metrics, columns)
    return [
        Summary(
            {each.name: whole.figures[f"{each.name} {index}"] for each in PLOTTED},
            {each.name: whole.ci95[f"{each.name} {index}"] for each in PLOTTED},
        )
        for index in range(ITERATIONS)
    ]


def _first_estimates(rollout: Rollout) -> Array:
    return np.argmax(rollout.steps["eigendecompositions"] > 0, axis=0)


def _stopped_at_first_estimate(rollout: Rollout) -> Rollout:
    """Rewrite episodes, as one step, as if their first `ALIGN` had been `ESTIMATE` and `STOP`."""
    steps, episodes, first = rollout.steps, np.arange(len(rollout.seeds)), _first_estimates(rollout)
    last = {key: values[first - 1, episodes] for key, values in steps.items()}
    for key in ("estimate", "error_deg", "eigendecompositions", "reward_accuracy"):
        last[key] = steps[key][first, episodes]
    last["elapsed_s"] += FixSettings.root_music_s
    cost = FixSettings.time_cost_per_s * FixSettings.root_music_s
    earlier = steps["reward"].cumsum(axis=0)[first - 1, episodes]
    last["reward"] = earlier + last["reward_accuracy"] - cost
    return Rollout(rollout.seeds, {key: values[None] for key, values in last.items()})


def _by_iteration(rollout: Rollout) -> Array:
    """The angular and θ errors, [2, iteration, episode]. The first estimate is iteration 1."""
    steps, episodes, first = rollout.steps, np.arange(len(rollout.seeds)), _first_estimates(rollout)
    at = np.minimum(first + np.arange(ITERATIONS)[:, None], len(steps["error_deg"]) - 1), episodes
    return np.array(
        [steps["error_deg"][at], theta_error_deg(steps["direction"][at], steps["estimate"][at])]
    )
