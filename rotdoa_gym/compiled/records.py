"""Records: state that is declared as typed classes, and stored in NumPy structured arrays.

A `Record` class is never instantiated. It gives an array its dtype, and it tells the type checker
and the editor which fields an element of that array has. Numba ignores annotations, and reads the
fields from the dtype.
"""

from collections.abc import Iterator
from typing import (
    TYPE_CHECKING,
    Annotated,
    Generic,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np

from rotdoa_gym.aliases import Array

# A field that is an array adds its shape, as in `Annotated[Floats, 3]`.
Floats: TypeAlias = Annotated[Array, np.float64]
SingleFloats: TypeAlias = Annotated[Array, np.float32]
Integers: TypeAlias = Annotated[Array, np.int64]
Words: TypeAlias = Annotated[Array, np.uint64]
Booleans: TypeAlias = Annotated[Array, np.bool_]


class Record:
    """One element of a structured array. Its fields read as attributes, compiled or not."""


_DTYPES: dict[type[Record], np.dtype[np.void]] = {}
Declared = TypeVar("Declared", bound=Record)
Declared_co = TypeVar("Declared_co", bound=Record, covariant=True)

if TYPE_CHECKING:

    class Records(np.ndarray[tuple[int], np.dtype[np.void]], Generic[Declared_co]):
        """A structured array. A field adds the length, as in `Annotated[Records[Peak], 16]`."""

        @overload  # type: ignore[override]
        def __getitem__(self, index: int) -> Declared_co: ...
        @overload
        def __getitem__(self, index: slice) -> Self: ...
        @overload
        def __getitem__(self, index: str | Array) -> Array: ...
        def __getitem__(self, index: object) -> object: ...
        def __iter__(self) -> Iterator[Declared_co]: ...  # type: ignore[override]

else:

    class Records(Generic[Declared_co]):
        pass


class Range(Record):
    low: float
    high: float


def _field_dtype(annotation: object) -> np.dtype:
    if get_origin(annotation) is not Annotated:
        kind = cast(type, annotation)
        return dtype_of(kind) if issubclass(kind, Record) else np.dtype(kind)
    array, *details = get_args(annotation)
    if get_origin(array) is Records:
        return np.dtype((dtype_of(get_args(array)[0]), details[0]))
    element, shape = details
    return np.dtype((element, shape))


def fields_of(declared: type[Record]) -> dict[str, np.dtype]:
    """Each field's dtype by its name, with the inherited fields first."""
    annotations = get_type_hints(declared, include_extras=True)
    return {name: _field_dtype(annotation) for name, annotation in annotations.items()}


def dtype_of(declared: type[Record]) -> np.dtype[np.void]:
    """The dtype of a record, aligned as a C struct is."""
    if declared not in _DTYPES:
        _DTYPES[declared] = _struct(fields_of(declared))
    return _DTYPES[declared]


def _struct(fields: dict[str, np.dtype]) -> np.dtype[np.void]:
    formats, offsets, size = [], [], 0
    for dtype in fields.values():
        is_boolean_array = dtype.shape and dtype.base.kind == "b"  # Numba needs those as bytes.
        formats.append(np.dtype((np.uint8, dtype.shape)) if is_boolean_array else dtype)
        alignment = 8 if dtype.base.names else dtype.alignment  # NumPy forgets a record's.
        offsets.append(size + -size % alignment)
        size = offsets[-1] + dtype.itemsize
    layout = {"names": list(fields), "formats": formats, "offsets": offsets}
    struct = np.dtype(layout | {"itemsize": size + -size % 8}, align=True)  # type: ignore[call-overload]
    return np.dtype((np.record, struct))


def new_records(declared: type[Declared], count: int) -> Records[Declared]:
    """Allocate an array of records, with every field zero."""
    return cast("Records[Declared]", np.zeros(count, dtype_of(declared)))


def new_record(declared: type[Declared]) -> Declared:
    return new_records(declared, 1)[0]
