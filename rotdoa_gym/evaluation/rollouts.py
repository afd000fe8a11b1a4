"""Running any policy on a fixed list of episodes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.core import lane_bytes
from rotdoa_gym.envs.lane import INFO_FIELDS

MAX_EPISODES = 10_000_000
MAX_SEED = 2**31 - 1
# Seeds for the three purposes never meet: each has a block of its own.
_FIRST_SEED = {"report": 0, "selection": 2**60, "training": 2**61}
_LANES = 256
_WAVE_BYTES = 200e6
_STEP_BYTES = 160

Progress = Callable[[int], Any] | None


def first_episode_seed(seed: int, purpose: str = "report") -> int:
    """Episode i of a run with this `seed` is `reset(seed=first_episode_seed(seed) + i)`."""
    return _FIRST_SEED[purpose] + MAX_EPISODES * checks.integer("seed", seed, 0, MAX_SEED)


def env_ids() -> list[str]:
    return [
        name
        for name, spec in gym.registry.items()
        if str(spec.entry_point).startswith("rotdoa_gym:")
    ]


def check_env_id(env_id: str) -> str:
    return checks.name_from("environment", str(env_id).removeprefix("rotdoa_gym:"), env_ids())


def make_lanes(env_id: str, arguments: Mapping[str, Any], episodes: int, threads: int = 1) -> Any:
    """A native vector environment with as many lanes as help and fit."""
    episodes = checks.integer("episodes", episodes, 1, MAX_EPISODES)
    spec = gym.spec(check_env_id(env_id))
    vector_type: Any = gym.envs.registration.load_env_creator(str(spec.vector_entry_point))
    settings = vector_type._core_type.settings_type.from_arguments({**spec.kwargs, **arguments})
    each = lane_bytes(settings) + _STEP_BYTES * settings.time_limit_s / settings.dwell_s
    lanes = max(min(episodes, _LANES, int(_WAVE_BYTES / each)), 1)
    return gym.make_vec(spec.id, lanes, autoreset_mode="disabled", num_threads=threads, **arguments)


@dataclass(frozen=True)
class Wave:
    """Episodes that ran side by side. `steps[key]` is [step, episode], and step 0 is the reset.

    It holds every info key, `reward`, `action` and `running`. After an episode's end its info
    stays as it was, its reward is zero, and `running` is False.
    """

    seeds: Array
    steps: dict[str, Array]


def roll_out(
    env: Any, policy: Any, episodes: int, first_seed: int, progress: Progress = None
) -> Iterator[Wave]:
    """Play on an environment from `make_lanes`. `progress` hears of each episode's worth."""
    for done in range(0, episodes, env.num_envs):
        count = min(env.num_envs, episodes - done)
        observations, info = env.reset(seed=first_seed + done)
        running, starts, state = np.arange(env.num_envs) < count, np.ones(env.num_envs, bool), None
        actions, rewards = np.zeros(env.action_space.shape), np.zeros(env.num_envs)
        rows = [info | {"action": actions, "reward": rewards, "running": running}]
        told = 0
        while running.any():
            env._park(~running)
            actions, state = policy.predict(
                observations, state=state, episode_start=starts, deterministic=True
            )
            observations, rewards, terminated, truncated, info = env.step(actions)
            row = {key: info[key] for key in INFO_FIELDS}
            rows.append(row | {"action": np.array(actions), "reward": rewards, "running": running})
            running, starts = running & ~terminated & ~truncated, np.zeros(env.num_envs, bool)
            if progress:
                left = running * (1 - info["elapsed_s"] / env.settings.time_limit_s)
                progress(more := int(count - left.sum()) - told)
                told += more
        steps = {key: np.array([row[key][:count] for row in rows]) for key in rows[-1]}
        yield Wave(first_seed + done + np.arange(count), steps)
