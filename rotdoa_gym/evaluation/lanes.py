"""From an id and arguments to its task, and to lanes for a number of episodes.

An id is any that is registered with Gymnasium.
"""

import importlib
import inspect
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TypeAlias, cast

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator
from gymnasium.vector import AutoresetMode

from rotdoa_gym import checks
from rotdoa_gym.batch.envs import BatchVectorEnv
from rotdoa_gym.compiled.records import dtype_of
from rotdoa_gym.envs.actions import ARRAY_SPACES
from rotdoa_gym.envs.allocation import lane_bytes
from rotdoa_gym.envs.gym_task import GymTask
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane_core import MAX_LANES
from rotdoa_gym.envs.single import GymEnv
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import Environment, attribute_of, task_of
from rotdoa_gym.envs.vector import NativeVectorEnv
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.evaluation.generic import GenericLanes, task_of_single
from rotdoa_gym.evaluation.importing import import_module
from rotdoa_gym.evaluation.seeds import MAX_EPISODES
from rotdoa_gym.files import Json
from rotdoa_gym.tasks import BATCH_IDS, IDS

_NATIVE_LANES, _GENERIC_LANES, _UNLIMITED_LANES = 256, 32, 8
_ROLLOUT_BYTES = 200e6

KernelLanes: TypeAlias = NativeVectorEnv | GenericLanes  # What an id that is built on a kernel has
Lanes: TypeAlias = KernelLanes | BatchVectorEnv


def env_ids() -> list[str]:
    """Our compiled ids."""
    return list(IDS)


def find_spec(env_id: str | EnvSpec) -> EnvSpec:
    """Find an id's spec. `module:Id` imports the module first, and no version means the latest."""
    if isinstance(env_id, EnvSpec):
        return env_id
    module, _, name = str(env_id).rpartition(":")
    if module.endswith(".py"):
        import_module(module)
    elif module:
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
        "For your own, write module:Id, where the module registers it, or path/file.py:Id."
    )


def _builtin_id_of(spec: EnvSpec) -> str | None:
    """Our id with the very same class, if the spec changes no more than its arguments."""
    entry = spec.entry_point
    maker = load_env_creator(entry) if isinstance(entry, str) else entry
    same = (env_id for env_id, (env_type, _) in IDS.items() if env_type is maker)
    return None if spec.additional_wrappers else next(same, None)


def is_native(env_id: str) -> bool:
    """Whether this id runs on a kernel's own vector environment."""
    return _builtin_id_of(find_spec(env_id)) is not None


def _is_batch(spec: EnvSpec) -> bool:
    is_ours = getattr(spec.vector_entry_point, "func", None) is BatchVectorEnv
    return is_ours and not spec.additional_wrappers


def argument_names(env_id: str) -> list[str]:
    """The parameters that an id's class or function names, in its own spelling."""
    spec = find_spec(env_id)
    maker = (
        load_env_creator(spec.entry_point)
        if isinstance(spec.entry_point, str)
        else spec.entry_point
    )
    taker = cast(partial[object], maker).args[0] if _is_batch(spec) else maker
    return [*spec.kwargs, *(inspect.signature(taker).parameters if taker else ())]


def gives_plain(env_id: str, task: Task) -> bool:
    """Whether this id's lanes are sure to give the observations and actions that baselines know."""
    return (is_native(env_id) or not isinstance(task, KernelTask)) and not task.hides_features


def make_task(env_id: str, arguments: Mapping[str, object]) -> Task:
    """Make an id's task with checked settings, building no lanes where the class is ours."""
    spec = find_spec(env_id)
    if builtin_id := _builtin_id_of(spec):
        registered = {name: value for name, value in spec.kwargs.items() if name != "render_mode"}
        return IDS[builtin_id][0].task_type({**registered, **arguments})
    with closing(_make_single(spec, arguments)) as env:
        return task_of_single(env)


def make_kernel_task(env_id: str, arguments: Mapping[str, object]) -> KernelTask:
    """As `make_task`, for an id that is known to be built on a compiled one."""
    return cast(KernelTask, make_task(env_id, arguments))


def _make_single(spec: EnvSpec, arguments: Mapping[str, object]) -> GymEnv:
    options: Json = {"disable_env_checker": True, **arguments}
    try:
        env = gym.make(spec, **options)
    except TypeError as error:
        # A user's class need not pass every argument on.
        if any(f"unexpected keyword argument {name!r}" in str(error) for name in arguments):
            raise InputTypeError(str(error)) from None
        raise
    if not isinstance(env.action_space, ARRAY_SPACES):
        raise InputError(
            f"{spec.id} has actions in {env.action_space}. Each action must be one array, as in a "
            "Box, Discrete, MultiDiscrete or MultiBinary."
        )
    return env


def nearest_id(env_id: str, task: Task) -> str:
    """Our id whose training defaults and agent suit this task: the last with its arguments.

    It is "" for a task that is none of ours.
    """
    if isinstance(task, GymTask):
        return next((each for each, kind in BATCH_IDS.items() if type(task.rules) is kind), "")
    ours = {env_type.task_type for env_type, _ in IDS.values()}
    nearest_type = next(each for each in type(task).__mro__ if each in ours)
    fitting = [
        each
        for each, (env_type, arguments) in IDS.items()
        if env_type.task_type is nearest_type
        and all(getattr(task.settings, name) == value for name, value in arguments.items())
    ]
    return env_id if env_id in IDS else fitting[-1]


def nearest_id_of(env: Environment) -> str:
    """This environment's id if it is one of ours, and else the nearest of ours."""
    return nearest_id(getattr(attribute_of(env, "spec"), "id", ""), task_of(env))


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
    if _is_batch(spec):
        options = {"autoreset_mode": mode, **single}
        return cast(BatchVectorEnv, gym.make_vec(spec, lanes, **options))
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
    if plain and task.hides_features:
        arguments = {**arguments, "observation": "features"}
    most = _NATIVE_LANES if is_native(env_id) or _is_batch(find_spec(env_id)) else _GENERIC_LANES
    if isinstance(task, KernelTask):
        steps = task.settings.time_limit_s / task.settings.dwell_s / task.dwells_per_step
        each = lane_bytes(task) + steps * dtype_of(task.outcome_type).itemsize
        most = min(most, int(_ROLLOUT_BYTES / each))
    elif cast(GymTask, task).max_steps is None:
        most = min(most, _UNLIMITED_LANES)  # So that an episode that never ends is soon found out
    lanes = max(min(episodes, most), 1)
    return make_vector(
        env_id, {"num_threads": threads, **arguments}, lanes, AutoresetMode.DISABLED, plain
    )
