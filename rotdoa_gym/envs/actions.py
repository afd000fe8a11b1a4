"""Checking a user's actions before any lane moves, and converting them for the kernels."""

import numpy as np
from gymnasium.spaces import Box, Discrete

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError, InputTypeError

_WHOLE_NUMBERS = (int, np.int64, np.int32)


class ActionValidator:
    def __init__(self, space: Discrete | Box, lanes: int):
        self._space, self._shape = space, (lanes, *(space.shape or ()))
        self._count = int(space.n) if isinstance(space, Discrete) else 0

    def zeros(self) -> Array:
        return self(np.zeros(self._shape, int), self._shape)

    def one(self, action: object) -> Array:
        """Return a single environment's action as one lane's. It is quick for the usual kinds."""
        if self._count:
            if isinstance(action, np.ndarray) and not action.ndim:
                action = action[()]
            if type(action) in _WHOLE_NUMBERS and 0 <= action < self._count:  # type: ignore[operator]
                return np.array([action], np.int64)
        return self(action, self._shape[1:])

    def __call__(self, actions: object, shape: tuple[int, ...]) -> Array:
        """Return `actions` with a row for each lane. `shape` is the one that they must have."""
        try:
            array = np.asarray(actions)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "iuf":
            raise InputTypeError(f"An action must be numbers from {self._space}, not {actions!r}.")
        if array.shape != shape and not (self._count and array.shape == (*shape, 1)):
            raise InputError(f"The action must have shape {shape}, not {array.shape}.")
        array = array.reshape(self._shape)
        return self._discrete(array) if self._count else self._continuous(array)

    def _discrete(self, actions: Array) -> Array:
        is_valid = (actions >= 0) & (actions < self._count)
        if actions.dtype.kind == "f":
            is_valid &= actions == np.floor(actions)
        if not is_valid.all():
            limits = f"it must be a whole number from 0 to {self._count - 1}"
            raise self._error(actions, is_valid, f"is out of range: {limits}")
        return actions.astype(np.int64)

    def _continuous(self, actions: Array) -> Array:
        rates = np.array(actions, float, order="C")
        if not np.isfinite(rates).all():
            raise self._error(rates, np.isfinite(rates).all(axis=1), "is not finite")
        return rates.clip(-1, 1)  # The motors saturate.

    def _error(self, actions: Array, is_valid: Array, problem: str) -> InputError:
        lane = np.argmin(is_valid)
        place = f" of lane {lane}" if len(is_valid) > 1 else ""
        return InputError(f"The action {actions[lane]}{place} {problem}.")
