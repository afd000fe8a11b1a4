"""Calling a user's function, and checking what it returns."""

import inspect
import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import TypeVar

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError, InputTypeError

Returned = TypeVar("Returned")
_NOTE = "This was raised inside"


def call(argument: str, function: Callable[..., Returned], *inputs: object) -> Returned:
    """Call the function that was given as `argument`. Its exceptions get a note that says so."""
    return call_noting(f"the function given as {argument}", function, *inputs)


def call_noting(name: str, function: Callable[..., Returned], *inputs: object) -> Returned:
    """Call a user's code. Its exceptions get a note with its name, and keep their tracebacks."""
    try:
        return function(*inputs)
    except Exception as error:
        error.add_note(f"{_NOTE} {name}.")
        raise


def raised_by_user(error: BaseException) -> bool:
    return any(note.startswith(_NOTE) for note in getattr(error, "__notes__", ()))


def as_numbers(result: object) -> Array:
    """Make an array of a result, with any objects that are numbers as plain ones."""
    array = np.asarray(result)
    if array.dtype != object:
        return array
    return np.array([_as_number(each) for each in array.flat]).reshape(array.shape)


def _as_number(value: object) -> object:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, Integral):  # Such as Stone Soup's angles
        return float(value)
    return value


def checked_result(
    argument: str, result: object, shape: tuple[int, ...], meaning: str, kind: type = float
) -> Array:
    """Check that a function's `result` is an array of this `shape`, with no NaN."""
    wanted = f"{argument} must return {meaning}, of shape {shape}"
    try:
        array: Array = as_numbers(result).astype(kind, casting="same_kind")
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputTypeError(f"{wanted}, not this {type(result).__name__} ({error}).") from None
    if array.shape != shape:
        hint = " Transpose it." if array.shape == shape[::-1] else ""
        raise InputError(f"{wanted}, not {array.shape}.{hint}")
    if np.isnan(array).any():
        raise InputError(f"{wanted}, and it returned NaN.")
    return array


def checked_finite_result(
    argument: str, result: object, shape: tuple[int, ...], meaning: str, kind: type = float
) -> Array:
    array = checked_result(argument, result, shape, meaning, kind)
    if np.abs(array).max(initial=0) > 1e30:  # Its square must stay well within range too.
        raise InputError(
            f"{argument} must return {meaning}, of shape {shape}, "
            f"and it returned {np.abs(array).max():g}."
        )
    return array


def name_of(function: object) -> str:
    """Name a function as module:name, for records."""
    named = getattr(function, "func", function)  # Through functools.partial
    named = named if hasattr(named, "__qualname__") else type(named)
    return f"{named.__module__}:{getattr(named, '__qualname__', '')}"


def required_arguments(function: Callable[..., object]) -> int:
    """Count the positional arguments that a function has no defaults for."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Some built-in functions have no signature.
        return 0
    return sum(
        each.default is each.empty and each.kind < each.VAR_POSITIONAL for each in parameters
    )


def as_record(value: object) -> object:
    """An argument's value for JSON. A function stands as its name, and an object as its repr."""
    if isinstance(value, np.ndarray | np.generic):
        return as_record(value.tolist())
    if isinstance(value, tuple | list):
        return tuple(map(as_record, value))
    if isinstance(value, dict):
        return {str(key): as_record(each) for key, each in value.items()}
    if callable(value):
        return name_of(value)
    is_finite = isinstance(value, float) and math.isfinite(value)
    return value if is_finite or isinstance(value, str | int | None) else repr(value)
