"""A flight log of any supported kind, as times and positions from the station."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.files import line_error, read_text
from rotdoa_gym.readers.cells import Cells, check_one_decimal_mark, numbers, times_s
from rotdoa_gym.readers.columns import GEODETIC, LOCAL
from rotdoa_gym.readers.delimited import read_delimited
from rotdoa_gym.readers.geodesy import Station, east_north_up_m
from rotdoa_gym.readers.gpx import read_gpx

LIMIT_MB = 500
_NO_FIX = {"0", "0.0", "no", "none", "false", "no fix", "nofix", "no_fix", "invalid", "v"}
# Past these, the station or a unit is surely wrong.
_FARTHEST_M = 500e3
_FASTEST_M_S = 1000.0


def read_flight(
    path: Path, station: Station | None = None, named: Mapping[str, str] | None = None
) -> tuple[Array, Array]:
    """Seconds from the first fix, shape (n,), and metres east, north and up, shape (n, 3)."""
    text = read_text(path, LIMIT_MB)
    if "<gpx" in text[:10_000].lower() or (path.suffix.lower() == ".gpx" and "<" in text):
        columns = read_gpx(path, text)
    else:
        columns = read_delimited(path, text, named or {}, prefer_local=station is None)
    geodetic = "latitude" in columns
    axes = [columns[role] for role in (GEODETIC if geodetic else LOCAL)[1:]]
    check_one_decimal_mark(axes)
    places = np.column_stack(
        [numbers(cells, geodetic and axis < 2) for axis, cells in enumerate(axes)]
    )
    has_fix = ~np.isnan(places).any(axis=1)
    if geodetic:  # Receivers write 0°, 0° while they have no fix.
        has_fix &= places[:, :2].any(axis=1)
    if "fix" in columns:
        has_fix &= np.array(
            [text.strip().lower() not in _NO_FIX for text in columns["fix"].texts], bool
        )
    rows, time_s = _in_time_order(columns["time"], np.flatnonzero(has_fix))
    if len(rows) < 2:
        last_line = text.rstrip().count("\n") + 1
        raise line_error(
            path, last_line, f"a flight needs two timed fixes, and this has {len(rows)}."
        )
    position_m = _from_station(axes, rows, places[rows], station) if geodetic else places[rows]
    _check_plausible(columns["time"], rows, time_s, position_m)
    return time_s - time_s[0], position_m


def _in_time_order(cells: Cells, rows: Array) -> tuple[Array, Array]:
    """The rows that have a time, and those times. Of rows with the same time, the first counts."""
    time_s = times_s(cells.only(rows))
    rows, time_s = rows[~np.isnan(time_s)], time_s[~np.isnan(time_s)]
    steps_s = np.diff(time_s, prepend=-np.inf)
    if (steps_s < 0).any():
        first = np.argmax(steps_s < 0)
        raise cells.error(
            rows[first], f"is {-steps_s[first]:g} s before the row above: time runs backwards."
        )
    return rows[steps_s > 0], time_s[steps_s > 0]


def _from_station(axes: list[Cells], rows: Array, places: Array, station: Station | None) -> Array:
    for cells, values, limit_deg in zip(axes, places.T, (90, 360), strict=False):
        if (beyond := np.abs(values) > limit_deg).any():
            raise cells.error(
                rows[np.argmax(beyond)], f"is beyond ±{limit_deg}°. Is it in decimal degrees?"
            )
    if station is None:
        problem = "the flight is not local, so give station=(latitude, longitude, height_m)."
        raise line_error(axes[0].path, axes[0].lines[rows[0]], problem)
    return east_north_up_m(places, station)


def _check_plausible(times: Cells, rows: Array, time_s: Array, position_m: Array) -> None:
    range_m = np.linalg.norm(position_m, axis=1)
    if (far := range_m > _FARTHEST_M).any():
        problem = f"this fix is {range_m[far][0] / 1000:.0f} km from the station. Check both."
        raise line_error(times.path, times.lines[rows[np.argmax(far)]], problem)
    speed_m_s = np.median(np.linalg.norm(np.diff(position_m, axis=0), axis=1) / np.diff(time_s))
    if speed_m_s > _FASTEST_M_S:
        problem = f"cannot be in seconds: the UAV would fly at {speed_m_s:.0f} m/s."
        raise times.error(rows[0], f"{problem} Give the unit, or write dates as ISO text.")
