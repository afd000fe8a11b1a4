"""Finding a flight log's columns: as the user names them, by its program, or by their titles."""

import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from rotdoa_gym import checks
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.readers.programs import CONVENTIONS, OTHER_COLUMNS, Convention, Flag
from rotdoa_gym.readers.units import (
    ANGLE,
    LENGTH,
    TIME,
    name_unit_splits,
    normalised_title,
    scale_of,
    split_unit,
)

GEODETIC = ("time", "latitude", "longitude", "height")
LOCAL = ("time", "x", "y", "z")
# For each role, its units, and its usual names with the likeliest first.
_ROLES: dict[str, tuple[Mapping[str, float], str]] = {
    "time": (
        TIME,
        "time t timestamp datetime utc elapsed elapsedtime flighttime flytime seconds date "
        "offsettime",
    ),
    "latitude": (ANGLE, "latitude lat"),
    "longitude": (ANGLE, "longitude lon long lng"),
    "height": (LENGTH, "altitudeabovesealevel altitude alt hae hmsl height elevation ele elev"),
    "x": (LENGTH, "x east"),
    "y": (LENGTH, "y north"),
    "z": (LENGTH, "z up down"),
    "fix": ({}, "fix fixtype hasfix"),
}
_ALIASES = {"east": "x", "north": "y", "up": "z", "down": "z"}
_PREFIX = re.compile(r"^(?:gps|gnss|osd|position|pos|local)(?=.)")
_NOT_THE_UAV = re.compile(r"home|ref|origin|target|^rc|^app", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """The column that plays one role, with its unit and sign."""

    indices: tuple[int, ...]  # Two for a date and a time
    title: str
    unit: str = ""
    sign: int = 1
    program: str = ""

    def scale(self, role: str) -> float:
        """Seconds, degrees or metres in one of this column's units."""
        if (scale := scale_of(self.unit, _ROLES[role][0])) is None:
            raise InputError(
                f"the unit of {self.title!r} is unknown. Known: {', '.join(_ROLES[role][0])}, "
                "each with a factor if need be, as in (0.1 m)."
            )
        return self.sign * scale


# For each role, the columns that fit it best. More than one is a tie.
Found: TypeAlias = dict[str, list[Column]]


def check_columns(name: str, value: object) -> dict[str, str]:
    """Check `flight_columns`, and put it in a standard form.

    Numbers and (date, time) pairs become text, and east, north, up and down become x, y and z.
    """
    wrong = InputTypeError(
        f"{name} must be like {{'time': 1, 'height': 'baro (ft)'}}, not {value!r}."
    )
    if not isinstance(value, Mapping):
        raise wrong
    checked = {}
    for given, spec in value.items():
        key = checks.choice(f"{name} key", given, [*_ROLES, *_ALIASES, "frame"])
        parts = spec if isinstance(spec, list | tuple) and key == "time" else [spec]
        if not all(isinstance(part, str | numbers.Integral) for part in parts):
            raise wrong
        text = " + ".join(str(part).strip() for part in parts)
        if re.search(r"(?:^-?|\+ ?)0(?:$|\s|\()", text):
            raise InputError(f"{name} counts columns from 1, and {key} is 0. Add 1 to each.")
        if key == "frame":
            text = checks.choice("frame", text, ("enu", "ned"))
        if key == "down":
            text = text[1:] if text.startswith("-") else f"-{text}"
        checked[_ALIASES.get(key, key)] = text
    if "frame" in checked and {str(key).lower() for key in value} & set(_ALIASES):
        raise InputError(f"{name} has both a frame and compass directions. Give one or the other.")
    return checked


def by_number(spec: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(?:\s*\+\s*\d+)?", split_unit(spec, {})[0]))


def find_columns(
    titles: Sequence[str], named: Mapping[str, str], is_whole: Callable[[int], bool]
) -> Found:
    """Find the columns that best fit each role, given those that the user has `named`.

    `is_whole` says whether the column of an index holds only whole numbers.
    """
    found = {role: _by_usual_name(titles, role) for role in _ROLES}
    implied: dict[tuple[int, ...], Column] = {}
    tails = [_field_name(title) for title in titles]
    for convention in reversed(CONVENTIONS + OTHER_COLUMNS):
        is_its_log = _has_signature(titles, convention.signature_columns)
        if is_its_log and (own := _by_convention(titles, tails, convention, is_whole)):
            implied |= {columns[0].indices: columns[0] for columns in own.values()}
            if convention in OTHER_COLUMNS:
                continue
            turns = convention.north_east_down and "frame" not in named
            found |= _from_north_east_down(own) if turns else own
    for role in named.keys() & _ROLES.keys():
        name, unit = split_unit(named[role], _ROLES[role][0])
        columns = _named(titles, role, named[role]) if name else found[role]
        found[role] = [
            replace(
                each, unit=(each.unit if name else unit) or implied.get(each.indices, each).unit
            )
            for each in columns
        ]
    found |= _from_north_east_down(found) if named.get("frame") == "ned" else {}
    return {role: columns for role, columns in found.items() if columns}


def find_flags(titles: Sequence[str], flag: Flag) -> list[int]:
    """The indices of a flag's columns, if this is a log in which it counts."""
    wanted = set(map(normalised_title, flag.titles.split()))
    indices = [
        i
        for i, title in enumerate(titles)
        if wanted & _names(title) and not _NOT_THE_UAV.search(title)
    ]
    return indices if _has_signature(titles, flag.signature_columns) else []


def _names(title: str) -> set[str]:
    """A title without its unit, with and without its prefix."""
    return {normalised_title(split_unit(each, {})[0]) for each in (title, _field_name(title))}


def _has_signature(titles: Sequence[str], signature_columns: str) -> bool:
    wanted = set(map(normalised_title, signature_columns.split()))
    return not wanted or any(wanted & _names(title) for title in titles)


def other_heights(titles: Sequence[str], used: Column) -> list[str]:
    return [
        title.strip()
        for index, title in enumerate(titles)
        if index not in used.indices and re.search(r"alt|height|elev|msl", title, re.IGNORECASE)
    ]


def _from_north_east_down(found: Found) -> Found:
    upwards = [replace(each, sign=-1) for each in found["z"]]
    return {"x": found["y"], "y": found["x"], "z": upwards}


def _field_name(title: str, count: int = 1) -> str:
    """Drop a title's prefix. Exports put a message's name first, as in GPS.Lat."""
    name = split_unit(title, {})[0]
    return " ".join(re.split(r"[.:/]", name)[-count:]) + title.strip()[len(name) :]


def _by_usual_name(titles: Sequence[str], role: str) -> list[Column]:
    """Find the columns whose titles are the likeliest of this role's usual names."""
    units, usual = _ROLES[role][0], _ROLES[role][1].split()
    ranked: dict[tuple[bool, int, bool], list[Column]] = {}
    for index, title in enumerate(titles):
        # The x of accel.x is no position.
        tail = "" if _NOT_THE_UAV.search(title) else _field_name(title, 1 + (role in "xyz"))
        for is_tail, text in ((False, title), (True, tail)):
            for name, unit in name_unit_splits(text, units):
                if (bare := _PREFIX.sub("", name)) in usual:
                    column = Column((index,), title, unit, -1 if bare == "down" else 1)
                    ranked.setdefault((is_tail, usual.index(bare), bare != name), []).append(column)
                    break
    return ranked[min(ranked)] if ranked else []


def _by_convention(
    titles: Sequence[str],
    tails: Sequence[str],
    convention: Convention,
    is_whole: Callable[[int], bool],
) -> Found:
    """Find all of a program's columns, or none if any is missing."""
    found = {}
    for role, spec in convention.columns.items():
        name, unit = split_unit(spec, _ROLES[role][0])
        columns = (
            _titled(titles, role, spec) or _named(titles, role, name) or _named(tails, role, name)
        )
        if not columns:
            return {}
        is_raw = unit not in ("", "ft")  # A raw integer's unit. Feet may have fractions.
        if is_raw and not columns[0].unit and not is_whole(columns[0].indices[0]):
            return {}
        found[role] = [
            replace(each, unit=each.unit or unit, program=convention.program) for each in columns
        ]
    return found


def _named(titles: Sequence[str], role: str, spec: str) -> list[Column]:
    """Find the columns that a user's `spec` names.

    It is a title or a number, perhaps after a minus, before a unit, or plus a second.
    """
    spec = spec.strip()
    if spec.startswith("-") and spec not in titles:
        return [replace(each, sign=-1) for each in _named(titles, role, spec[1:])]
    units = _ROLES[role][0]
    name, unit = split_unit(spec, units)
    if name.isdecimal():
        fits = int(name) <= len(titles)
        columns = [_column(titles, int(name) - 1, role)] if fits else []
    elif exact := _titled(titles, role, spec):
        return exact
    elif "+" in name and role == "time":
        parts = [_named(titles, role, part) for part in name.split("+")]
        indices = tuple(part[0].indices[0] for part in parts if part)
        title = " + ".join(titles[index].strip() for index in indices)
        return [Column(indices, title)] if all(parts) else []
    else:
        columns = _titled(titles, role, name) or [
            _column(titles, index, role)
            for index, title in enumerate(titles)
            if any(each == normalised_title(name) for each, _ in name_unit_splits(title, units))
        ]
    return [replace(each, unit=unit or each.unit) for each in columns]


def _titled(titles: Sequence[str], role: str, title: str) -> list[Column]:
    for plain in (str.strip, normalised_title):
        if indices := [index for index, each in enumerate(titles) if plain(each) == plain(title)]:
            return [_column(titles, index, role) for index in indices]
    return []


def _column(titles: Sequence[str], index: int, role: str) -> Column:
    """Make a `Column` with the unit that its title states.

    After an unusual name, the unit must be a word of its own.
    """
    title, (units, usual) = titles[index], _ROLES[role]
    ways = name_unit_splits(title, units)
    last_word = normalised_title(re.split(r"[\s_/.-]|(?<=[a-z])(?=[A-Z])", title.strip())[-1])
    fitting = (unit for name, unit in ways if unit == last_word or name in usual.split())
    return Column((index,), title, ways[0][1] or next(fitting, ""))
