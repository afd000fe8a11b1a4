"""The interface of a policy, and adapters for the simpler forms that users write."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Protocol, TypeAlias, cast

import numpy as np
from gymnasium.spaces import Dict, Space
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, of_lane
from rotdoa_gym.errors import InputTypeError

State: TypeAlias = tuple[Array, ...] | None
PolicyFunction: TypeAlias = Callable[[Observation], ArrayLike]
Spaces: TypeAlias = tuple[Space[object], Space[object]]  # One lane's observations and actions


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


def batch_size_of(observation: Observation, space: Space[object]) -> int | None:
    """The number of observations in a batch, or None for one that is no batch."""
    if isinstance(observation, Mapping) and isinstance(space, Dict):
        name = next(iter(space))
        return batch_size_of(observation[name], space[name])
    shape = np.shape(cast(Array, observation))
    return shape[0] if len(shape) > len(space.shape or ()) else None


class _PredictAdapter:
    """Adapts a `predict` that leaves out the later parameters, or returns the actions alone."""

    def __init__(self, predict: Callable[..., object]):
        self._predict, parameters = predict, inspect.signature(predict).parameters
        takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self._takes = {"state", "episode_start", "deterministic"} if takes_all else set(parameters)

    def predict(
        self,
        observation: Observation,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        offered = {"state": state, "episode_start": episode_start, "deterministic": deterministic}
        result = self._predict(
            observation, **{k: v for k, v in offered.items() if k in self._takes}
        )
        return _actions_and_state(result)


def _actions_and_state(result: object) -> tuple[Array, State]:
    """Split a result into actions and a state. A pair of numbers is one action of two rates."""
    if isinstance(result, tuple) and len(result) == 2 and not all(map(np.isscalar, result)):
        return np.asarray(result[0]), result[1]
    return np.asarray(result), None


class _FunctionPolicy:
    """Adapts a function of one observation, by calling it for each lane, or one of a batch."""

    def __init__(self, function: PolicyFunction, spaces: Spaces):
        self._function = function
        self._space, self._shape = spaces[0], spaces[1].shape or ()
        self._needs_batch: bool | None = None

    def predict(self, observation: Observation) -> Array:
        if (lanes := batch_size_of(observation, self._space)) is None:
            return self.predict(of_lane(observation, None))[0]
        # One at a time first: given a batch, `observation[4]` would be a lane, and no error.
        if not self._needs_batch:
            try:
                actions = [
                    self._call(row).reshape(self._shape)
                    for row in (of_lane(observation, lane) for lane in range(lanes))
                ]
            except Exception:
                if self._needs_batch is False or not self._takes_batch(observation, lanes):
                    raise
            else:
                self._needs_batch = False
                return np.array(actions)
        self._needs_batch = True
        return self._call(observation)

    def _call(self, observation: Observation) -> Array:
        return _actions_and_state(self._function(observation))[0]

    def _takes_batch(self, observations: Observation, lanes: int) -> bool:
        try:
            return self._call(observations).size == lanes * math.prod(self._shape)
        except Exception:
            return False


def as_policy(given: Policy | PolicyFunction, spaces: Spaces) -> Policy:
    """Give an object with `predict`, or a function, the full signature of `Policy.predict`."""
    if hasattr(given, "predict") and not isinstance(given, type):
        return _PredictAdapter(given.predict)
    if isinstance(given, type) or not callable(given):
        raise InputTypeError(
            "A policy must be an object with predict(observation), or a function of the "
            f"observation, not {given!r}."
        )
    if "state" in inspect.signature(given).parameters:  # A `predict` with no object
        return _PredictAdapter(given)
    return _PredictAdapter(_FunctionPolicy(given, spaces).predict)
