"""A recorded flight, from a file or from arrays, and the checks that it could have been flown."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.physics.flight import Knot, path_knots
from rotdoa_gym.readers.outliers import MIN_LEAP_M, outliers

MAX_FIXES = 20_000_000
# Past these, the station or a unit is surely wrong.
_MAX_RANGE_M = 500e3
_MAX_SPEED_M_S = 1000.0
_MAX_STATIONARY_S, _STATIONARY_M_S = 2 * 86_400, 0.1
# And past these, likely.
_MAX_HEIGHT_M = 10e3
_SPARSE_INTERVAL_S = 10
_MAX_GAP_S = 600
_FAST_M_S, _FAST_CLIMB_M_S, _HARD_M_S2 = 340.0, 60.0, 30.0
_ZIGZAG_M_S, _ZIGZAG_RATIO = 5.0, 1.5
_DEGREES_A_SECOND = 1e-3  # About 100 m/s
_UNDER_M, _FAR_UNDER_M, _UNDER_SHARE = 2.0, 30.0, 0.25  # On the ground, a height wanders by 2 m.


@dataclass(frozen=True, eq=False, repr=False)
class Flight:
    """A flight: seconds from its first fix, (n,), and metres east, north and up, (n, 3)."""

    time_s: Array
    position_m: Array
    source: str
    cautions: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.time_s, self.position_m))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Flight) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self.time_s)} fixes over {self.time_s[-1]:g} s, sha256 {self.digest}>"

    @cached_property
    def digest(self) -> str:
        rows = np.column_stack([self.time_s, self.position_m])
        return hashlib.sha256(rows.astype("<f8").tobytes()).hexdigest()

    @cached_property
    def knots(self) -> Records[Knot]:
        return path_knots(self.time_s, self.position_m)

    def summary(self) -> str:
        range_m, up_m = np.linalg.norm(self.position_m, axis=1), self.position_m[:, 2]
        return (
            f"Read {self.source}: {len(range_m):,} fixes over {self.time_s[-1]:,.1f} s, range "
            f"{range_m.min():,.0f} to {range_m.max():,.0f} m, height {up_m.min():,.0f} to "
            f"{up_m.max():,.0f} m above the station."
        )


@dataclass(frozen=True)
class RowSource:
    """The file or arrays that a flight's rows came from, as a message must name them."""

    name: str
    error: Callable[[int, str], InputError]  # From a row's index and a problem
    locate: Callable[[int], str]  # From a row's index to its name, such as "line 7"
    time_name: str
    # How to give the time another unit, which goes in the braces; or None if the times are dates.
    unit_advice: str | None
    height_advice: str


def flight_from(time_s: Array, position_m: Array, origin: RowSource, source: str) -> Flight:
    """Make and check a flight. Rows with a NaN are left out, as are those that repeat a time."""
    has_fix = np.isfinite(position_m).all(axis=1)
    rows = np.flatnonzero(has_fix & np.isfinite(time_s))
    steps_s = np.diff(time_s[rows], prepend=-np.inf)
    if (steps_s < 0).any():
        first = np.argmax(steps_s < 0)
        problem = f"is {-steps_s[first]:g} s before the row above: time runs backwards."
        raise origin.error(rows[first], f"{origin.time_name} {problem}")
    kept, total = rows[steps_s > 0], len(time_s)
    if len(kept) < 2 <= len(rows):
        problem = f"{origin.time_name} never changes, in {len(rows)} fixes. Export it with times."
        raise origin.error(rows[-1], problem)
    if len(kept) < 2:
        raise origin.error(total - 1, f"a flight needs two timed fixes, and this has {len(kept)}.")
    is_outlier = outliers(time_s[kept], position_m[kept])
    wild, kept = kept[is_outlier], kept[~is_outlier]
    flight = Flight(time_s[kept] - time_s[kept[0]], position_m[kept], source)
    if len(wild):
        places = ", ".join(map(origin.locate, wild[:10]))
        places += f" and {len(wild) - 10} more" if len(wild) > 10 else ""
        flight.cautions.append(
            f"{origin.name}, {places}: the fix leaps far from the rest of the flight, "
            "so it is left out."
        )
    if len(kept) < total / 2:
        counts = total - has_fix.sum(), has_fix.sum() - len(rows), len(rows) - len(kept) - len(wild)
        reasons = zip(counts, ("have no fix", "have no time", "repeat a time"), strict=True)
        why = ", ".join(f"{count:,} {reason}" for count, reason in reasons if count)
        flight.cautions.append(
            f"{origin.name}: only {len(kept):,} of {total:,} rows are used: {why}."
        )
    _check_position(flight, kept, origin)
    _check_speed(flight, kept[0], origin)
    _check_motion(flight, kept, origin)
    return flight


