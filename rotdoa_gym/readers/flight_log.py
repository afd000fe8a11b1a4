"""A flight log of any supported kind, as a `Flight` seen from the station."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import NotTextError, file_digest, line_error, read_text, require_file
from rotdoa_gym.readers.cells import Cells, check_one_decimal_mark, numbers, times_s
from rotdoa_gym.readers.columns import GEODETIC, LOCAL, other_heights
from rotdoa_gym.readers.flight import Flight, RowSource, flight_from
from rotdoa_gym.readers.flight_table import FlightHeader, read_table
from rotdoa_gym.readers.geodesy import Station, east_north_up_m
from rotdoa_gym.readers.gpx import read_gpx
from rotdoa_gym.readers.programs import RECEIVER, SATELLITES, Flag, unread_format

LIMIT_MB = 500
_NO_FIX = {"no", "none", "false", "no fix", "nofix", "no_fix", "invalid", "v"}
_START_BYTES = 10_000


def read_flight(
    path: Path, station: Station | None = None, named: Mapping[str, str] | None = None
) -> Flight:
    """Read a GPX or delimited log. `named` is the user's `flight_columns`."""
    require_file(path, LIMIT_MB)
    return _read_once(path, file_digest(path), station, tuple((named or {}).items()))


@lru_cache(maxsize=8)
def _read_once(
    path: Path, digest: str, station: Station | None, named: tuple[tuple[str, str], ...]
) -> Flight:
    """Read a log, cached by its `digest`, since a comparison makes many environments of it."""
    text = ""
    try:
        text = read_text(path, LIMIT_MB)
        return _flight_in(path, text, station, dict(named))
    except ValueError as error:
        with open(path, "rb") as file:
            start = file.read(_START_BYTES)
        known = unread_format(start) or unread_format(text[:_START_BYTES].encode())
        if not known and not isinstance(error, NotTextError):
            raise
        name, reader = known or ("a binary file", "its maker's tools")
        raise InputError(
            f"{path} is {name}, which RotDOA does not read. Read it with {reader}, and pass the "
            "flight as arrays, flight=(time_s, position_m), or save it as CSV or GPX."
        ) from None


def _flight_in(path: Path, text: str, station: Station | None, named: Mapping[str, str]) -> Flight:
    if "<gpx" in text[:_START_BYTES].lower() or (path.suffix.lower() == ".gpx" and "<" in text):
        header, columns = FlightHeader(0, "", [], {}), read_gpx(path, text)
        flags = [(SATELLITES, columns.pop("satellites"))]
    else:
        header, columns, flags = read_table(path, text, named, prefer_local=station is None)
    geodetic = "latitude" in columns
    axes = [columns[role] for role in (GEODETIC if geodetic else LOCAL)[1:]]
    check_one_decimal_mark(axes)
    coordinates = np.column_stack(
        [numbers(cells, geodetic and axis < 2) for axis, cells in enumerate(axes)]
    )
    programs = sorted({column.program for column in header.columns.values()} - {""})
    has_fix = ~np.isnan(coordinates).any(axis=1)
    if geodetic:  # Receivers write 0°, 0° while they have no fix.
        has_fix &= coordinates[:, :2].any(axis=1)
    if "fix" in columns:
        has_fix &= ~_is_under(columns["fix"], 1)
    has_fix &= _flagged_as_fixes(flags, len(has_fix), geodetic)
    cautions = _leave_out_doubtful_rows(has_fix, flags, columns.get("fix"))
    rows = np.flatnonzero(has_fix)
    time_s = np.full(len(coordinates), np.nan)
    position_m = np.full(coordinates.shape, np.nan)
    time_s[rows] = times_s(columns["time"].only(rows))
    position_m[rows] = (
        _from_station(axes, rows, coordinates[rows], station) if geodetic else coordinates[rows]
    )
    source = f"{path} ({_describe(header, programs)})"
    flight = flight_from(time_s, position_m, _row_source(header, columns), source)
    flight.cautions.extend(cautions)
    if named and not header.columns:
        flight.cautions.append(f"{path}: flight_columns is not used, since GPX has no columns.")
    if station is not None and not geodetic:
        flight.cautions.append(
            f"{path}: station is not used, since the positions are read as metres from the array, "
            f"in {', '.join(repr(cells.title) for cells in axes)}. Leave it out, or name the "
            "latitude, longitude and height with flight_columns."
        )
    return flight


def _is_under(cells: Cells, least: int) -> Array:
    """Mark the cells that hold a number under `least`, or words for no fix."""

    def is_under(text: str) -> bool:
        try:
            return float(text.replace(",", ".")) < least
        except ValueError:
            return text.strip().lower() in _NO_FIX

    verdicts = {text: is_under(text) for text in set(cells.texts)}
    return np.array([verdicts[text] for text in cells.texts], bool)


