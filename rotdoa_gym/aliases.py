"""The names that annotations use for NumPy's values."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# A number or an array. Numba compiles a function for a number, and Python may pass an array.
Numeric: TypeAlias = Any