def _check_position(flight: Flight, rows: Array, origin: RowSource) -> None:
    """Refuse a flight that is impossibly far off, and warn of one that is too low or too high."""
    range_m, up_m = np.linalg.norm(flight.position_m, axis=1), flight.position_m[:, 2]
    if (far := range_m > _MAX_RANGE_M).any():
        is_high = abs(up_m[far][0]) > 0.999 * range_m[far][0]
        advice = "Is its height in mm?" if is_high and up_m[far][0] > 0 else "Check both."
        problem = f"this fix is {range_m[far][0] / 1000:.0f} km from the station. {advice}"
        raise origin.error(rows[np.argmax(far)], problem)
    under_share, depth_m = np.mean(up_m < -_UNDER_M), -up_m.min()
    if under_share > _UNDER_SHARE and depth_m > min(up_m.max(), _FAR_UNDER_M):
        flight.cautions.append(
            f"{origin.name}: {under_share:.0%} of the flight is below the station, by up to "
            f"{depth_m:,.0f} m. Unless the station stands that high, {origin.height_advice}"
        )
    if np.median(up_m) > _MAX_HEIGHT_M:
        flight.cautions.append(
            f"{origin.name}: the flight is {np.median(up_m) / 1000:.0f} km up. "
            "Is its height in mm or cm?"
        )


def _check_speed(flight: Flight, first_row: int, origin: RowSource) -> None:
    """Refuse or warn of speeds that point to a wrong unit of time, and warn of long gaps."""
    steps_s = np.diff(flight.time_s)
    speeds_m_s = np.linalg.norm(np.diff(flight.position_m, axis=0), axis=1) / steps_s
    median_m_s, upper_decile_m_s = np.quantile(speeds_m_s, [0.5, 0.9])
    if median_m_s > _MAX_SPEED_M_S:
        problem = (
            f"{origin.time_name} cannot be in that unit: the UAV would fly at {median_m_s:.0f} m/s."
        )
        advice = "Check its unit and the position's, or write dates as ISO text."
        if origin.unit_advice:
            advice += f" For seconds, {origin.unit_advice.replace('{}', 's')}"
        raise origin.error(first_row, f"{problem} {advice}")
    if upper_decile_m_s > _STATIONARY_M_S:
        gaps_s = steps_s[steps_s > max(_MAX_GAP_S, 100 * np.median(steps_s))]
        if gaps_s.sum() > flight.time_s[-1] / 2:
            flight.cautions.append(
                f"{origin.name}: most of its time has no fix, for up to {gaps_s.max():,.0f} s, and "
                "the UAV hardly moves there. Cut out one flight, or give start_s."
            )
        return
    step_s, length_s = np.median(steps_s), flight.time_s[-1]
    fitting = (
        unit
        for unit, scale in (("ms", 1e-3), ("us", 1e-6))
        if step_s * scale <= 2 or upper_decile_m_s / scale >= 0.5
    )
    unit = next(fitting, "ns")
    length = (
        f"{length_s / 86_400:,.0f} days" if length_s > _MAX_STATIONARY_S else f"{length_s:,.0f} s"
    )
    problem = f"the flight lasts {length} and hardly moves."
    if origin.unit_advice:
        problem += (
            f" {origin.time_name} is likely in {unit}: {origin.unit_advice.replace('{}', unit)}"
        )
    if length_s > _MAX_STATIONARY_S:
        raise origin.error(first_row, problem)
    if origin.unit_advice and step_s >= _SPARSE_INTERVAL_S:
        flight.cautions.append(f"{origin.name}: {problem}")


