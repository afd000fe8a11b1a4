"""From an id and arguments to its task, and to lanes for a number of episodes."""

from collections.abc import Mapping
from typing import cast

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from rotdoa_gym import checks
from rotdoa_gym.envs.core import lane_bytes
from rotdoa_gym.envs.single import SingleEnv
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.vector import NativeVectorEnv
from rotdoa_gym.evaluation.records import Json
from rotdoa_gym.evaluation.seeds import MAX_EPISODES

_LANES = 256
_WAVE_BYTES = 200e6
_STEP_BYTES = 160


def env_ids() -> list[str]:
    return [
        name
        for name, spec in gym.registry.items()
        if str(spec.entry_point).startswith("rotdoa_gym:")
    ]


def check_env_id(env_id: str) -> str:
    return checks.name_from("environment", str(env_id).removeprefix("rotdoa_gym:"), env_ids())


def make_task(env_id: str, arguments: Mapping[str, object]) -> Task:
    """The task and its checked settings, with no lanes built."""
    spec = gym.spec(check_env_id(env_id))
    env_type = cast(type[SingleEnv], load_env_creator(str(spec.entry_point)))
    return env_type.task_type({**spec.kwargs, **arguments})


def make_lanes(
    env_id: str, arguments: Mapping[str, object], episodes: int, threads: int = 1
) -> NativeVectorEnv:
    """A native vector environment with as many lanes as help and fit."""
    episodes = checks.integer("episodes", episodes, 1, MAX_EPISODES)
    settings = make_task(env_id, arguments).settings
    each = lane_bytes(settings) + _STEP_BYTES * settings.time_limit_s / settings.dwell_s
    lanes = max(min(episodes, _LANES, int(_WAVE_BYTES / each)), 1)
    options: Json = {"autoreset_mode": "disabled", "num_threads": threads, **arguments}
    return cast(NativeVectorEnv, gym.make_vec(check_env_id(env_id), lanes, **options))
