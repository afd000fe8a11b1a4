"""Which column of a flight log is which, and in what unit."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rotdoa_gym import checks

GEODETIC = ("time", "latitude", "longitude", "height")
LOCAL = ("time", "x", "y", "z")


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: scale for scale, names in groups for name in names.split()}


_TIME = _units(
    (1, "s sec secs second seconds utc gmt local iso iso8601 unix epoch hhmmss"),
    (1e-3, "ms msec millis millisecond milliseconds"),
    (1e-6, "us µs μs usec microsecond microseconds"),
    (1e-9, "ns nanosecond nanoseconds"),
    (60, "min minute minutes"),
    (3600, "h hour hours"),
)
_ANGLE = _units(
    (1, "deg degree degrees ° dd wgs84"), (180 / math.pi, "rad radians"), (1e-7, "e7 dege7")
)
_LENGTH = _units(
    (1, "m meter meters metre metres msl amsl wgs84"),
    (0.3048, "ft foot feet"),
    (1000, "km"),
    (0.01, "cm"),
    (0.001, "mm"),
)
# For each role, its units, and its usual names with the likeliest first.
_ROLES = {
    "time": (
        _TIME,
        "time t timestamp datetime utc elapsed elapsedtime flighttime flytime seconds date",
    ),
    "latitude": (_ANGLE, "latitude lat"),
    "longitude": (_ANGLE, "longitude lon long lng"),
    "height": (_LENGTH, "altitudeabovesealevel altitude alt hae height elevation ele elev"),
    "x": (_LENGTH, "x east"),
    "y": (_LENGTH, "y north"),
    "z": (_LENGTH, "z up"),
    "fix": ({}, "fix fixtype hasfix"),
}
_PREFIX = re.compile(r"^(?:gps|gnss|osd|position|pos|local)(?=.)")
_BRACKETED = re.compile(r"(.*?)[(\[](.*)[)\]]")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    unit: str

    def scale(self, role: str) -> float:
        """Seconds, degrees or metres in one of this column's units."""
        units = _ROLES[role][0]
        if self.unit and self.unit not in units:
            raise ValueError(f"the unit of {self.title!r} is unknown. Known: {', '.join(units)}.")
        return units.get(self.unit, 1.0)


def check_columns(name: str, value: object) -> dict[str, str]:
    if not isinstance(value, Mapping) or not all(
        isinstance(title, str) for title in value.values()
    ):
        raise TypeError(f"{name} must be like {{'height': 'baro (ft)'}}, not {value!r}.")
    return {checks.name_from(f"{name} key", role, _ROLES): title for role, title in value.items()}


def _letters(text: str) -> str:
    return re.sub(r"[^\w°]|_", "", text.lower())


def _readings(title: str, units: Mapping[str, float]) -> list[tuple[str, str]]:
    """The ways to take a title as (name, unit): 'Alt (ft)', 'alt_ft' and 'AltFt' all give one."""
    if match := _BRACKETED.fullmatch(title.strip()):
        words = [_letters(word) for word in match[2].split()]
        known = words and all(word in units for word in words)
        unit = (
            next((w for w in words if units.get(w) != 1), words[0]) if known else _letters(match[2])
        )
        return [(_letters(match[1]), unit)]
    name = _letters(title)
    # A lone 't' or 'x' takes a unit only after a separator, or 'ts' and 'th' would be times.
    joined = [(name.removesuffix(unit), unit) for unit in units if name.endswith(unit)]
    return [
        (name, ""),
        *(pair for pair in joined if len(pair[0]) > 1 or name != title.strip().lower()),
    ]


def find_columns(titles: Sequence[str], named: Mapping[str, str]) -> dict[str, list[Column]]:
    """For each role that has any, the columns that fit it best. More than one is a tie."""
    found = {}
    for role, (units, usual) in _ROLES.items():
        ranked: dict[int, list[Column]] = {}
        wanted = _readings(named[role], units)[0] if role in named else None
        for index, title in enumerate(titles):
            readings = _readings(title, units)
            if wanted:
                if any(name == wanted[0] for name, _ in readings):
                    unit = wanted[1] or _stated_unit(title, readings, usual.split())
                    rank = 0 if _letters(title) == _letters(named[role]) else 1
                    ranked.setdefault(rank, []).append(Column(index, title, unit))
                continue
            for name, unit in readings:
                if (bare := _PREFIX.sub("", name)) in usual.split():
                    rank = 2 * usual.split().index(bare) + (bare != name)
                    ranked.setdefault(rank, []).append(Column(index, title, unit))
                    break
        if ranked:
            found[role] = ranked[min(ranked)]
    return found


def _stated_unit(title: str, readings: list[tuple[str, str]], usual: list[str]) -> str:
    """The unit in a title that the user named. After an unusual name, it must stand apart."""
    last_word = _letters(re.split(r"[\s_/.-]|(?<=[a-z])(?=[A-Z])", title.strip())[-1])
    fitting = (unit for name, unit in readings if unit == last_word or name in usual)
    return readings[0][1] or next(fitting, "")
