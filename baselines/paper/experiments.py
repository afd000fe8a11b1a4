"""The paper's Monte Carlo trials, each one method on one scene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from baselines.fix import ROSTER
from baselines.registry import make_policy
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.scoring import LOST_DEG, Columns, mean, rms
from rotdoa_gym.evaluation.episodes import Wave, columns_of, joined, roll_out
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import Summary, summarise
from rotdoa_gym.tasks.fix.figures import SCORING, theta_error_deg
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
class Findings:
    summary: Summary
    dwells_mean: float
    iterations: list[Summary]  # The `PLOTTED` figures after each one, if the trial is traced


def run_trial(
    episodes: int, seed: int, traced: frozenset[Trial], trial: Trial
) -> dict[Trial, Findings]:
    """A trial of PRI-IGSS gives PRI's findings too, since PRI is its first stage."""
    arguments = {name: value for name, value in vars(trial).items() if name != "policy"}
    arguments |= {"phi_deg": PHI_DEG, **ROSTER.arguments.get(trial.policy, {})}
    env = make_lanes("RotDOA-v0", arguments, episodes)
    parts: dict[Trial, list[tuple[Columns, Array]]] = {}
    for wave in roll_out(env, make_policy(trial.policy, env), episodes, first_episode_seed(seed)):
        waves = {trial: wave}
        if trial.policy == "pri-igss":
            waves[replace(trial, policy="pri")] = _stopped_at_first_estimate(wave)
        for each, played in waves.items():
            parts.setdefault(each, []).append((columns_of(env.task, played), _by_iteration(played)))
    return {each: _findings(own, each in traced) for each, own in parts.items()}


def _findings(parts: Sequence[tuple[Columns, Array]], is_traced: bool) -> Findings:
    columns, traces = joined([part[0] for part in parts]), [part[1] for part in parts]
    iterations = _iterations(columns, np.concatenate(traces, axis=-1)) if is_traced else []
    return Findings(
        summarise(SCORING.metrics, columns), float(columns["dwells"].mean()), iterations
    )


def _iterations(columns: Columns, traces: Array) -> list[Summary]:
    """All in one bootstrap, since drawing its resamples is most of the cost."""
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


def _first_estimates(wave: Wave) -> Array:
    return np.argmax(wave.steps["eigendecompositions"] > 0, axis=0)


def _stopped_at_first_estimate(wave: Wave) -> Wave:
    """As one step, these episodes had their first `ALIGN` been `ESTIMATE` and `STOP`."""
    steps, episodes, first = wave.steps, np.arange(len(wave.seeds)), _first_estimates(wave)
    last = {key: values[first - 1, episodes] for key, values in steps.items()}
    for key in ("estimate", "error_deg", "eigendecompositions", "reward_accuracy"):
        last[key] = steps[key][first, episodes]
    last["elapsed_s"] += FixSettings.root_music_s
    cost = FixSettings.time_cost_per_s * FixSettings.root_music_s
    earlier = steps["reward"].cumsum(axis=0)[first - 1, episodes]
    last["reward"] = earlier + last["reward_accuracy"] - cost
    return Wave(wave.seeds, {key: values[None] for key, values in last.items()})


def _by_iteration(wave: Wave) -> Array:
    """The angular and θ errors, [2, iteration, episode]. The first estimate is iteration 1."""
    steps, episodes, first = wave.steps, np.arange(len(wave.seeds)), _first_estimates(wave)
    at = np.minimum(first + np.arange(ITERATIONS)[:, None], len(steps["error_deg"]) - 1), episodes
    return np.array(
        [steps["error_deg"][at], theta_error_deg(steps["direction"][at], steps["estimate"][at])]
    )
