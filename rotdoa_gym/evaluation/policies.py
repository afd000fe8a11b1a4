"""The interface of a policy, and adapters for the simpler forms that users write."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeAlias, cast

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete, Space
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, batch_size_of, of_lane
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import Environment, spaces_of, task_of
from rotdoa_gym.envs.user_functions import required_arguments
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.evaluation.masks import Masks

State: TypeAlias = tuple[Array, ...] | None
PolicyFunction: TypeAlias = Callable[[Observation], ArrayLike]
Spaces: TypeAlias = tuple[Space[object], Space[object]]  # One lane's observations and actions
MASKS = "action_masks"


class UnsuitedBaselineError(InputError):
    """A baseline cannot be made for an environment, though one made for another may play it."""


class Policy(Protocol):
    """Anything with Stable-Baselines3's `predict`."""

    def predict(
        self,
        observation: Observation,
        /,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        """The action for one observation, or the actions for a batch, and the next `state`."""


def reads_plain(policy: object) -> bool:
    """Whether it needs RotDOA's own observations and actions, even in an id that changes them."""
    return getattr(policy, "reads_plain", False) is True


def reset_of(policy: object) -> Callable[[], object] | None:
    """The method by which a policy forgets its episode, if it has one."""
    reset = getattr(policy, "reset", None)
    return reset if callable(reset) and not required_arguments(reset) else None


@dataclass(frozen=True)
class Recipe:
    """How one of our policies is made for an environment, and the task that it was made for."""

    make: Callable[[Environment], Policy]
    task_type: type[Task]
    settings: Mapping[str, object]


def made_by(make: Callable[[Environment], Policy], env: Environment) -> Policy:
    """Make one of our policies, and note in it how to make it again."""
    policy, task = make(env), task_of(env)
    vars(policy)["recipe"] = Recipe(make, type(task), task.settings.as_record())
    return policy


def made_for(policy: Policy | PolicyFunction, env: Environment) -> Policy | PolicyFunction:
    """Make one of our policies again, if it was made for other settings than this environment's."""
    recipe, task = getattr(policy, "__dict__", {}).get("recipe"), task_of(env)
    if not isinstance(recipe, Recipe):
        return policy
    if (recipe.task_type, recipe.settings) == (type(task), task.settings.as_record()):
        return policy
    try:
        return recipe.make(env)
    except UnsuitedBaselineError as error:
        warnings.warn(f"The policy plays as it was made, for other settings. {error}", stacklevel=3)
        return policy


def _parameters(function: Callable[..., object]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def asks_for_masks(given: object) -> bool:
    """Whether a policy's `predict`, or the function that it is, names `action_masks`."""
    function = getattr(given, "predict", given)
    return callable(function) and MASKS in _parameters(function)


class _Adapter:
    """Gives a user's policy the full signature of `predict`, and keeps its other attributes.

    The policy may leave out the later parameters, ask for the masks, or return the actions alone.
    """

    def __init__(self, given: object, predict: Callable[..., object], env: Environment):
        self._given, self._predict, parameters = given, predict, _parameters(predict)
        takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self._takes = set(parameters)
        self._takes |= {"state", "episode_start", "deterministic"} if takes_all else set()
        has_masks = asks_for_masks(given) and isinstance(
            spaces_of(env)[1], Discrete | MultiDiscrete
        )
        self._masks = Masks(env) if has_masks else None
        self._is_unbatched = False

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # A copy asks for those before it has `_given`.
            raise AttributeError(name)
        return getattr(self._given, name)

    def predict(
        self,
        observation: Observation,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
        action_masks: Array | None = None,
    ) -> tuple[Array, State]:
        if action_masks is None and self._masks:
            action_masks = self._masks(observation)
        offered = {
            "state": state,
            "episode_start": episode_start,
            "deterministic": deterministic,
            MASKS: action_masks,
        }
        predict = partial(self._predict, **{k: v for k, v in offered.items() if k in self._takes})
        try:
            return _actions_and_state(
                predict(of_lane(observation, 0) if self._is_unbatched else observation)
            )
        except Exception:
            # One that is written for a plain loop fails on its first batch, and can start again.
            reset, is_first = reset_of(self._given), np.ravel([episode_start]).tolist() == [True]
            if self._is_unbatched or not (reset and is_first):
                raise
        reset()
        self._is_unbatched = True
        return _actions_and_state(predict(of_lane(observation, 0)))


def unadapted(policy: object) -> object:
    return policy._given if isinstance(policy, _Adapter) else policy


def _actions_and_state(result: object) -> tuple[Array, State]:
    """Split a result into actions and a state. A pair of numbers is one action of two rates."""
    if isinstance(result, tuple) and len(result) == 2 and not all(map(np.isscalar, result)):
        return np.asarray(result[0]), result[1]
    return np.asarray(result), None


class _FunctionPolicy:
    """Adapts a function of one observation, by calling it for each lane, or one of a batch."""

    def __init__(
        self, function: Callable[..., object], spaces: Spaces, needs_batch: bool | None = None
    ):
        self._function, self._takes_masks = function, asks_for_masks(function)
        self._space, self._shape = spaces[0], spaces[1].shape or ()
        self._needs_batch = needs_batch

    def predict(self, observation: Observation, action_masks: Array | None = None) -> Array:
        if (lanes := batch_size_of(observation, self._space)) is None:
            return self.predict(*_rows(observation, action_masks, None))[0]
        # One at a time first: given a batch, `observation[4]` would be a lane, and no error.
        if not self._needs_batch:
            try:
                actions = [
                    self._call(*_rows(observation, action_masks, lane)).reshape(self._shape)
                    for lane in range(lanes)
                ]
            except Exception:
                if self._needs_batch is False:
                    raise
                if not self._takes_batch(observation, action_masks, lanes):
                    raise
            else:
                self._needs_batch = False
                return np.array(actions)
        self._needs_batch = True
        return self._call(observation, action_masks)

    def _call(self, observation: Observation, masks: Array | None) -> Array:
        more = {MASKS: masks} if self._takes_masks else {}
        return _actions_and_state(self._function(observation, **more))[0]

    def _takes_batch(self, observations: Observation, masks: Array | None, lanes: int) -> bool:
        try:
            return self._call(observations, masks).size == lanes * math.prod(self._shape)
        except Exception:
            return False


def _rows(
    observations: Observation, masks: Array | None, lane: int | None
) -> tuple[Observation, Array | None]:
    return of_lane(observations, lane), None if masks is None else masks[lane]


def as_policy(given: Policy | PolicyFunction, env: Environment) -> Policy:
    """Give an object with `predict`, or a function, the full signature of `Policy.predict`."""
    if isinstance(given, _Adapter):
        if (
            isinstance(known := getattr(given._predict, "__self__", None), _FunctionPolicy)
            and known._needs_batch
        ):
            return as_batch_policy(known._function, env)
        given = cast(Policy, given._given)
    if hasattr(given, "predict") and not isinstance(given, type):
        return _Adapter(given, given.predict, env)
    if isinstance(given, type) or not callable(given):
        raise InputTypeError(
            "A policy must be an object with predict(observation), or a function of the "
            f"observation, not {given!r}."
        )
    if "state" in _parameters(given):  # A `predict` with no object
        return _Adapter(given, given, env)
    return _Adapter(given, _FunctionPolicy(given, spaces_of(env)).predict, env)


def as_batch_policy(function: Callable[..., object], env: Environment) -> Policy:
    """As `as_policy`, for a function that is known to take a batch of observations."""
    policy = _FunctionPolicy(function, spaces_of(env), needs_batch=True)
    return _Adapter(function, policy.predict, env)


def for_lanes(policy: Policy | PolicyFunction, env: Environment) -> Policy:
    """The policy, ready to play on these lanes. A masked one must have their very masks."""
    return as_policy(policy.for_lanes(env) if hasattr(policy, "for_lanes") else policy, env)
