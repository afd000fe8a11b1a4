"""Checks that turn a user's argument into a plain value, or say what is wrong with it."""

import difflib
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from rotdoa_gym.errors import InputError, InputTypeError

Checked = TypeVar("Checked")


def suggestion(word: object, known: Iterable[str]) -> str:
    """End a message about an unknown name, with the nearest known one and then all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), [n.lower() for n in names], 1, 0.5)
    hint = "".join(f"Did you mean {n!r}? " for n in names if n.lower() in nearest)
    return f"{hint}Known: {', '.join(names) or 'none'}."


def _to_python(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def number(name: str, value: object, low: float, high: float) -> float:
    """Check that `value` is a real number from `low` to `high`."""
    value = _to_python(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number, not {value!r}.")
    if not low <= value <= high:  # type: ignore[operator]
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def integer(name: str, value: object, low: int, high: int) -> int:
    """Check that `value` is a whole number from `low` to `high`."""
    if not number(name, value, low, high).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(cast(float, value))


def choice(name: str, value: object, known: Iterable[str]) -> str:
    """Check that `value` is one of the `known` names, in any letter case, and return that name."""
    names = {each.lower(): each for each in known}
    if isinstance(value, str) and value.strip().lower() in names:
        return names[value.strip().lower()]
    raise InputError(f"Unknown {name} {value!r}. {suggestion(value, names.values())}")


def function_or_name(name: str, value: object, known: tuple[str, ...]) -> object:
    """Check that `value` is a function, or one of the `known` names."""
    if isinstance(value, str) and ":" in value:
        raise InputError(
            f"{name}={value!r} is only a name. Import the function, and pass it itself."
        )
    return value if callable(value) else choice(name, value, known)


def known_arguments(
    taker: str, given: Iterable[str], known: list[str], refusals: Mapping[str, str] | None = None
) -> None:
    """Check the names of keyword arguments. `refusals` say why some are not among the `known`."""
    for name in given:
        if name not in known:
            advice = (refusals or {}).get(name) or suggestion(name, known)
            # Python's own words, which TorchRL and others look for when they try an argument.
            raise InputTypeError(f"{taker} got an unexpected keyword argument {name!r}. {advice}")


def fixed_sequence(name: str, value: object, meaning: str, count: int) -> tuple[object, ...]:
    """Check that `value` is a sequence of `count` items. `meaning` describes it in the error."""
    value = _to_python(value)
    if not isinstance(value, list | tuple) or len(value) != count:
        raise InputError(f"{name} must be {meaning}, not {value!r}.")
    return tuple(value)


def interval(name: str, value: object, low: float, high: float) -> tuple[float, float]:
    """Check that `value` is a (low, high) pair within the limits. One number is both ends."""
    value = _to_python(value)
    pair = value if isinstance(value, list | tuple) else (value, value)
    ends = fixed_sequence(name, pair, "a number or a range (low, high)", 2)
    first, last = (number(name, end, low, high) for end in ends)
    if first > last:
        raise InputError(f"{name} is a reversed range: write ({last:g}, {first:g}).")
    return first, last


def optional(check: Callable[..., Checked]) -> Callable[..., Checked | None]:
    """Make a check accept None too."""
    return lambda name, value, *limits: None if value is None else check(name, value, *limits)


def path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"{name} must be the path of a file, not {value!r}.")
    return os.path.expanduser(value)


def array(name: str, value: object, kind: type, wanted: str) -> NDArray[np.inexact]:
    """Check that `value` is finite numbers of this `kind`. `wanted` begins the error's message."""
    try:
        numbers: NDArray[np.inexact] = np.asarray(value).astype(kind, "C", casting="same_kind")
    except (TypeError, ValueError):
        raise InputTypeError(
            f"{wanted}, and be {'real' if kind is float else 'complex'} numbers."
        ) from None
    if not np.isfinite(numbers).all():
        place = np.argwhere(~np.isfinite(numbers))[0].tolist()
        raise InputError(f"{name} must be finite, but {place} is NaN or infinite.")
    return numbers
