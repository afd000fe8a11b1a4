"""Running a policy on a fixed list of episodes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import TRAINING_SEED, Columns, ProgressCallback
from rotdoa_gym.envs.task import Task
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, as_policy, for_lanes
from rotdoa_gym.evaluation.sampled_actions import (
    DrawsByLane,
    action_generator,
    draws_by_lane,
    seeded_globals,
)

# Curves come from this many episodes at most, so that memory does not grow with the rest.
_CURVE_EPISODES = 2000
_CURVE_POINTS = 300


@dataclass(frozen=True)
class Rollout:
    """Episodes that ran side by side. `steps[key]` is [step, episode], and step 0 is the reset.

    It holds every info key, `reward`, `action` and `running`. After an episode's end its info
    stays as it was, its reward is zero, and `running` is False.
    """

    seeds: Array
    steps: Columns


@dataclass(frozen=True)
class Evaluation:
    """One policy's episodes: a row for each, errors over time for the first ones, and one whole."""

    columns: Columns
    times_s: Array
    errors_deg: Array  # [time, episode]
    first_episode: Columns


def roll_out(
    env: Lanes,
    policy: Policy | PolicyFunction,
    episodes: int,
    first_seed: int,
    progress: ProgressCallback = None,
    after_step: Callable[[], None] = lambda: None,
    deterministic: bool = True,
) -> Iterator[Rollout]:
    """Run episodes on an environment from `make_lanes`, and yield them a batch at a time.

    Unless `deterministic`, the environment must have one lane if the policy `needs_one_lane`.
    """
    ready = for_lanes(policy, env)
    for done in range(0, episodes, env.num_envs):
        seeds = first_seed + done + np.arange(min(env.num_envs, episodes - done))
        play = partial(_play, env, seeds, deterministic, progress, after_step)
        if deterministic:
            rollout = play(ready)
        elif draws_by_lane(ready):
            generators = [action_generator(int(seeds[0]) + lane) for lane in range(env.num_envs)]
            rollout = play(as_policy(cast(DrawsByLane, ready).with_generators(generators), env))
        else:
            with seeded_globals(int(seeds[0])):
                rollout = play(ready)
        yield rollout


def _play(
    env: Lanes,
    seeds: Array,
    deterministic: bool,
    progress: ProgressCallback,
    after_step: Callable[[], None],
    policy: Policy,
) -> Rollout:
    """Run the episodes of these consecutive seeds, one on each of the first lanes."""
    lanes, count, shape = env.num_envs, len(seeds), env.action_space.shape or ()
    observations, info = env.reset(seed=int(seeds[0]))
    after_step()
    running, starts, state = np.arange(lanes) < count, np.ones(lanes, bool), None

    def row(actions: Array, rewards: Array) -> Columns:
        own = {"action": actions.reshape(shape).copy(), "reward": rewards, "running": running}
        return {key: info[key] for key in env.task.info_fields} | own

    rows, reported = [row(np.zeros(shape), np.zeros(lanes))], 0
    while running.any():
        env.pause(~running)
        actions, state = policy.predict(
            observations, state=state, episode_start=starts, deterministic=deterministic
        )
        observations, rewards, terminated, truncated, info = env.step(actions)
        after_step()
        rows.append(row(actions, rewards))
        running, starts = running & ~terminated & ~truncated, np.zeros(lanes, bool)
        if progress:
            left = running * (1 - info["elapsed_s"] / env.settings.time_limit_s)
            finished = int(count - left.sum())
            progress(finished - reported)
            reported = finished
    return Rollout(seeds, {key: np.array([each[key][:count] for each in rows]) for key in rows[-1]})


def columns_of(task: Task, rollout: Rollout) -> Columns:
    """Reduce a rollout to a row for each episode."""
    shared = {"seed": rollout.seeds, "return": rollout.steps["reward"].sum(axis=0)}
    return shared | task.episode_columns(rollout.steps)


def concatenate_columns(parts: Sequence[Columns]) -> Columns:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def run_episodes(
    env: Lanes,
    policy: Policy | PolicyFunction,
    episodes: int,
    first_seed: int,
    progress: ProgressCallback = None,
    deterministic: bool = True,
) -> Evaluation:
    """Run a policy on the episodes of consecutive seeds, from `first_seed` on."""
    times_s = np.linspace(env.settings.dwell_s, env.settings.time_limit_s, _CURVE_POINTS)
    parts: list[Columns] = []
    errors_deg, first_episode = [], {}
    for rollout in roll_out(
        env, policy, episodes, first_seed, progress, deterministic=deterministic
    ):
        if not parts:
            length = rollout.steps["running"][:, 0].sum()
            first_episode = {
                key: values[:length, 0].copy() for key, values in rollout.steps.items()
            }
        if len(parts) * env.num_envs < _CURVE_EPISODES:
            errors_deg.append(_errors_at(rollout, env.task.scoring.error_key, times_s))
        parts.append(columns_of(env.task, rollout))
    return Evaluation(concatenate_columns(parts), times_s, np.hstack(errors_deg), first_episode)


def pooled(evaluations: Mapping[int, Evaluation]) -> Evaluation:
    """Join the evaluations of several training seeds, each on the same episodes."""
    first, parts = next(iter(evaluations.values())), []
    for seed, each in evaluations.items():
        parts.append(each.columns | {TRAINING_SEED: np.full(len(each.columns["seed"]), seed)})
    errors_deg = np.hstack([each.errors_deg for each in evaluations.values()])
    return Evaluation(concatenate_columns(parts), first.times_s, errors_deg, first.first_episode)


def _errors_at(rollout: Rollout, key: str, times_s: Array) -> Array:
    """Sample each episode's error at these times, with shape [time, episode]."""
    pairs = zip(rollout.steps["elapsed_s"].T, rollout.steps[key].T, strict=True)
    held = [errors[np.searchsorted(elapsed_s, times_s, "right") - 1] for elapsed_s, errors in pairs]
    return np.array(held, np.float32).T
