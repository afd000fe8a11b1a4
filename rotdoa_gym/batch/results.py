"""Checking what the methods of a user's `BatchTask` return. Each error names the method."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import cast

import numpy as np
from gymnasium.spaces import Dict, Space

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.actions import limits_of
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.errors import InputError, InputTypeError


def _array(method: str, what: str, value: object) -> Array:
    try:
        return np.array(value)
    except ValueError:
        raise InputError(f"{method} gave {what} with rows of different shapes.") from None


def rows(method: str, what: str, value: object, lanes: int) -> Array:
    """Copy a value that must have a row for each lane."""
    array = _array(method, what, value)
    if array.shape[:1] != (lanes,):
        raise InputError(
            f"{method} gave {what} with shape {array.shape}. Its first axis must be the lanes, of "
            f"which there are {lanes} here."
        )
    return array


def numbers(method: str, what: str, value: object, shape: tuple[int, ...]) -> Array:
    """Copy a value that must be finite real numbers of this shape."""
    array = _array(method, what, value)
    if array.dtype.kind not in "biuf":
        kind = array.dtype if array.ndim else repr(value)
        raise InputTypeError(f"{method} must give {what} as real numbers, not {kind}.")
    if array.shape != shape:
        raise InputError(
            f"{method} gave {what} with shape {array.shape}, where {shape} is needed. "
            "The first axis is the lanes."
        )
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{method} gave {what} of shape {shape} with {array[*place]} at {place}.")
    return array


def state_arrays(method: str, state: object, lanes: int) -> dict[str, Array]:
    """Copy each array of a state, by its name."""
    if isinstance(state, dict):
        named = state
    elif is_dataclass(state):
        named = {name: getattr(state, name) for name in state.__dataclass_fields__}
        named |= getattr(state, "__dict__", {})
    else:
        raise InputTypeError(f"{method} must give a dict or a dataclass of arrays, not {state!r}.")
    return {name: rows(method, f"the state's {name!r}", named[name], lanes) for name in named}


def step_results(method: str, result: object, lanes: int) -> tuple[Array, Array, dict[str, Array]]:
    """The rewards, `terminated` and the info."""
    if not (isinstance(result, tuple) and len(result) == 3 and isinstance(result[2], Mapping)):
        found = f"{len(result)} values" if isinstance(result, tuple) else repr(result)
        raise InputTypeError(
            f"{method} must return the rewards, terminated and a dict of info, not {found:.80}."
        )
    rewards, terminated, info = result
    if isinstance(terminated, bool):
        terminated = np.full(lanes, terminated)
    return (
        numbers(method, "rewards", rewards, (lanes,)),
        numbers(method, "terminated", terminated, (lanes,)),
        {key: rows(method, f"the info's {key!r}", value, lanes) for key, value in info.items()},
    )


def observations(method: str, result: object, space: Space[object], lanes: int) -> Observation:
    """Convert observations to their space's dtype, and check that they lie in the space."""
    if not isinstance(space, Dict):
        return _within(method, "observations", result, space, lanes)
    if not isinstance(result, Mapping) or result.keys() != space.keys():
        found = list(result) if isinstance(result, Mapping) else type(result).__name__
        raise InputError(f"{method} must give a dict with the keys {list(space)}, not {found}.")
    return {
        key: _within(method, f"the observations' {key!r}", result[key], part, lanes)
        for key, part in space.items()
    }


def _within(method: str, what: str, value: object, space: Space[object], lanes: int) -> Array:
    given = numbers(method, what, value, (lanes, *cast(tuple[int, ...], space.shape)))
    with np.errstate(over="ignore", invalid="ignore"):
        converted = given.astype(space.dtype)
    low, high = limits_of(space)
    is_kept = np.isfinite(converted) if converted.dtype.kind == "f" else converted == given
    is_inside = is_kept & (converted >= low) & (converted <= high)
    if not is_inside.all():
        place = np.argwhere(~is_inside)[0].tolist()
        raise InputError(
            f"{method} gave {what} of shape {given.shape} with {given[*place]:.7g} at {place}, "
            f"outside the space {space}. Clip them, or widen the space."
        )
    return converted
