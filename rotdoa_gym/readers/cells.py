"""Cells of delimited text as numbers and times."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import line_error

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "no fix", "nofix"}
_HEMISPHERE = re.compile(r"([nsew]?)\s*([\d.]+)\s*°?\s*([nsew]?)")
_CLOCK = re.compile(r"(.*?)[\st]*(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)\s*(am|pm)?\s*(?:z|utc|gmt)?")
_PART = re.compile(r"(?:(?<!\S)[nsew])?[-+]?\d+\.?\d*\s*°?\s*(?:[nsew]\b)?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_DAY_S = 86_400


@dataclass(frozen=True)
class Cells:
    """One column's text, with the line of the file that each cell is on."""

    path: Path
    title: str
    texts: Sequence[str]
    lines: Array
    scale: float = 1.0

    def error(self, row: int, problem: str) -> InputError:
        text = self.texts[row].strip()[:60]
        return line_error(self.path, self.lines[row], f"{text!r} in {self.title!r} {problem}")

    def only(self, rows: Array) -> "Cells":
        """Select these rows."""
        texts = (
            self.texts
            if len(rows) == len(self.texts)
            else [self.texts[row] for row in rows.tolist()]
        )
        return Cells(self.path, self.title, texts, self.lines[rows], self.scale)

    def part(self, place: int, roles: Sequence[str]) -> "Cells":
        """Select one of the numbers that share each cell, as a latitude and a longitude may."""
        texts = []
        for row, text in enumerate(self.texts):
            parts = _PART.findall(text.replace(",", " " if "." in text else ".").lower())
            if len(parts) != len(roles) and text.strip().lower() not in {*_MISSING, "0"}:
                raise self.error(row, f"does not hold just the {' and the '.join(roles)}.")
            texts.append(parts[place] if len(parts) == len(roles) else "")
        return replace(self, texts=texts)

    def first_with(self, mark: str) -> int | None:
        if mark not in "".join(self.texts):
            return None
        return next(row for row, text in enumerate(self.texts) if mark in text)


def check_one_decimal_mark(columns: Sequence[Cells]) -> None:
    """Refuse points beside commas. One of them groups thousands, and we cannot tell which."""
    if any(cells.first_with(".") is not None for cells in columns):
        for cells in columns:
            if (row := cells.first_with(",")) is not None:
                problem = (
                    "has a comma, but other numbers have points. Save it with no thousands marks."
                )
                raise cells.error(row, problem)


def numbers(cells: Cells, is_angle: bool = False) -> Array:
    """Parse a column to seconds, degrees or metres. An empty cell is NaN."""
    values = np.array([_number(text, is_angle) for text in cells.texts], float)
    if np.isinf(values).any():
        raise cells.error(int(np.argmax(np.isinf(values))), "is not a number.")
    # With no other decimals, the mark may group thousands: in 987 beside 1,234, or in 1.804 feet.
    whole = values == np.floor(values)
    marked = np.flatnonzero(~whole & ~np.isnan(values))
    if not len(marked):
        return values * cells.scale
    sizes = np.abs(values[marked])
    is_beside_hundreds = sizes.max() * 10 < np.abs(values[whole]).max(initial=0) < 1000
    is_tiny = abs(cells.scale) < 1 and np.median(sizes) < 10
    if (is_beside_hundreds or is_tiny) and all(
        _GROUPED.fullmatch(cells.texts[row].strip()) for row in marked.tolist()
    ):
        raise cells.error(marked[0], "may have a thousands mark. Save the file without them.")
    return values * cells.scale


def is_number(text: str) -> bool:
    return bool(np.isfinite(_number(text, is_angle=False)))


def _number(text: str, is_angle: bool) -> float:
    """Parse a cell. A missing value is NaN, and one that is not a number is infinity."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        text = text.strip().lower().replace(",", ".")
    if text in _MISSING:
        return np.nan
    if is_angle and (match := _HEMISPHERE.fullmatch(text.removeprefix("-"))):
        negative = text.startswith("-") or match[1] + match[3] in ("s", "w")
        return (-1 if negative else 1) * _number(match[2], is_angle=False)
    return np.inf


def times_s(cells: Cells) -> Array:
    """Parse numbers, ISO dates or clock times to seconds from some origin. An empty cell is NaN."""
    filled = np.flatnonzero([text.strip().lower() not in _MISSING for text in cells.texts])
    result = np.full(len(cells.texts), np.nan)
    if len(filled):
        result[filled] = _reader_for(cells.texts[filled[0]].strip())(cells.only(filled))
    return result


def _reader_for(text: str) -> Callable[[Cells], Array]:
    if is_number(text):
        return _numeric_s
    return _iso_s if re.match(r"\d{4}-\d\d-\d\d[Tt ]\d\d|\d{8}[Tt]", text) else _clock_s


def _numeric_s(cells: Cells) -> Array:
    values = numbers(cells)
    if cells.scale == 1 and 1.9e13 < values[0] < 2.2e13:
        raise cells.error(
            0, "looks like a date with no separators. Write it as 2024-05-17T10:49:35."
        )
    while cells.scale == 1 and values[0] > 1e11:  # Unix time in ms, µs or ns: no date is this late.
        values = values / 1000
    return values


def _iso_s(cells: Cells) -> Array:
    result, first = np.empty(len(cells.texts)), None
    for row, text in enumerate(cells.texts):
        try:
            moment = datetime.fromisoformat(text.strip().upper().replace(" UTC", "Z"))
            first = first or moment
            result[row] = (moment - first).total_seconds()
        except ValueError:
            raise cells.error(row, "is not an ISO date and time, as the first row's is.") from None
        except TypeError:
            raise cells.error(
                row, "and the first row must both have a time zone, or neither."
            ) from None
    if (
        not (result % 60).any()
        and len(np.unique(result)) < len(result)
        and cells.texts[0].count(":") < 2
    ):
        raise cells.error(0, "has no seconds. Did a spreadsheet drop them?")
    return result


def _clock_s(cells: Cells) -> Array:
    """Parse times of day, each after a date in any spelling. The date itself is never parsed."""
    result, days, last_date, last_s = np.empty(len(cells.texts)), 0, None, 0.0
    for row, text in enumerate(cells.texts):
        match = _CLOCK.fullmatch(text.strip().lower()[:80])
        if not match:
            raise cells.error(row, "is not a number, an ISO date and time, or a time with seconds.")
        date, hour = match[1], int(match[2])
        hour = hour % 12 + 12 * (match[5] == "pm") if match[5] else hour
        clock_s = 3600 * hour + 60 * int(match[3]) + float(match[4].replace(",", "."))
        past_midnight = last_s - clock_s > _DAY_S - 3600 and (not date or date != last_date)
        if last_date not in (None, date) and not past_midnight:
            raise cells.error(
                row, "changes the date, whose order is ambiguous. Write it as 2024-05-17."
            )
        days += past_midnight
        result[row], last_date, last_s = days * _DAY_S + clock_s, date, clock_s
    return result


def every_number(cells: Cells) -> Array:
    """As `numbers`, where no cell may be blank."""
    values = numbers(cells)
    if np.isnan(values).any():
        raise cells.error(int(np.isnan(values).argmax()), "is not a number.")
    return values
