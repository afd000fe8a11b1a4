"""Observations as named fields: how physical values become floats of about ±1, and back."""

from collections import namedtuple
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import TypeAlias, TypedDict

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.compiled.arithmetic import rough_asinh
from rotdoa_gym.compiled.jit import Array, Record, rule

LIMIT = 4.0
# The features, or a dict of them and an image.
Observation: TypeAlias = Array | dict[str, Array]


def features_of(observation: ArrayLike | Mapping[str, Array]) -> Array:
    return np.asarray(observation["features"] if isinstance(observation, Mapping) else observation)


def of_lane(observations: Observation, lane: int | Array | None) -> Observation:
    """Index a batch. None makes a batch of one observation."""
    if isinstance(observations, dict):
        return {name: each[lane] for name, each in observations.items()}
    return observations[lane]


@dataclass(frozen=True)
class Field:
    """Stored as (value − offset) / unit, or with a `span`, as the asinh of that over the span."""

    name: str
    unit: float = 1.0
    span: float = 0.0
    offset: float = 0.0
    whole: bool = False
    count: int = 0  # Of its entries, if it is a block and not one value

    def decoded(self, stored: Array) -> Array:
        return self.offset + self.unit * (np.sinh(stored * self.span) if self.span else stored)


class Members(TypedDict):
    """An observation that ends in a set: `fields` blocks of `count`, the first 1 for a member."""

    fields: int
    count: int


def blocks(fields: Sequence[Field], count: int) -> tuple[Field, ...]:
    return tuple(replace(each, count=count) for each in fields)


def positions(fields: Sequence[Field]) -> Record:
    """Each field's first index by name, in a form that compiled code takes as constants."""
    firsts: Record = accumulate((each.count or 1 for each in fields[:-1]), initial=0)
    return namedtuple("Positions", [each.name for each in fields])(*firsts)


class Layout:
    def __init__(self, *fields: Field):
        self.places: dict[str, tuple[Field, int | slice]] = {
            each.name: (each, slice(first, first + each.count) if each.count else first)
            for each, first in zip(fields, positions(fields), strict=True)
        }
        codes = [(each.offset, each.unit, each.span) for each in fields]
        self.codes = np.repeat(np.array(codes, float), [each.count or 1 for each in fields], 0)

    def space(self) -> Box:
        return Box(-LIMIT, LIMIT, (len(self.codes),), np.float32)

    def could_give(self, observations: Array) -> bool:
        """False for observations that were rescaled, since their counts are no longer whole."""
        for field, place in self.places.values():
            stored = observations[..., place].astype(float)
            counts = field.decoded(stored[np.abs(stored) < LIMIT])
            if field.whole and not np.allclose(counts, np.rint(counts), 1e-4, 1e-4):
                return False
        return bool(np.abs(observations).max() <= LIMIT)


class NamedObservation(Mapping[str, Array]):
    """The fields of one observation or a batch, in physical units."""

    def __init__(self, layout: Layout, observation: Array):
        self._places, self._observation = layout.places, observation

    def __getitem__(self, name: str) -> Array:
        if name not in self._places:
            raise KeyError(f"Unknown field {name!r}. {checks.suggestion(name, self._places)}")
        field, place = self._places[name]
        value = field.decoded(self._observation[..., place].astype(float))
        return np.rint(value).astype(int) if field.whole else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


@rule
def encode(values: Array, codes: Array, observation: Array) -> None:
    """Turn `values` into `observation`, and leave them zero for the next lane."""
    for i in range(len(values)):
        stored = (values[i] - codes[i, 0]) / codes[i, 1]
        if codes[i, 2] > 0:
            stored = rough_asinh(stored) / codes[i, 2]
        observation[i] = min(max(stored, -LIMIT), LIMIT)
        values[i] = 0.0
