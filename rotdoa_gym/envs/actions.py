"""Checking a user's actions before any lane moves, and converting them for the kernels."""

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiBinary, MultiDiscrete, Space

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError, InputTypeError

ARRAY_SPACES = (Box, Discrete, MultiDiscrete, MultiBinary)  # Each member is one array.
_WHOLE_NUMBERS = (int, np.int64, np.int32)


def limits_of(space: Space[object]) -> tuple[Array, Array]:
    """The least and the greatest member of one of the `ARRAY_SPACES`."""
    if isinstance(space, Box):
        return space.low, space.high
    if isinstance(space, Discrete | MultiDiscrete):
        counts = space.n if isinstance(space, Discrete) else space.nvec
        return np.asarray(space.start), np.asarray(space.start + counts - 1)
    return np.zeros(space.shape or (), int), np.ones(space.shape or (), int)


class ActionValidator:
    def __init__(self, space: Space[object], lanes: int):
        self._space, self._shape = space, (lanes, *(space.shape or ()))
        self._low, self._high = limits_of(space)
        self._choices = range(self._low, self._high + 1) if isinstance(space, Discrete) else None

    def zeros(self) -> Array:
        return self(np.zeros(self._shape, int), self._shape)

    def one(self, action: object) -> Array:
        """Return a single environment's action as one lane's. It is quick for the usual kinds."""
        if self._choices:
            if isinstance(action, np.ndarray) and not action.ndim:
                action = action[()]
            if type(action) in _WHOLE_NUMBERS and int(action) in self._choices:  # type: ignore[call-overload]
                return np.array([action], np.int64)
        return self(action, self._shape[1:])

    def __call__(self, actions: object, shape: tuple[int, ...]) -> Array:
        """Return `actions` with a row for each lane. `shape` is the one that they must have."""
        try:
            array = np.asarray(actions)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in ("biuf" if isinstance(self._space, MultiBinary) else "iuf"):
            raise InputTypeError(f"An action must be numbers from {self._space}, not {actions!r}.")
        if array.shape != shape and not (self._choices and array.shape == (*shape, 1)):
            raise InputError(f"The action must have shape {shape}, not {array.shape}.")
        array = array.reshape(self._shape)
        return self._discrete(array) if self._low.dtype.kind != "f" else self._continuous(array)

    def _discrete(self, actions: Array) -> Array:
        is_valid = (actions >= self._low) & (actions <= self._high)
        if actions.dtype.kind == "f":
            is_valid &= actions == np.floor(actions)
        if not is_valid.all():
            limits = f"it must be a whole number from {self._low} to {self._high}"
            raise self._error(actions, is_valid, f"is out of range: {limits}")
        return actions.astype(np.int64)

    def _continuous(self, actions: Array) -> Array:
        values = np.array(actions, float, order="C")
        if not np.isfinite(values).all():
            raise self._error(values, np.isfinite(values), "is not finite")
        return values.clip(self._low, self._high)  # Motors saturate.

    def _error(self, actions: Array, is_valid: Array, problem: str) -> InputError:
        lane = np.argwhere(~is_valid)[0, 0]
        place = f" of lane {lane}" if len(is_valid) > 1 else ""
        return InputError(f"The action {actions[lane]}{place} {problem}.")
