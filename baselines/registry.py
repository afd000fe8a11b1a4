"""The baselines by name. A task's are the `BASELINES` in the folder of its name."""

from importlib import import_module

from baselines.baseline_set import BaselineSet
from baselines.random_policy import RandomPolicy
from rotdoa_gym import checks
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import Environment, require_plain, task_of
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.policies import Policy
from rotdoa_gym.readers.docstrings import arguments_from


def baselines_of(task: Task) -> BaselineSet[Settings]:
    return import_module(f"baselines.{task.name}").BASELINES


def baseline_names(task: Task) -> list[str]:
    return [*baselines_of(task).factories, "random"]


def policy_names(env: Environment) -> list[str]:
    """List the baselines of an environment.

    Args:
        env: A RotDOA environment, single or vector, from `gym.make`, `gym.make_vec` or
            `make_sb3_env`.

    Returns:
        The names that `make_policy` takes.

    Raises:
        TypeError: `env` is not RotDOA's.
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
        TypeError: `env` is not RotDOA's.
        ValueError: The name is unknown, or the observations or actions are not the plain ones.
    """
    task = task_of(env)
    name = checks.choice("policy", name, baseline_names(task))
    if name == "random":
        return RandomPolicy(task.action_space())
    require_plain(env, name)
    if task.settings.hides_features:
        raise InputError(
            f"{name} reads the features, which observation={task.settings.observation!r} leaves "
            "out. Make it from an environment with observation='features'. evaluate() then gives "
            "it those, on the same episodes."
        )
    return baselines_of(task).factories[name](task.settings)


def arguments_for(name: str, task: Task) -> dict[str, object]:
    """The environment's arguments that a policy cannot run without."""
    return baselines_of(task).arguments.get(name.strip().lower(), {})
