"""The baselines by name. A task's are the `ROSTER` in the folder of its name."""

from importlib import import_module

from baselines.random_policy import RandomPolicy
from baselines.roster import Roster
from rotdoa_gym import checks
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import Environment, require_plain, task_of
from rotdoa_gym.evaluation.policies import Policy


def roster_of(task: Task) -> Roster[Settings]:
    return import_module(f"baselines.{task.name}").ROSTER


def baseline_names(task: Task) -> list[str]:
    return [*roster_of(task).makers, "random"]


def policy_names(env: Environment) -> list[str]:
    """The names of the baselines for this environment."""
    return baseline_names(task_of(env))


def make_policy(name: str, env: Environment) -> Policy:
    """The baseline of this name, set up for `env`. It keeps the settings, and never the `env`."""
    task = task_of(env)
    name = checks.name_from("policy", name, baseline_names(task))
    if name == "random":
        return RandomPolicy(task.action_space())
    require_plain(env, name)
    return roster_of(task).makers[name](task.settings)


def arguments_for(name: str, task: Task) -> dict[str, object]:
    """The environment's arguments that a policy cannot run without."""
    return roster_of(task).arguments.get(name.strip().lower(), {})
