"""Any policy, played on a fixed list of episodes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.scoring import Columns, Listener
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import spaces_of
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, as_policy

# Curves come from this many episodes at most, so that memory does not grow with the rest.
_CURVE_EPISODES = 2000
_CURVE_POINTS = 300


@dataclass(frozen=True)
class Wave:
    """Episodes that ran side by side. `steps[key]` is [step, episode], and step 0 is the reset.

    It holds every info key, `reward`, `action` and `running`. After an episode's end its info
    stays as it was, its reward is zero, and `running` is False.
    """

    seeds: Array
    steps: Columns


@dataclass(frozen=True)
class Played:
    """A row for each episode, errors over time for the first ones, and the very first in full."""

    columns: Columns
    times_s: Array
    errors_deg: Array  # [time, episode]
    first_episode: Columns


def roll_out(
    env: Lanes,
    policy: Policy | PolicyFunction,
    episodes: int,
    first_seed: int,
    progress: Listener = None,
    after_step: Callable[[], None] = lambda: None,
) -> Iterator[Wave]:
    """Play on an environment from `make_lanes`."""
    player = as_policy(policy, spaces_of(env))
    for done in range(0, episodes, env.num_envs):
        count = min(env.num_envs, episodes - done)
        observations, info = env.reset(seed=first_seed + done)
        after_step()
        running, starts, state = np.arange(env.num_envs) < count, np.ones(env.num_envs, bool), None
        actions, rewards = np.zeros(env.action_space.shape or ()), np.zeros(env.num_envs)
        rows = [
            {key: info[key] for key in env.task.info_fields}
            | {"action": actions, "reward": rewards, "running": running}
        ]
        reported = 0
        while running.any():
            env.park(~running)
            actions, state = player.predict(
                observations, state=state, episode_start=starts, deterministic=True
            )
            observations, rewards, terminated, truncated, info = env.step(actions)
            after_step()
            row = {key: info[key] for key in env.task.info_fields}
            rows.append(
                row
                | {
                    "action": actions.reshape(rows[0]["action"].shape).copy(),
                    "reward": rewards,
                    "running": running,
                }
            )
            running, starts = running & ~terminated & ~truncated, np.zeros(env.num_envs, bool)
            if progress:
                left = running * (1 - info["elapsed_s"] / env.settings.time_limit_s)
                progress(more := int(count - left.sum()) - reported)
                reported += more
        steps = {key: np.array([row[key][:count] for row in rows]) for key in rows[-1]}
        yield Wave(first_seed + done + np.arange(count), steps)


def columns_of(task: Task, wave: Wave) -> Columns:
    """A row for each episode."""
    shared = {"seed": wave.seeds, "return": wave.steps["reward"].sum(axis=0)}
    return shared | task.episode_columns(wave.steps)


def joined(parts: Sequence[Columns]) -> Columns:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def play(
    env: Lanes,
    policy: Policy | PolicyFunction,
    episodes: int,
    first_seed: int,
    progress: Listener = None,
) -> Played:
    times_s = np.linspace(env.settings.dwell_s, env.settings.time_limit_s, _CURVE_POINTS)
    parts: list[Columns] = []
    errors_deg, first_episode = [], {}
    for wave in roll_out(env, policy, episodes, first_seed, progress):
        if not parts:
            length = wave.steps["running"][:, 0].sum()
            first_episode = {key: values[:length, 0].copy() for key, values in wave.steps.items()}
        if len(parts) * env.num_envs < _CURVE_EPISODES:
            errors_deg.append(_errors_at(wave, env.task.scoring.error_key, times_s))
        parts.append(columns_of(env.task, wave))
    return Played(joined(parts), times_s, np.hstack(errors_deg), first_episode)


def _errors_at(wave: Wave, key: str, times_s: Array) -> Array:
    pairs = zip(wave.steps["elapsed_s"].T, wave.steps[key].T, strict=True)
    held = [errors[np.searchsorted(elapsed_s, times_s, "right") - 1] for elapsed_s, errors in pairs]
    return np.array(held, np.float32).T
