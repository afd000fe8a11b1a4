"""A user's policy from the object that `module:attribute` names, and what that policy declares."""

import inspect
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TypeGuard, cast

from rotdoa_gym.envs.unwrapping import Environment, task_of
from rotdoa_gym.envs.user_functions import call
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.evaluation.lanes import nearest_id_of
from rotdoa_gym.evaluation.policies import (
    MASKS,
    Policy,
    PolicyFunction,
    as_batch_policy,
    as_policy,
    asks_for_masks,
)
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask, nearest_task

_OFFERED = ("task", "seed", "settings")
_OTHER_NAMES_OF_SETTINGS = ("config", "cfg")


@dataclass(frozen=True)
class Entry:
    """What a factory is to make a policy for. With no task, it is the nearest of the suite's."""

    task: SuiteTask | None = None
    seed: int | None = None


def _needed(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    named = (
        each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    )
    return [each.name for each in named if each.default is each.empty and each.name != MASKS]


def _is_function(given: object) -> TypeGuard[Callable[..., object]]:
    # A torch module hides its one argument as *args.
    return callable(given) and not hasattr(given, "predict") and not hasattr(given, "forward")


def _is_factory(given: object) -> TypeGuard[Callable[..., object]]:
    """Whether it is plain from its signature that it makes a policy, and is not one."""
    if isinstance(given, type):
        return True
    return _is_function(given) and set(_needed(given)) <= {*_OFFERED, *_OTHER_NAMES_OF_SETTINGS}


def takes_seed(given: object) -> bool:
    return _is_factory(given) and "seed" in inspect.signature(given).parameters


def user_policy(
    name: str, given: object, env: Environment, entry: Entry, takes_batch: bool = False
) -> Policy:
    """Call `given` if it is a factory, and give the policy the full signature of `predict`.

    With `takes_batch`, a function of observations is always given a batch.
    """
    if takes_batch and _is_function(given) and not _is_factory(given):
        return as_batch_policy(given, env)
    if callable(given) and (isinstance(given, type) or _is_function(given)):
        given = _made_by(name, given, env, entry)
    policy = as_policy(cast(Policy | PolicyFunction, given), env)
    has_full_signature = (
        hasattr(given, "predict") and len(inspect.signature(given.predict).parameters) > 2
    )
    return cast(Policy, given) if has_full_signature and not asks_for_masks(given) else policy


def _made_by(name: str, function: Callable[..., object], env: Environment, entry: Entry) -> object:
    """Call a class or function that makes a policy. A function of the observation is returned."""
    others = [each for each in _needed(function) if each not in _OFFERED]
    if len(others) > 1:
        raise InputTypeError(
            f"It needs {', '.join(others)}. A factory may take the task, the seed and the "
            "settings, and a policy the observation and action_masks, and nothing more."
        )
    if _is_factory(function):
        return _call_factory(name, function, env, entry)
    if not others[0].startswith("obs"):
        with suppress(Exception):  # If it is no function of the observation either, that will show.
            if hasattr(made := function(task_of(env).settings), "predict") or callable(made):
                return made
    return function


def _call_factory(
    name: str, factory: Callable[..., object], env: Environment, entry: Entry
) -> object:
    """Give a factory what it names. Any other parameter that it needs is for the settings."""
    signature, needed, settings = (
        inspect.signature(factory),
        _needed(factory),
        task_of(env).settings,
    )
    given: Json = {each: settings for each in signature.parameters if each in (*needed, "settings")}
    about = []
    if "task" in signature.parameters and (task := entry.task or _nearest_task(env, needed)):
        given["task"] = task
        about.append(f"the task {task.name}")
    if "seed" in needed or ("seed" in signature.parameters and entry.seed is not None):
        given["seed"] = entry.seed or 0
        about.append(f"the seed {given['seed']}")
    bound = inspect.BoundArguments(signature, given)
    make = partial(factory, *bound.args, **bound.kwargs)
    if not about:
        return make()
    try:
        return call(f"the policy {name}, for {' and '.join(about)}", make)
    except AttributeError as error:
        # Up to release 1.3, a lone parameter of any name got the settings.
        if needed == ["task"] and error.obj is given["task"] and hasattr(settings, str(error.name)):
            return factory(settings)
        raise


def _nearest_task(env: Environment, needed: list[str]) -> SuiteTask | None:
    env_id = nearest_id_of(env)
    nearest = nearest_task(env_id, task_of(env).settings.as_record())
    if nearest is None and "task" in needed and "seed" in needed:
        raise InputError(f"It needs a task, and the suite has none on {env_id}. Take settings.")
    return nearest


def declared_by(policy: object) -> Json:
    """The `training_steps` and `marks` that a user's policy has, if it has them.

    One of another kind may be the policy's own business, and so gets only a warning.
    """
    declared: Json = {}
    steps, marks = getattr(policy, "training_steps", None), getattr(policy, "marks", None)
    if isinstance(steps, Real) and 0 <= float(steps) < math.inf:
        declared["training_steps"] = round(float(steps))
    elif steps is not None:
        warnings.warn("A policy's training_steps is no count, and is left out.", stacklevel=2)
    marks = [marks] if isinstance(marks, str) else marks
    if isinstance(marks, list | tuple) and all(isinstance(mark, str) for mark in marks):
        declared["marks"] = [" ".join(mark.split()) for mark in marks if mark.strip()]
    elif marks is not None:
        warnings.warn("A policy's marks are no list of texts, and are left out.", stacklevel=2)
    return declared


def merged_declarations(one: Json, other: Json) -> Json:
    """What two runs of one row declare together: the most steps, and every mark."""
    merged = one | other
    if "training_steps" in one.keys() & other.keys():
        merged["training_steps"] = max(one["training_steps"], other["training_steps"])
    if "marks" in one.keys() & other.keys():
        merged["marks"] = list(dict.fromkeys(one["marks"] + other["marks"]))
    return merged