def _flagged_as_fixes(flags: list[tuple[Flag, Cells]], rows: int, geodetic: bool) -> Array:
    """Mark the rows that none of the log's own flags calls invalid."""
    valid = np.ones(rows, bool)
    for flag, cells in flags:
        if flag is RECEIVER:
            continue
        invalid = _is_under(cells, flag.least)
        # A local position needs no satellites, and a count that never rises was not recorded.
        if flag is SATELLITES and (not geodetic or invalid.all()):
            continue
        if rows and invalid.all():
            raise cells.error(0, "marks this row as having no fix, and so every other.")
        valid &= ~invalid
    return valid


def _leave_out_doubtful_rows(
    has_fix: Array, flags: list[tuple[Flag, Cells]], fix: Cells | None
) -> list[str]:
    """Clear `has_fix` for fixes with no height, and for all receivers but one. Say which."""
    cautions = []
    flat = [
        (cells, _is_under(cells, flag.least_with_height))
        for flag, cells in flags
        if flag.least_with_height
    ]
    if fix is not None:
        flat.append((fix, np.array([text.strip().lower() == "2d" for text in fix.texts], bool)))
    for cells, is_flat in flat:
        if len(rows := np.flatnonzero(has_fix & is_flat)):
            problem = f"marks a fix with no height, as in {len(rows):,} rows."
            if len(rows) < has_fix.sum():
                has_fix[rows] = False
                problem += " They are left out."
            cautions.append(str(cells.error(rows[0], problem)))
    for cells in (cells for flag, cells in flags if flag is RECEIVER):
        receivers = np.array([re.sub(r"[.,]0*$", "", text.strip()) for text in cells.texts], str)
        names, counts = np.unique(receivers[has_fix], return_counts=True)
        if len(names) > 1 and set(names) <= set("0123"):
            has_fix &= receivers == names[counts.argmax()]
            cautions.append(
                f"{cells.path}: {cells.title!r} numbers {len(names)} receivers or filters. Only "
                f"the rows of number {names[counts.argmax()]} are used."
            )
    return cautions


def _describe(header: FlightHeader, programs: list[str]) -> str:
    roles = {"x": "east", "y": "north", "z": "up"}
    words = [
        f"{roles.get(role, role)} {'-' * (column.sign < 0)}{column.title.strip()!r}"
        + (f" in {column.unit}" if column.unit else "")
        for role, column in header.columns.items()
    ]
    return "".join(f"{each}: " for each in programs[:1]) + (", ".join(words) or "GPX")


def _row_source(header: FlightHeader, columns: Mapping[str, Cells]) -> RowSource:
    times = columns["time"]

    def error(row: int, problem: str) -> InputError:
        return line_error(
            times.path, times.lines[row] if row >= 0 else max(header.line, 1), problem
        )

    height_advice = "z may point down: give flight_columns={'frame': 'ned'}, or {'z': '-z'}."
    if "height" in columns:
        height_advice = (
            f"{columns['height'].title!r} may be measured from take-off or on another datum than "
            "the station's height. If from take-off, give the station's height above that point."
        )
        if header.titles and (others := other_heights(header.titles, header.columns["height"])):
            height_advice += f" Or name one of {', '.join(map(repr, others[:6]))} as the height."
    are_dates = any(":" in text for text in times.texts[:100])
    spec = times.title.removeprefix("column ")
    unit_advice = None if are_dates else f"give flight_columns={{'time': '{spec} ({{}})'}}."
    time_name = f"the time, {times.title!r},"
    if (column := header.columns.get("time")) and column.program and column.unit:
        time_name += f" read in {column.unit} as {column.program} writes it,"
    return RowSource(
        str(times.path),
        error,
        lambda row: f"line {times.lines[row]}",
        time_name,
        unit_advice,
        height_advice,
    )


def _from_station(
    axes: list[Cells], rows: Array, coordinates: Array, station: Station | None
) -> Array:
    """Convert latitudes, longitudes and heights to metres east, north and up from the station."""
    if not len(rows):
        return coordinates
    for cells, values, limit_deg in zip(axes, coordinates.T, (90, 360), strict=False):
        if (beyond := np.abs(values) > limit_deg).any():
            advice = "Is it in decimal degrees?"
            if np.abs(coordinates[:, :2]).max() > 1e6:
                advice = (
                    "If it is degrees × 10⁷, the height is likely in mm: give flight_columns="
                    "{'latitude': '(e7)', 'longitude': '(e7)', 'height': '(mm)'}."
                )
            raise cells.error(rows[np.argmax(beyond)], f"is beyond ±{limit_deg}°. {advice}")
    if station is None:
        problem = "the flight is not local, so give station=(latitude, longitude, height_m)."
        raise line_error(axes[0].path, axes[0].lines[rows[0]], problem)
    return east_north_up_m(coordinates, station)
