"""From an id and arguments to its task, and to lanes for a number of episodes.

An id is ours, or any that a user has registered on top of ours.
"""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias, cast

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator
from gymnasium.vector import AutoresetMode

from rotdoa_gym import checks
from rotdoa_gym.compiled.records import dtype_of
from rotdoa_gym.envs.allocation import lane_bytes
from rotdoa_gym.envs.core import MAX_LANES
from rotdoa_gym.envs.single import GymEnv, SingleEnv
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.vector import NativeVectorEnv
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.evaluation.generic import GenericLanes
from rotdoa_gym.evaluation.seeds import MAX_EPISODES
from rotdoa_gym.files import Json
from rotdoa_gym.tasks import IDS

_NATIVE_LANES, _GENERIC_LANES = 256, 32
_ROLLOUT_BYTES = 200e6

Lanes: TypeAlias = NativeVectorEnv | GenericLanes


def env_ids() -> list[str]:
    return list(IDS)


def find_spec(env_id: str | EnvSpec) -> EnvSpec:
    """Find an id's spec. `module:Id` imports the module first, and no version means the latest."""
    if isinstance(env_id, EnvSpec):
        return env_id
    module, _, name = str(env_id).rpartition(":")
    if module:
        importlib.import_module(module)
    specs = sorted(gym.registry.values(), key=lambda spec: (spec.id == name, spec.version or 0))
    if fitting := [
        spec for spec in specs if name.strip().lower() in (spec.id.lower(), spec.name.lower())
    ]:
        return fitting[-1]
    homes = {spec.id: getattr(spec.entry_point, "__module__", spec.entry_point) for spec in specs}
    others = [each for each, home in homes.items() if not str(home).startswith("gymnasium")]
    raise InputError(
        f"Unknown environment {name!r}. {checks.suggestion(name, others)} "
        "For your own, write module:Id, where the module registers it."
    )


def _builtin_id_of(spec: EnvSpec) -> str | None:
    """Our id with the very same class, if the spec changes no more than its arguments."""
    entry = spec.entry_point
    maker = load_env_creator(entry) if isinstance(entry, str) else entry
    same = (env_id for env_id, (env_type, _) in IDS.items() if env_type is maker)
    return None if spec.additional_wrappers else next(same, None)


def is_native(env_id: str) -> bool:
    """Whether this id runs on the native vector environment."""
    return _builtin_id_of(find_spec(env_id)) is not None


def gives_plain(env_id: str, task: Task) -> bool:
    """Whether this id's lanes are sure to give the observations and actions that baselines know."""
    return is_native(env_id) and not task.settings.hides_features


def make_task(env_id: str, arguments: Mapping[str, object]) -> Task:
    """Make an id's task with checked settings, building no lanes where the class is ours."""
    spec = find_spec(env_id)
    if builtin_id := _builtin_id_of(spec):
        registered = {name: value for name, value in spec.kwargs.items() if name != "render_mode"}
        return IDS[builtin_id][0].task_type({**registered, **arguments})
    return cast(SingleEnv, _make_single(spec, arguments).unwrapped).task


def _make_single(spec: EnvSpec, arguments: Mapping[str, object]) -> GymEnv:
    options: Json = {"disable_env_checker": True, **arguments}
    try:
        env = gym.make(spec, **options)
    except TypeError as error:
        # A user's class need not pass every argument on.
        if any(f"unexpected keyword argument {name!r}" in str(error) for name in arguments):
            raise InputTypeError(str(error)) from None
        raise
    if not isinstance(env.unwrapped, SingleEnv):
        raise InputError(f"{spec.id} is not built on any of RotDOA's environments.")
    return env


def nearest_id(env_id: str, task: Task) -> str:
    """Our id whose training defaults and agent suit this task: the last with its arguments."""
    ours = {env_type.task_type for env_type, _ in IDS.values()}
    nearest_type = next(each for each in type(task).__mro__ if each in ours)
    fitting = [
        each
        for each, (env_type, arguments) in IDS.items()
        if env_type.task_type is nearest_type
        and all(getattr(task.settings, name) == value for name, value in arguments.items())
    ]
    return env_id if env_id in IDS else fitting[-1]


def make_vector(
    env_id: str,
    arguments: Mapping[str, object],
    lanes: int,
    mode: AutoresetMode,
    plain: bool = False,
) -> Lanes:
    """Make so many lanes. `arguments` may hold a vector environment's, such as `num_threads`."""
    spec = find_spec(env_id)
    if builtin_id := _builtin_id_of(spec):
        spec = replace(spec, vector_entry_point=gym.spec(builtin_id).vector_entry_point)
        options: Json = {"autoreset_mode": mode, **arguments}
        return cast(NativeVectorEnv, gym.make_vec(spec, lanes, **options))
    single = {name: value for name, value in arguments.items() if name != "num_threads"}
    lanes = checks.integer("num_envs", lanes, 1, MAX_LANES)
    return GenericLanes(partial(_make_single, spec, single), lanes, mode, plain)


def make_lanes(
    env_id: str,
    arguments: Mapping[str, object],
    episodes: int,
    threads: int = 1,
    plain: bool = False,
) -> Lanes:
    """Make lanes for evaluating so many episodes: as many as help and fit in memory.

    `plain` ones give RotDOA's own observations and actions, with the features, whatever the
    id's wrappers do.
    """
    episodes = checks.integer("episodes", episodes, 1, MAX_EPISODES)
    task = make_task(env_id, arguments)
    if plain and task.settings.hides_features:
        arguments = {**arguments, "observation": "features"}
    most = _NATIVE_LANES if is_native(env_id) else _GENERIC_LANES
    steps = task.settings.time_limit_s / task.settings.dwell_s / task.dwells_per_step
    each = lane_bytes(task) + steps * dtype_of(task.outcome_type).itemsize
    lanes = max(min(episodes, most, int(_ROLLOUT_BYTES / each)), 1)
    return make_vector(
        env_id, {"num_threads": threads, **arguments}, lanes, AutoresetMode.DISABLED, plain
    )
