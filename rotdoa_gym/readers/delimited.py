"""Flight logs as delimited text: find the header and the separator, and pick out the columns."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np

from rotdoa_gym.files import line_error
from rotdoa_gym.readers.cells import Cells
from rotdoa_gym.readers.columns import GEODETIC, LOCAL, Column, find_columns

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN_LINES = 200
_LONGEST_HEADER = 20_000


def read_delimited(
    path: Path, text: str, named: Mapping[str, str], prefer_local: bool
) -> dict[str, Cells]:
    """The cells of each role: time, three of position, and perhaps `fix`."""
    lines = text.split("\n")
    header_line, separator, titles, columns = _find_header(path, lines, named, prefer_local)
    indices = [column.index for column in columns.values()]
    pick, numbers = itemgetter(*indices), []
    picked: list[tuple[str, ...]] = []
    width = usual_width = max(indices) + 1
    for line, row in _rows(path, lines[header_line:], separator, header_line):
        if not row or row[0].lstrip().startswith("#") or row == titles:
            continue
        if len(row) > len(titles) and "".join(row[len(titles) :]).strip():
            problem = (
                f"{len(row)} cells under {len(titles)} titles. Does a value hold the separator?"
            )
            raise line_error(path, line, problem)
        if len(row) < usual_width and len(row) <= width:
            if len(row) == 1 and len(re.findall(r"\d[\t;,|]-?\d", row[0])) < 2:
                continue  # A note, or a time with no fix
            if (
                any(index < len(row) and row[index].strip() for index in indices[1:])
                or len(row) == 1
            ):
                raise line_error(
                    path,
                    line,
                    f"the row has only {len(row)} of {len(titles)} cells. Is it cut off?",
                )
            continue
        if not picked:
            usual_width = min(len(row), len(titles))
        picked.append(pick(row))
        numbers.append(line)
    result, line_numbers = {}, np.array(numbers, int)
    for place, (role, column) in enumerate(columns.items()):
        try:
            scale = column.scale(role)
        except ValueError as error:
            raise line_error(path, header_line, str(error)) from None
        result[role] = Cells(
            path, column.title.strip(), [row[place] for row in picked], line_numbers, scale
        )
    return result


def _rows(
    path: Path, lines: Sequence[str], separator: str, lines_before: int
) -> Iterator[tuple[int, list[str]]]:
    stripped = (line.strip().replace("\t", " ") for line in lines) if separator == " " else lines
    reader = csv.reader(stripped, delimiter=separator, skipinitialspace=True)
    last_line = 0
    try:
        for row in reader:
            if reader.line_num - last_line > 1 and not lines[reader.line_num - 1].count('"') % 2:
                raise csv.Error("a quote is never closed")
            yield lines_before + last_line + 1, row
            last_line = reader.line_num
    except csv.Error as error:
        raise line_error(path, lines_before + last_line + 1, f"{error}.") from None


def _titles(line: str, separator: str) -> list[str]:
    line = line.lstrip("#% ")
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.strip()).replace("\t", " ")
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _find_header(
    path: Path, lines: Sequence[str], named: Mapping[str, str], prefer_local: bool
) -> tuple[int, str, list[str], dict[str, Column]]:
    frames = [LOCAL, GEODETIC] if prefer_local else [GEODETIC, LOCAL]
    frames = [frame for frame in frames if set(named) <= {*frame, "fix"}] or frames
    nearest: tuple[int, int, list[str], list[str]] = (0, 1, [], [])
    for line, text in enumerate(lines[:_HEADER_WITHIN_LINES], 1):
        for separator in _SEPARATORS if len(text) < _LONGEST_HEADER else ():
            titles = _titles(text, separator)
            # A sentence that mentions the columns is a title, and no header.
            if separator == " " and re.search(r"[,;|]", text):
                continue
            found = find_columns(titles, named) if len(titles) > 1 else {}
            for frame in frames:
                missing = [role for role in frame if role not in found]
                if not missing:
                    roles = [*frame, "fix"] if "fix" in found else frame
                    return (
                        line,
                        separator,
                        titles,
                        {r: _only(path, line, r, found[r]) for r in roles},
                    )
                if 4 - len(missing) > nearest[0]:
                    nearest = (4 - len(missing), line, missing, titles)
    raise _no_header(path, named, *nearest[1:])


def _only(path: Path, line: int, role: str, columns: list[Column]) -> Column:
    if len(columns) > 1:
        titles = " and ".join(repr(column.title) for column in columns)
        raise line_error(
            path, line, f"{titles} could each be the {role}. Choose with flight_columns."
        )
    return columns[0]


def _no_header(
    path: Path, named: Mapping[str, str], line: int, missing: list[str], titles: list[str]
) -> ValueError:
    if not missing:
        problem = "found no header with time and latitude, longitude, height, or time and x, y, z."
        return line_error(path, line, f"{problem} Name the columns with flight_columns.")
    wanted = ", ".join(f"{role} ({named[role]!r})" if role in named else role for role in missing)
    return line_error(
        path,
        line,
        f"no column for {wanted} among {', '.join(map(repr, titles[:30]))}. "
        f"Name it with flight_columns={{{missing[0]!r}: 'its title'}}.",
    )
