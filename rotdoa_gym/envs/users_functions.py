"""Calling a user's function: its errors stay its own, and what it returns is checked."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rotdoa_gym.compiled.jit import Array

Returned = TypeVar("Returned")
_NOTE = "This was raised inside the function given as"


def call(argument: str, function: Callable[..., Returned], *inputs: object) -> Returned:
    try:
        return function(*inputs)
    except Exception as error:
        error.add_note(f"{_NOTE} {argument}.")
        raise


def raised_by_user(error: BaseException) -> bool:
    return any(note.startswith(_NOTE) for note in getattr(error, "__notes__", ()))


def numbers_from(
    argument: str, result: object, shape: tuple[int, ...], meaning: str, kind: type = float
) -> Array:
    """`result` as an array of this `shape`, with no NaN."""
    wanted = f"{argument} must return {meaning}, of shape {shape}"
    try:
        array: Array = np.asarray(result).astype(kind, casting="same_kind")
    except (TypeError, ValueError, RuntimeError) as error:
        raise TypeError(f"{wanted}, not this {type(result).__name__} ({error}).") from None
    if array.shape != shape:
        hint = " Transpose it." if array.shape == shape[::-1] else ""
        raise ValueError(f"{wanted}, not {array.shape}.{hint}")
    if np.isnan(array).any():
        raise ValueError(f"{wanted}, and it returned NaN.")
    return array


def finite_numbers_from(
    argument: str, result: object, shape: tuple[int, ...], meaning: str, kind: type = float
) -> Array:
    array = numbers_from(argument, result, shape, meaning, kind)
    if np.abs(array).max() > 1e30:  # Its square must stay well within range too.
        raise ValueError(
            f"{argument} must return {meaning}, of shape {shape}, "
            f"and it returned {np.abs(array).max():g}."
        )
    return array


def name_of(function: object) -> str:
    named = getattr(function, "func", function)  # Through functools.partial
    named = named if hasattr(named, "__qualname__") else type(named)
    return f"{named.__module__}:{getattr(named, '__qualname__', '')}"
