"""The argument `element`: a name, an MSI file or a user's function."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs import user_functions
from rotdoa_gym.files import file_digest
from rotdoa_gym.physics.elements import Pattern, pattern_3gpp
from rotdoa_gym.readers.msi import read_msi

BUILT_IN_ELEMENTS = ("cosine", "3gpp")
GainFunction: TypeAlias = Callable[[Array], ArrayLike]


def check_element(name: str, value: object) -> object:
    if callable(value):
        return value
    text = checks.path(name, value)
    is_name = not Path(text).suffix and not Path(text).is_file()
    return checks.function_or_name(name, text, BUILT_IN_ELEMENTS) if is_name else text


def named_pattern(element: str) -> Pattern:
    """The pattern of "3gpp", or of a file."""
    return pattern_3gpp() if element == "3gpp" else read_msi(Path(element))


def cached_pattern(element: str) -> Pattern:
    """As `named_pattern`, but a file is parsed, and warned of, only when it has changed."""
    is_file = Path(element).is_file()
    return _pattern_with_digest(element, file_digest(Path(element)) if is_file else "")


@lru_cache(maxsize=16)
def _pattern_with_digest(element: str, digest: str) -> Pattern:
    return named_pattern(element)


def function_gains_dbi(element: GainFunction, directions: Array) -> Array:
    """Call a user's function on directions of shape (..., 3), in the element's frame."""
    rows = directions.reshape(-1, 3)
    result = user_functions.call("element", element, rows)
    gains_dbi = user_functions.checked_result("element", result, (len(rows),), "gains in dBi")
    return gains_dbi.reshape(directions.shape[:-1])
