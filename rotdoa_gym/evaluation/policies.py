"""What a policy is, and how the plainer things that users write are made into one."""

import inspect
from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.compiled.jit import Array

State: TypeAlias = tuple[Array, ...] | None
PolicyFunction: TypeAlias = Callable[[Array], ArrayLike]


class Policy(Protocol):
    """Anything with Stable-Baselines3's `predict`."""

    def predict(
        self,
        observation: Array,
        /,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        """The action for one observation, or the actions for a batch, and the next `state`."""


class _Lenient:
    """A `predict` that may leave out the later parameters, and may return the actions alone."""

    def __init__(self, predict: Callable[..., object]):
        self._predict, parameters = predict, inspect.signature(predict).parameters
        takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self._takes = {"state", "episode_start", "deterministic"} if takes_all else set(parameters)

    def predict(
        self,
        observation: Array,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        offered = {"state": state, "episode_start": episode_start, "deterministic": deterministic}
        result = self._predict(
            observation, **{k: v for k, v in offered.items() if k in self._takes}
        )
        if isinstance(result, tuple) and len(result) == 2 and not _is_action_pair(*result):
            return np.asarray(result[0]), result[1]
        return np.asarray(result), None


def _is_action_pair(first: object, second: object) -> bool:
    return np.isscalar(first) and np.isscalar(second)


class _Function:
    """A function of one observation, called for each lane, or else one that needs a batch."""

    def __init__(self, function: PolicyFunction, action_shape: tuple[int, ...]):
        self._function, self._shape = _Lenient(lambda seen: function(seen)), action_shape
        self._needs_batch: bool | None = None

    def predict(self, observation: Array) -> Array:
        if np.ndim(observation) == 1:
            return self.predict(observation[None])[0]
        # One at a time first: given a batch, `observation[4]` would be a lane, and no error.
        if not self._needs_batch:
            try:
                actions = [
                    self._function.predict(row)[0].reshape(self._shape) for row in observation
                ]
            except Exception:
                if self._needs_batch is False or not self._takes_batch(observation):
                    raise
            else:
                self._needs_batch = False
                return np.array(actions)
        self._needs_batch = True
        return self._function.predict(observation)[0]

    def _takes_batch(self, observations: Array) -> bool:
        try:
            actions = self._function.predict(observations)[0]
            return actions.reshape(len(observations), *self._shape) is not None
        except Exception:
            return False


def as_policy(given: Policy | PolicyFunction, action_shape: tuple[int, ...]) -> Policy:
    if hasattr(given, "predict") and not isinstance(given, type):
        return _Lenient(given.predict)
    if isinstance(given, type) or not callable(given):
        raise TypeError(
            "A policy must be an object with predict(observation), or a function of the "
            f"observation, not {given!r}."
        )
    if "state" in inspect.signature(given).parameters:  # A `predict` with no object
        return _Lenient(given)
    return _Lenient(_Function(given, action_shape).predict)
