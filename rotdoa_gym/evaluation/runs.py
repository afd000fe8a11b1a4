"""A policy's whole evaluation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rotdoa_gym.compiling import Array
from rotdoa_gym.evaluation.episodes import Columns, bound_deg, episode_columns
from rotdoa_gym.evaluation.metrics import figures, intervals
from rotdoa_gym.evaluation.rollouts import Progress, Wave, first_episode_seed, make_lanes, roll_out

# Curves come from this many episodes at most, so that memory does not grow with the rest.
_CURVE_EPISODES = 2000
_CURVE_POINTS = 300


@dataclass(frozen=True)
class Played:
    """A row for each episode, errors over time for the first ones, and the very first in full."""

    columns: Columns
    times_s: Array
    errors_deg: Array  # [time, episode]
    bounds_deg: Array  # At each time, for an array that has faced the UAV from the start
    first_episode: Columns


def play(
    env: Any,
    policy: Any,
    episodes: int,
    first_seed: int,
    progress: Progress = None,
) -> Played:
    times_s = np.linspace(env.settings.dwell_s, env.settings.time_limit_s, _CURVE_POINTS)
    parts: list[Columns] = []
    errors_deg, snrs_db, first_episode = [], [], {}
    for wave in roll_out(env, policy, episodes, first_seed, progress):
        if not parts:
            length = wave.steps["running"][:, 0].sum()
            first_episode = {key: values[:length, 0].copy() for key, values in wave.steps.items()}
        if len(parts) * env.num_envs < _CURVE_EPISODES:
            errors_deg.append(_errors_at(wave, times_s))
            snrs_db.append(wave.steps["snr_db"][0].copy())
        parts.append(episode_columns(env, wave))
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    bounds_deg = bound_deg(env, np.median(np.concatenate(snrs_db)), times_s / env.settings.dwell_s)
    return Played(columns, times_s, np.hstack(errors_deg), bounds_deg, first_episode)


def _errors_at(wave: Wave, times_s: Array) -> Array:
    pairs = zip(wave.steps["elapsed_s"].T, wave.steps["error_deg"].T, strict=True)
    held = [errors[np.searchsorted(elapsed_s, times_s, "right") - 1] for elapsed_s, errors in pairs]
    return np.array(held, np.float32).T


def summarise(columns: Columns, reference: Columns | None = None) -> dict[str, Any]:
    """The figures with their intervals, and their paired differences from `reference`."""
    summary: dict[str, Any] = {
        "episodes": len(columns["seed"]),
        **figures(columns),
        "ci95": intervals(columns),
    }
    if reference is not None:
        summary["difference"] = {
            **figures(columns, reference),
            "ci95": intervals(columns, reference),
        }
    return summary


def evaluate(
    policy: Any, env_id: str = "RotDOA-v0", episodes: int = 2000, seed: int = 0, **arguments: Any
) -> dict[str, Any]:
    """The figures that `rotdoa-evaluate` reports, for anything with Stable-Baselines3's `predict`.

    `arguments` go to the environment. The 95% intervals are under the key "ci95".
    """
    env = make_lanes(env_id, arguments, episodes)
    return summarise(play(env, policy, int(episodes), first_episode_seed(seed)).columns)
