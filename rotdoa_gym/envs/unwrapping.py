"""Finding our environment under other libraries' wrappers and vectors."""

import copy
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np
from gymnasium.spaces import Box

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.single import GymEnv
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.vector import GymVectorEnv

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

Environment: TypeAlias = Union[GymEnv, GymVectorEnv, "VecEnv"]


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


def _wrappers(env: object) -> Iterator[object]:
    """From the outside in, and on into the first lane of a vector that runs in this process."""
    while True:
        held = vars(env)
        inner = held.get("env") or held.get("venv") or next(iter(held.get("envs", ())), None)
        if inner is None:
            return
        yield env
        env = inner


def _changes(wrapper: object, hook: str, sample: Array) -> bool:
    """Whether the wrapper's method of this name, if it has one, alters `sample`."""
    if not hasattr(type(wrapper), hook):
        return False
    inner = vars(wrapper).get("env")
    try:  # On a copy, since a wrapper may learn from what it sees.
        twin = copy.deepcopy(wrapper, {id(inner): inner})
        return not np.allclose(getattr(twin, hook)(sample.copy()), sample)
    except Exception:
        return True


def alteration(env: Environment) -> str | None:
    """In words, what stands between a policy and the plain observations and actions."""
    task = task_of(env)
    plain, actions = task.layout().space(), task.action_space()
    actions.seed(0)
    samples = {"observation": np.linspace(plain.low[0], plain.high[0], len(plain.low))}
    samples["action"] = np.asarray(actions.sample())
    for wrapper in _wrappers(env):
        name, lanes = type(wrapper).__name__, getattr(wrapper, "num_envs", 1)
        for hook, sample in samples.items():
            if _changes(wrapper, hook, sample) or _changes(
                wrapper, f"{hook}s", np.array([sample] * lanes)
            ):
                return f"{name} changes its {hook}s"
        if vars(wrapper).get("norm_obs"):
            return f"{name} changes its observations"
    seen = getattr(env, "single_observation_space", env.observation_space)
    if not isinstance(seen, Box) or not np.array_equal(
        [seen.low, seen.high], [plain.low, plain.high]
    ):
        return "a wrapper changes its observations"
    return None


def require_plain(env: Environment, policy: str) -> None:
    if reason := alteration(env):
        raise ValueError(
            f"{policy} cannot play this environment: {reason}, and it knows only the plain ones. "
            "Give it the same environment without that wrapper."
        )
