"""Running a policy on a fixed list of episodes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import TRAINING_SEED, Columns, ProgressCallback, Timeline
from rotdoa_gym.envs.task import Task
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, as_policy, for_lanes, reset_of
from rotdoa_gym.evaluation.sampled_actions import (
    DrawsByLane,
    action_generator,
    draws_by_lane,
    seeded_globals,
)

# Curves come from this many episodes at most, so that memory does not grow with the rest.
_CURVE_EPISODES = 2000


@dataclass(frozen=True)
class Rollout:
    """Episodes that ran side by side. `steps[key]` is [step, episode], and step 0 is the reset.

    It holds the task's `step_values`, `reward`, `action` and `running`, and the `return` and the
    `steps` so far. After an episode's end its reward is zero, and `running` is False.
    """

    seeds: Array
    steps: Columns


@dataclass(frozen=True)
class Evaluation:
    """One policy's episodes: a row for each, the first ones' timelines, and one whole."""

    columns: Columns
    points: Array  # On the x axis of the task's timeline
    timelines: Array  # [point, episode]
    first_episode: Columns


def roll_out(
    env: Lanes,
    policy: Policy | PolicyFunction,
    episodes: int,
    first_seed: int,
    progress: ProgressCallback = None,
    after_step: Callable[[], None] = lambda: None,
    deterministic: bool = True,
    stride: int = 1,
) -> Iterator[Rollout]:
    """Run episodes on an environment from `make_lanes`, and yield them a batch at a time.

    Their seeds lie `stride` apart. For a user's policy, `lanes_for` chooses the environment.
    """
    ready = for_lanes(policy, env)
    for done in range(0, episodes, env.num_envs):
        seeds = first_seed + stride * np.arange(done, min(done + env.num_envs, episodes))
        play = partial(_play, env, seeds, deterministic, progress, after_step)
        if deterministic:
            rollout = play(ready)
        elif draws_by_lane(ready):
            generators = list(map(action_generator, _padded(seeds, env)))
            rollout = play(as_policy(cast(DrawsByLane, ready).with_generators(generators), env))
        else:
            with seeded_globals(int(seeds[0])):
                rollout = play(ready)
        yield rollout


def _padded(seeds: Array, env: Lanes) -> list[int]:
    """A seed for each lane. The lanes past the episodes' own are paused."""
    return list(np.resize(seeds, env.num_envs).tolist())


def _play(
    env: Lanes,
    seeds: Array,
    deterministic: bool,
    progress: ProgressCallback,
    after_step: Callable[[], None],
    policy: Policy,
) -> Rollout:
    """Run the episodes of these seeds, one on each of the first lanes."""
    lanes, count, shape = env.num_envs, len(seeds), env.action_space.shape or ()
    observations, info = env.reset(seed=[*_padded(seeds, env)])
    if reset := reset_of(policy):
        reset()
    after_step()
    running, starts, state = np.arange(lanes) < count, np.ones(lanes, bool), None

    def row(actions: Array, rewards: Array) -> Columns:
        own = {"action": actions.copy(), "reward": rewards, "running": running}
        return env.task.step_values(info) | own

    rows, reported = [row(np.zeros(shape), np.zeros(lanes))], 0
    while running.any():
        env.pause(~running)
        actions, state = policy.predict(
            observations, state=state, episode_start=starts, deterministic=deterministic
        )
        actions = _checked_actions(actions, shape)
        observations, rewards, terminated, truncated, info = env.step(actions)
        after_step()
        rows.append(row(actions, rewards))
        running, starts = running & ~terminated & ~truncated, np.zeros(lanes, bool)
        if running.any():
            env.task.require_time_left(len(rows) - 1)
        if progress:
            left = running * (1 - env.task.share_done(info, len(rows) - 1))
            finished = int(count - left.sum())
            progress(finished - reported)
            reported = finished
    blank, keys = np.full(lanes, np.nan), dict.fromkeys(key for each in rows for key in each)
    steps = {key: np.array([each.get(key, blank)[:count] for each in rows]) for key in keys}
    steps["return"], steps["steps"] = steps["reward"].cumsum(0), steps["running"].cumsum(0) - 1
    return Rollout(seeds, steps)


def _checked_actions(actions: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = np.asarray(actions)
    is_unbatched = shape[0] == 1 and array.shape == shape[1:]
    if array.shape not in (shape, (*shape, 1)) and not is_unbatched:
        raise InputError(f"The action must have shape {shape}, not {array.shape}.")
    return array.reshape(shape)


def columns_of(task: Task, rollout: Rollout) -> Columns:
    """Reduce a rollout to a row for each episode."""
    shared = {"seed": rollout.seeds, "return": rollout.steps["reward"].sum(axis=0)}
    return shared | task.episode_columns(rollout.steps)


def concatenate_columns(parts: Sequence[Columns]) -> Columns:
    """Join episodes. A column that some of them lack is NaN there."""
    keys = dict.fromkeys(key for part in parts for key in part)
    return {
        key: np.concatenate([part.get(key, np.full(len(part["seed"]), np.nan)) for part in parts])
        for key in keys
    }


def run_episodes(
    env: Lanes,
    policy: Policy | PolicyFunction,
    episodes: int,
    first_seed: int,
    progress: ProgressCallback = None,
    deterministic: bool = True,
    stride: int = 1,
) -> Evaluation:
    """Run a policy on the episodes whose seeds begin at `first_seed`, and lie `stride` apart."""
    points = env.task.timeline_points()
    parts: list[Columns] = []
    timelines, first_episode = [], {}
    for rollout in roll_out(
        env, policy, episodes, first_seed, progress, deterministic=deterministic, stride=stride
    ):
        if not parts:
            length = rollout.steps["running"][:, 0].sum()
            first_episode = {
                key: values[:length, 0].copy() for key, values in rollout.steps.items()
            }
        if len(parts) * env.num_envs < _CURVE_EPISODES:
            timelines.append(_sampled(rollout, env.task.scoring.timeline, points))
        parts.append(columns_of(env.task, rollout))
    return Evaluation(concatenate_columns(parts), points, np.hstack(timelines), first_episode)


def pooled(evaluations: Mapping[int, Evaluation]) -> Evaluation:
    """Join the evaluations of several training seeds, each on the same episodes."""
    first, parts = next(iter(evaluations.values())), []
    for seed, each in evaluations.items():
        parts.append(each.columns | {TRAINING_SEED: np.full(len(each.columns["seed"]), seed)})
    timelines = np.hstack([each.timelines for each in evaluations.values()])
    return Evaluation(concatenate_columns(parts), first.points, timelines, first.first_episode)


def _sampled(rollout: Rollout, timeline: Timeline, points: Array) -> Array:
    """Sample each episode's timeline at these points, with shape [point, episode]."""
    pairs = zip(rollout.steps[timeline.x_key].T, rollout.steps[timeline.key].T, strict=True)
    held = [values[np.searchsorted(x, points, "right") - 1] for x, values in pairs]
    return np.array(held, np.float32).T