def _check_motion(flight: Flight, rows: Array, origin: RowSource) -> None:
    """Warn of motion that no UAV makes, with its likely cause."""
    position_m, steps_s = flight.position_m, np.diff(flight.time_s)
    velocity_m_s = np.diff(position_m, axis=0) / steps_s[:, None]
    level_m_s = np.median(np.linalg.norm(velocity_m_s[:, :2], axis=1))
    climb_m_s = np.median(np.abs(velocity_m_s[:, 2]))
    mean_level_m_s = _length_m(position_m[:, :2]) / flight.time_s[-1]
    could_be_degrees = (
        np.abs(position_m[:, :2]).max() <= 360 and np.ptp(position_m, 0)[:2].max() < 1
    )
    # The detour through every other fix, which is next to none on a smooth path.
    thinned_m = _length_m(np.vstack([position_m[::2], position_m[-1]]))
    detour_m = _length_m(position_m) - thinned_m
    changes_m_s = np.linalg.norm(np.diff(velocity_m_s, axis=0), axis=1)
    shorter_s = np.minimum(steps_s[:-1], steps_s[1:])
    is_jump = changes_m_s > np.maximum(
        MIN_LEAP_M / shorter_s, _HARD_M_S2 * (steps_s[:-1] + steps_s[1:]) / 2
    )
    if could_be_degrees and 0 < mean_level_m_s < _DEGREES_A_SECOND:
        problem = (
            "x and y hardly change, and look like degrees. If they are, name them as longitude and "
            "latitude, and give the station. Arrays must be in metres."
        )
    elif level_m_s > _FAST_M_S or climb_m_s > _FAST_CLIMB_M_S:
        problem = (
            f"the UAV flies at {level_m_s:.0f} m/s and climbs or falls at {climb_m_s:.0f} m/s. "
            "Check the units of its time and position."
        )
    elif detour_m > max(_ZIGZAG_M_S * flight.time_s[-1], (_ZIGZAG_RATIO - 1) * thinned_m):
        problem = "the flight zigzags. Does it mix two receivers or two UAVs? Keep the rows of one."
    elif is_jump.any():
        problem = (
            f"its velocity jumps by {changes_m_s[is_jump][0]:,.0f} m/s at "
            f"{origin.locate(rows[1 + is_jump.argmax()])}. Did the receiver lose its fix there, or "
            "the origin move? Remove those rows."
        )
    else:
        return
    flight.cautions.append(f"{origin.name}: {problem}")


def _length_m(position_m: Array) -> float:
    return float(np.linalg.norm(np.diff(position_m, axis=0), axis=1).sum())


def flight_from_arrays(name: str, given: object) -> Flight:
    wanted = f"{name} must be a path, or (time_s, position_m) of shapes (n,) and (n, 3)"
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputTypeError(f"{wanted}, not {type(given).__name__}.")
    try:
        times = np.asarray(given[0])
        if times.dtype.kind in "Mm":
            times = (times - np.nanmin(times)) / np.timedelta64(1, "s")
        time_s, position_m = (
            np.asarray(each).astype(float, casting="same_kind") for each in (times, given[1])
        )
    except (TypeError, ValueError):
        raise InputTypeError(f"{wanted}, both of real numbers.") from None
    if time_s.ndim != 1 or position_m.shape != (len(time_s), 3):
        hint = " Transpose position_m." if position_m.shape == (3, *time_s.shape) else ""
        raise InputError(f"{wanted}, not {time_s.shape} and {position_m.shape}.{hint}")
    if len(time_s) > MAX_FIXES:
        raise InputError(f"{name} has {len(time_s):,} rows, past the limit of {MAX_FIXES:,}.")
    origin = RowSource(
        name,
        lambda row, problem: InputError(f"{name}, row {max(row, 0)}: {problem}"),
        lambda row: f"row {row}",
        "time_s",
        "convert it from {} to seconds.",
        "check that position_m is east, north and up from it, and not north, east and down.",
    )
    return flight_from(time_s, position_m, origin, "the flight's arrays")
