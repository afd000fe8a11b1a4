"""Finding our environment under other libraries' wrappers and vectors."""

from typing import TYPE_CHECKING, TypeAlias, Union

import gymnasium as gym
from numpy.typing import ArrayLike

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.task import Task

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

Environment: TypeAlias = Union[
    "gym.Env[Array, ArrayLike]", "gym.vector.VectorEnv[Array, ArrayLike, Array]", "VecEnv"
]


def attribute_of(env: Environment, name: str) -> object:
    """An attribute of the environment under any wrappers, or of a generic vector's first one."""
    inner = getattr(env, "unwrapped", None)
    if hasattr(inner, "task") or not (get_attr := getattr(inner, "get_attr", None)):
        return getattr(inner, name, None)
    return get_attr(name)[0]


def task_of(env: Environment) -> Task:
    task = attribute_of(env, "task")
    if not isinstance(task, Task):
        raise TypeError(
            f"env must be a RotDOA environment from gym.make or gym.make_vec, not {env!r}."
        )
    return task
