"""The baselines by name. A task's are the `BASELINES` in the folder of its name, or its own."""

import os
from functools import partial
from importlib import import_module
from typing import cast

from baselines.baseline_set import BaselineSet
from baselines.random_policy import RandomPolicy
from rotdoa_gym import checks
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import Environment, require_plain, spaces_of, task_of
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.factories import Entry, user_policy
from rotdoa_gym.evaluation.policies import Policy, UnsuitedBaselineError, as_policy, made_by
from rotdoa_gym.readers.docstrings import arguments_from


def baselines_of(task: Task) -> BaselineSet[Settings]:
    return import_module(f"baselines.{task.name}").BASELINES if task.name else BaselineSet({}, "")


def baseline_names(task: Task) -> list[str]:
    return list(dict.fromkeys([*baselines_of(task).factories, *task.policies, "random"]))


def spelt_baseline(name: str, task: Task) -> str | None:
    """A baseline's name in its own spelling, or None if `name` is no baseline's."""
    return {each.lower(): each for each in baseline_names(task)}.get(name.strip().lower())


def policy_names(env: Environment) -> list[str]:
    """List the baselines of an environment.

    Args:
        env: An environment, single or vector, from `gym.make`, `gym.make_vec` or `make_sb3_env`.

    Returns:
        The names that `make_policy` takes. A task of your own has its `policies`, and "random".

    Raises:
        TypeError: `env` is no environment.
    """
    return baseline_names(task_of(env))


@arguments_from(policy_names)
def make_policy(name: str, env: Environment) -> Policy:
    """Make a hand-written baseline for an environment.

    Args:
        name: One of `policy_names(env)`, such as "pri-igss".

    Returns:
        An object with Stable-Baselines3's `predict`. It keeps the settings, and never the `env`.

    Raises:
        TypeError: `env` is no environment.
        ValueError: The name is unknown, or the observations or actions are not the plain ones.
    """
    name = checks.choice("policy", name, policy_names(env))
    return made_by(partial(_new_policy, name), env)


def _new_policy(name: str, env: Environment) -> Policy:
    task = task_of(env)
    if name not in baseline_names(task):
        raise UnsuitedBaselineError(f"This environment has no baseline {name}.")
    if name in task.policies:
        require_plain(env, name)
        return _own_policy(name, task.policies[name], env)
    if name == "random":
        # On a compiled id it is given the plain observations and actions, like any baseline.
        plain = task.observation_space(), task.action_space()
        return RandomPolicy(plain if isinstance(task, KernelTask) else spaces_of(env))
    require_plain(env, name)
    settings = cast(Settings, task.settings)
    if task.hides_features:
        raise InputError(
            f"{name} reads the features, which observation={settings.observation!r} leaves "
            "out. Make it from an environment with observation='features'. evaluate() then gives "
            "it those, on the same episodes."
        )
    return baselines_of(task).factories[name](settings)


def _own_policy(name: str, given: object, env: Environment) -> Policy:
    """Make one of a task's own `policies`."""
    if isinstance(given, str | os.PathLike):
        raise InputError(f"The policy {name} is in {given}. Load it with agents.load_policy.")
    # The adapter holds the recipe, so that the user's own object is left as it is.
    return as_policy(user_policy(name, given, env, Entry(), takes_batch=True), env)


def arguments_for(name: str, task: Task) -> dict[str, object]:
    """The environment's arguments that a policy cannot run without."""
    return baselines_of(task).arguments.get(name.strip().lower(), {})
