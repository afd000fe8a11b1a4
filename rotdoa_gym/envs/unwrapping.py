"""Finding our environment under other libraries' wrappers, and what those wrappers change."""

import copy
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias, Union, cast

import numpy as np
from gymnasium.spaces import Box, Dict, Space, flatten
from gymnasium.vector.utils import batch_space

from rotdoa_gym.envs.gym_task import GymTask
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.single import GymEnv
from rotdoa_gym.envs.task import Task
from rotdoa_gym.errors import InputError, InputTypeError

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

Environment: TypeAlias = Union[GymEnv, GymVectorEnv, "VecEnv"]


def attribute_of(env: Environment, name: str) -> object:
    """An attribute of the environment under any wrappers, or of a generic vector's first one."""
    inner = getattr(env, "unwrapped", None)
    if hasattr(inner, "task") or not (get_attr := getattr(inner, "get_attr", None)):
        return getattr(inner, name, None)
    # A worker that is asked for an attribute that it lacks shuts down.
    call = getattr(inner, "env_method", None) or getattr(inner, "call")  # noqa: B009
    return get_attr(name)[0] if call("has_wrapper_attr", name)[0] else None


def task_of(env: Environment) -> Task:
    """The task of one of our environments, or else a new one for any of Gymnasium's."""
    if not all(hasattr(env, name) for name in ("unwrapped", "observation_space", "action_space")):
        raise InputTypeError(
            f"env must be an environment from gym.make or gym.make_vec, not {env!r}."
        )
    if isinstance(task := attribute_of(env, "task"), Task):
        return task
    inner = cast(GymEnv, attribute_of(env, "unwrapped"))
    return GymTask(inner, spaces_of(inner), getattr(inner.spec, "kwargs", {}))


def kernel_task_of(env: Environment) -> KernelTask:
    if not isinstance(task := task_of(env), KernelTask):
        raise InputTypeError(f"env must be built on one of RotDOA's compiled ids, not {env!r}.")
    return task


def spaces_of(env: Environment) -> tuple[Space[object], Space[object]]:
    """One lane's observation and action spaces, outside all the wrappers."""
    return (
        getattr(env, "single_observation_space", env.observation_space),
        getattr(env, "single_action_space", env.action_space),
    )


def _wrappers(env: object) -> Iterator[object]:
    """Yield the wrappers from the outside in, and on into a synchronous vector's first lane."""
    while True:
        held = vars(env)
        inner = held.get("env") or held.get("venv") or next(iter(held.get("envs", ())), None)
        if inner is None or held.get("gives_plain"):
            return
        yield env
        env = inner


def _alters_sample(wrapper: object, hook: str, space: Space[object], lanes: int) -> bool:
    """Whether the wrapper's method of this name, if it has one, alters a sample."""
    if not hasattr(type(wrapper), hook):
        return False
    inner = vars(wrapper).get("env")
    if lanes:
        space = batch_space(space, lanes)
    sample = space.sample()
    try:  # On a copy, since a wrapper may learn from what it sees.
        altered = getattr(copy.deepcopy(wrapper, {id(inner): inner}), hook)(copy.deepcopy(sample))
        return not np.allclose(
            np.asarray(flatten(space, altered)), np.asarray(flatten(space, sample))
        )
    except Exception:
        return True


def _space_bounds(space: object) -> object:
    """A space's shape and bounds, without its dtype."""
    if isinstance(space, Dict):
        return {name: _space_bounds(each) for name, each in space.items()}
    return (space.shape, space.low.min(), space.high.max()) if isinstance(space, Box) else space


def wrapper_change(env: Environment) -> str | None:
    """Describe how a wrapper changes the observations or actions, or return None if none does."""
    task = task_of(env)
    plain, actions = task.observation_space(), task.action_space()
    plain.seed(0)
    actions.seed(0)
    samples: dict[str, Space[object]] = {"observation": plain, "action": actions}
    for wrapper in _wrappers(env):
        name, lanes = type(wrapper).__name__, getattr(wrapper, "num_envs", 1)
        for hook, space in samples.items():
            alters_one = _alters_sample(wrapper, hook, space, 0)
            if alters_one or _alters_sample(wrapper, f"{hook}s", space, lanes):
                return f"{name} changes its {hook}s"
        if vars(wrapper).get("norm_obs"):
            return f"{name} changes its observations"
    if _space_bounds(spaces_of(env)[0]) != _space_bounds(plain):
        return "a wrapper changes its observations"
    return None


def require_plain(env: Environment, policy: str) -> None:
    """Refuse an environment whose observations or actions are not RotDOA's own, unchanged."""
    if reason := wrapper_change(env):
        raise InputError(
            f"{policy} cannot play this environment: {reason}, and it knows only the plain ones. "
            "Make it from the environment without that wrapper. On an id that is built on a "
            "compiled one, evaluate() then gives it the plain observations."
        )
