"""The units of a log's columns, and where a title states one."""

import math
import re
from collections.abc import Mapping

_BRACKETED = re.compile(r"(.*)[(\[](.*)[)\]]")
_FACTOR = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?)\s*[x×*]?\s*([a-zµμ°]*)")


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: scale for scale, names in groups for name in names.split()}


TIME = _units(
    (1, "s sec secs second seconds utc gmt local iso iso8601 unix epoch hhmmss"),
    (1e-3, "ms msec millis millisecond milliseconds"),
    (1e-6, "us µs μs usec micros microsecond microseconds"),
    (1e-9, "ns nsec nanos nanosecond nanoseconds"),
    (60, "min minute minutes"),
    (3600, "h hour hours"),
    (86_400, "day days"),
)
ANGLE = _units(
    (1, "deg degree degrees ° dd wgs84"),
    (180 / math.pi, "rad radians"),
    (1e-7, "e7 dege7"),
    (180 / 2**31, "semicircles"),
)
LENGTH = _units(
    (1, "m meter meters metre metres msl amsl wgs84"),
    (0.3048, "ft foot feet"),
    (1000, "km"),
    (0.1, "dm"),
    (0.01, "cm"),
    (0.001, "mm"),
)
WAVELENGTHS = _units((1, "λ lambda wavelength wavelengths wl"))


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit: any text in brackets, or else the name of one that we know."""
    is_known = any(cell.lower() in units for units in (TIME, ANGLE, LENGTH, WAVELENGTHS))
    return is_known or bool(re.fullmatch(r"[(\[](?![-+.\d\s,]+.$).*[)\]]", cell))


def normalised_title(text: str) -> str:
    """Lower the case, and drop spaces and punctuation."""
    return re.sub(r"[^\w°]|_", "", text.lower())


def scale_of(unit: str, units: Mapping[str, float]) -> float | None:
    """Seconds, degrees or metres in one `unit`, which may have a factor, as "0.1 m" has."""
    match = _FACTOR.fullmatch(unit)
    factor, name = (float(match[1]), match[2]) if match else (1.0, unit)
    is_known = (name in units or not unit) and factor > 0
    return factor * units.get(name, 1.0) if is_known else None


def split_unit(title: str, units: Mapping[str, float]) -> tuple[str, str]:
    """Split a title into its name and the unit in its last brackets, if it ends in any."""
    match = _BRACKETED.fullmatch(title.strip())
    if not match or match[2].strip().isdecimal():  # An index is a part of the name.
        return title.strip(), ""
    name, inside = match[1].strip(), match[2].strip().lower()
    words = [normalised_title(word) for word in inside.split()]
    if words and all(word in units for word in words):
        return name, next((word for word in words if units[word] != 1), words[0])
    return name, inside if _FACTOR.fullmatch(inside) else normalised_title(inside)


def name_unit_splits(title: str, units: Mapping[str, float]) -> list[tuple[str, str]]:
    """List the ways to split a title as (name, unit), as for 'Alt (ft)', 'alt_ft' or 'AltFt'."""
    name, unit = split_unit(title, units)
    if name != title.strip():
        return [(normalised_title(name), unit)]
    name = normalised_title(title)
    # A lone 't' or 'x' takes a unit only after a separator, or 'ts' and 'th' would be times.
    joined = [(name.removesuffix(unit), unit) for unit in units if name.endswith(unit)]
    apart = name != title.strip().lower()
    return [(name, ""), *(pair for pair in joined if len(pair[0]) > 1 or apart)]
