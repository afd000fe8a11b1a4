"""Making a run's plan from what a user asks for."""

from dataclasses import replace
from pathlib import Path

from agents.environments import resolved
from agents.training.defaults import SUITE_DEFAULTS, defaults, gym_defaults
from agents.training.hyperparameters import (
    PLAIN_NETWORK,
    UNSHAPED,
    hyperparameters,
    plain_overrides,
)
from agents.training.run_folder import Plan, as_stored, read_plan
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import spaces_of, wrapper_change
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import is_native, make_lanes, make_task, nearest_id
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask


def asked_for_task(suite: str, task: SuiteTask) -> Json:
    """The parts of a plan that a suite's task gives."""
    arguments = as_stored(task.train_arguments[0])
    return {"suite": suite, "task": task.name, "env": task.env_id, "arguments": arguments}


def new_plan(asked: Json, wants_plain: bool) -> Plan:
    """Complete the `asked` fields of a plan with the defaults."""
    plan = replace(Plan("RotDOA-v0", "ppo", 0, 0, {}, {}, {}), **asked)
    env_id, arguments = resolved(plan.env, plan.arguments)
    task = make_task(env_id, arguments)
    ours = nearest_id(env_id, task)
    if isinstance(task, KernelTask):
        obstacle = _obstacle_to_other_stations(plan, env_id, task)
        usual = defaults(ours, plan.algo, on_many_stations=not obstacle)
        implied = _implied_by_settings(plan, env_id, task)
    else:
        obstacle, usual, implied = None, gym_defaults(ours, plan.algo, wants_plain), {}
    overrides = plain_overrides(usual, plan.overrides) if wants_plain else plan.overrides
    implied = {name: value for name, value in implied.items() if name in usual}
    chosen = hyperparameters(usual, plan.algo, implied | overrides)
    if obstacle and chosen.get("other_stations"):
        raise InputError(f"other_stations {obstacle}.")
    if task.hides_features and chosen.get("imitation"):
        raise InputError("imitation needs the features, which this observation leaves out.")
    if _has_other_spaces(env_id, arguments, task):
        chosen |= {name: value for name, value in PLAIN_NETWORK.items() if name in chosen}

    steps = plan.steps or usual["steps"]
    if plan.suite_task and not plan.steps:  # An update takes a whole rollout, so round down.
        rollout = chosen["n_envs"] * chosen.get("n_steps", chosen.get("train_freq"))
        steps = max(plan.suite_task.steps // rollout, 1) * rollout
    return replace(plan, steps=steps, hyperparameters=chosen, overrides=overrides)


def _implied_by_settings(plan: Plan, env_id: str, task: KernelTask) -> Json:
    """The defaults that a suite, another observation or another reward changes."""
    implied = dict(SUITE_DEFAULTS[plan.algo]) if plan.suite else {}
    if task.hides_features:
        implied["imitation"] = 0.0
    if task.settings.reward not in ("crlb", "spectrum") or not is_native(env_id):
        implied |= UNSHAPED
    return implied


def _obstacle_to_other_stations(plan: Plan, env_id: str, task: KernelTask) -> str | None:
    """Why this plan cannot train on random stations, if it cannot."""
    if plan.suite:
        return "is not for a suite, whose tasks name their own stations"
    if task.settings.observation != "settings":
        return "needs --set observation=settings, so that the agent can tell them apart"
    functions = [name for name, value in vars(task.settings).items() if callable(value)]
    if not is_native(env_id) or set(functions) - {"element", "reward"}:
        return "cannot give another array to your own id, sampler, estimator or tracker"
    return None


def _has_other_spaces(env_id: str, arguments: Json, task: Task) -> bool:
    """Whether a user's id changes the observations or the actions."""
    if is_native(env_id):
        return False
    env = make_lanes(env_id, arguments, 1)
    return bool(wrapper_change(env)) or spaces_of(env)[1] != task.action_space()


def users_arguments(task: KernelTask, plan: Plan) -> set[str]:
    """The names of the arguments that the user or the user's id has set."""
    settings, usual = vars(task.settings), make_task(nearest_id(plan.env, task), {}).settings
    own = {*plan.arguments, *task.settings.set_by_inputs}
    own.update(name for name, value in vars(usual).items() if settings[name] != value)
    return own


def resumed_plan(folder: Path, asked: Json, wants_plain: bool) -> Plan:
    """Read a run's plan, and check that it agrees with whatever is `asked`."""
    plan = read_plan(folder)
    if wants_plain:
        given = asked.get("overrides", plan.overrides)
        asked = asked | {"overrides": plain_overrides(plan.hyperparameters, given)}
    for name, value in asked.items():
        if as_stored(value) != getattr(plan, name):
            raise InputError(
                f"The run in {folder} has {name} {getattr(plan, name)!r}, not {value!r}. "
                "--resume keeps a run's plan, so leave that option out, or start a new run."
            )
    return plan
