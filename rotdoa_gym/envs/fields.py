"""Observations as named fields: how physical values become floats of about ±1, and back."""

from collections import namedtuple
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Protocol, TypeAlias, TypedDict, cast

import numpy as np
from gymnasium.spaces import Box, Dict, Space, Tuple
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import fast_asinh
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record, Records, new_records

OBSERVATION_LIMIT = 4.0
# The features, or a dict of them and an image.
Observation: TypeAlias = Array | dict[str, Array]


class Encoding(Record):
    """How one entry of an observation is stored, as in `Field`."""

    offset: float
    unit: float
    span: float


class FieldIndices(Protocol):
    def __getattr__(self, name: str) -> int: ...


def features_of(observation: ArrayLike | Mapping[str, Array]) -> Array:
    """The feature vector of an observation, with or without an image."""
    return np.asarray(observation["features"] if isinstance(observation, Mapping) else observation)


def of_lane(observations: Observation, lane: int | Array | slice | None) -> Observation:
    """Index a batch of observations. None makes a batch of one observation."""
    if isinstance(observations, dict):
        return {name: cast(Array, of_lane(each, lane)) for name, each in observations.items()}
    if isinstance(observations, tuple):  # Another library's environment may have a `Tuple`.
        return tuple(of_lane(each, lane) for each in observations)
    return np.asarray(observations)[lane]


def batch_size_of(observation: Observation, space: Space[object]) -> int | None:
    """The number of observations in a batch, or None for one that is no batch."""
    if isinstance(observation, Mapping) and isinstance(space, Dict):
        name = next(iter(space))
        return batch_size_of(observation[name], space[name])
    if isinstance(space, Tuple):
        return batch_size_of(cast(Array, observation)[0], space[0])
    shape = np.shape(cast(Array, observation))
    return shape[0] if len(shape) > len(space.shape or ()) else None


@dataclass(frozen=True)
class Field:
    """One named quantity of an observation, and its encoding.

    It is stored as (value − offset) / unit or, with a `span`, as the asinh of that over the span.
    """

    name: str
    unit: float = 1.0
    span: float = 0.0
    offset: float = 0.0
    whole: bool = False
    count: int = 0  # Of its entries, if it is a block and not one value

    def decoded(self, stored: Array) -> Array:
        return self.offset + self.unit * (np.sinh(stored * self.span) if self.span else stored)


class SetLayout(TypedDict):
    """The layout of a set that ends an observation: `fields` blocks, each of `count` slots.

    The first block is 1 for a slot that holds a member.
    """

    fields: int
    count: int


def blocks(fields: Sequence[Field], count: int) -> tuple[Field, ...]:
    """Give each field `count` entries."""
    return tuple(replace(each, count=count) for each in fields)


def field_indices(fields: Sequence[Field]) -> FieldIndices:
    """Name each field's first index, in a named tuple that compiled code takes as constants."""
    firsts = _first_indices(fields)
    named = namedtuple("Positions", [each.name for each in fields])  # type: ignore[misc]
    return cast(FieldIndices, named(*firsts))


def _first_indices(fields: Sequence[Field]) -> list[int]:
    return list(accumulate((each.count or 1 for each in fields[:-1]), initial=0))


class Layout:
    """The fields of an observation, in order."""

    def __init__(self, *fields: Field):
        self.entries: dict[str, tuple[Field, int | slice]] = {
            each.name: (each, slice(first, first + each.count) if each.count else first)
            for each, first in zip(fields, _first_indices(fields), strict=True)
        }
        self.encodings = new_records(Encoding, sum(each.count or 1 for each in fields))
        for field, index in self.entries.values():
            self.encodings[index] = field.offset, field.unit, field.span
        self._columns = [self.encodings[name].copy() for name in ("offset", "unit", "span")]

    def decoded(self, observations: Array) -> Array:
        """Decode every entry, as `Field.decoded` does."""
        offsets, units, spans = self._columns
        stored = observations.astype(float)
        return offsets + units * np.where(spans, np.sinh(stored * spans), stored)

    def space(self) -> Box:
        return Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, (len(self.encodings),), np.float32)

    def is_unscaled(self, observations: Array) -> bool:
        """Whether these observations are as we encode them. Rescaled counts are no longer whole."""
        for field, index in self.entries.values():
            stored = observations[..., index].astype(float)
            counts = field.decoded(stored[np.abs(stored) < OBSERVATION_LIMIT])
            if field.whole and not np.allclose(counts, np.rint(counts), 1e-4, 1e-4):
                return False
        return bool(np.abs(observations).max() <= OBSERVATION_LIMIT)


class NamedObservation(Mapping[str, Array]):
    """The fields of one observation or a batch, in physical units."""

    def __init__(self, layout: Layout, observation: Array):
        self._entries, self._observation = layout.entries, observation
        # One observation is quickest to decode whole, and a batch only in the fields that are read.
        is_one = observation.size == len(layout.encodings)
        self._decoded = layout.decoded(observation) if is_one else None

    def __getitem__(self, name: str) -> Array:
        if name not in self._entries:
            raise KeyError(f"Unknown field {name!r}. {checks.suggestion(name, self._entries)}")
        field, index = self._entries[name]
        if self._decoded is None:
            value = field.decoded(self._observation[..., index].astype(float))
        else:
            value = self._decoded[..., index].copy()[()]
        return np.rint(value).astype(int) if field.whole else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


@jitable
def encode(values: Array, encodings: Records[Encoding], observation: Array) -> None:
    """Encode physical `values` into `observation`, and zero them for the next lane."""
    for i in range(len(values)):
        encoding = encodings[i]
        stored = (values[i] - encoding.offset) / encoding.unit
        if encoding.span > 0:
            stored = fast_asinh(stored) / encoding.span
        observation[i] = min(max(stored, -OBSERVATION_LIMIT), OBSERVATION_LIMIT)
        values[i] = 0.0
