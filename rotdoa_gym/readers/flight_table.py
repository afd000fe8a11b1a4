"""A flight log as delimited text: find its header, and pick out its columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import foreign_file_error, line_error
from rotdoa_gym.readers.cells import Cells
from rotdoa_gym.readers.columns import GEODETIC, LOCAL, Column, by_number, find_columns, find_flags
from rotdoa_gym.readers.delimited import Header, possible_headers, rows_under, split
from rotdoa_gym.readers.programs import FLAGS, RECEIVER, SATELLITES, Flag

_SAMPLED_ROWS = 50


@dataclass(frozen=True)
class FlightHeader(Header):
    columns: dict[str, Column]


def read_table(
    path: Path, text: str, named: Mapping[str, str], prefer_local: bool
) -> tuple[FlightHeader, dict[str, Cells], list[tuple[Flag, Cells]]]:
    """Read the header, and the cells of each role: time, three of position, and perhaps `fix`.

    The last result is the cells of the program's flags of validity.
    """
    lines = text.split("\n")
    header = _find_header(path, lines, named, prefer_local)
    indices = [index for column in header.columns.values() for index in column.indices]
    flags = [
        (flag, index)
        for flag in (*FLAGS, SATELLITES, RECEIVER)
        for index in find_flags(header.titles, flag)
    ]
    picked, line_numbers = _picked_rows(path, lines, header, indices, [each[1] for each in flags])
    result, places = {}, iter(range(len(indices) + len(flags)))

    def next_texts() -> list[str]:
        return list(map(itemgetter(next(places)), picked))

    for role, column in header.columns.items():
        try:
            scale = column.scale(role)
        except InputError as error:
            raise line_error(path, max(header.line, 1), str(error)) from None
        parts = [next_texts() for _ in column.indices]
        texts = parts[0] if len(parts) == 1 else list(map(_date_and_time, *parts))
        result[role] = Cells(path, column.title.strip(), texts, line_numbers, scale)
        sharing = [
            other for other, each in header.columns.items() if each.indices == column.indices
        ]
        if len(sharing) > 1:
            result[role] = result[role].part(sharing.index(role), sharing)
    flagged = [
        (flag, Cells(path, header.titles[index].strip(), next_texts(), line_numbers))
        for flag, index in flags
    ]
    return header, result, flagged


def _date_and_time(*parts: str) -> str:
    return " ".join(part.strip() for part in parts) if parts[-1].strip() else ""


def _picked_rows(
    path: Path, lines: Sequence[str], header: Header, indices: list[int], optional: list[int]
) -> tuple[list[tuple[str, ...]], Array]:
    titles, pick, numbers = header.titles, itemgetter(*indices, *optional), []
    picked: list[tuple[str, ...]] = []
    has_rows = False
    width = usual_width = max(indices) + 1
    for line, row in rows_under(path, lines, header):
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
            row = [""] * len(titles)
        elif not has_rows:
            has_rows = True
            usual_width = min(len(row), len(titles))
        picked.append(pick(row if len(row) >= len(titles) else row + [""] * len(titles)))
        numbers.append(line)
    return picked, np.array(numbers, int)


def _is_whole(lines: Sequence[str], first: int, separator: str, index: int) -> bool:
    """Whether no cell of this column has a fraction, in a sample of the lines from `first` on."""
    sample = lines[first :: (len(lines) - first) // _SAMPLED_ROWS + 1]
    cells = ("".join(split(line, separator)[index : index + 1]) for line in sample)
    return not any(map(_has_fraction, cells))


def _has_fraction(cell: str) -> bool:
    try:
        return float(cell.replace(",", ".")) % 1 > 0
    except ValueError:
        return bool(re.search(r"\d:\d", cell))


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a row is mostly numbers, and not the 0, 1, 2, … that pandas writes for no titles."""
    numeric = sum(bool(re.match(r"\s*[-+]?\.?\d", cell)) for cell in cells)
    counts_up = [cell for cell in cells if cell] == list(map(str, range(sum(map(bool, cells)))))
    return numeric >= max(3, sum(map(bool, cells)) / 2) and not counts_up


def _find_header(
    path: Path, lines: Sequence[str], named: Mapping[str, str], prefer_local: bool
) -> FlightHeader:
    frames = [LOCAL, GEODETIC] if prefer_local else [GEODETIC, LOCAL]
    frames = [frame for frame in frames if set(named) <= {*frame, "fix", "frame"}] or frames
    frames = [LOCAL] if "frame" in named else frames
    numbered = sum(map(by_number, named.values())) >= 4
    nearest: tuple[int, int, list[str], list[str]] = (0, 1, [], [])
    above: dict[str, list[str]] = {}
    for line, separator, titles in map(astuple, possible_headers(lines)):
        if numbered != _is_data(titles):
            above[separator] = titles
            continue
        if numbered:  # The titles, if the line above has any, may still state units.
            line, count = line - 1, len(titles)
            titles = above[separator] if len(above.get(separator, ())) == count else []
            titles = titles or [f"column {number + 1}" for number in range(count)]
        found = find_columns(titles, named, partial(_is_whole, lines, line, separator))
        for frame in frames:
            missing = [role for role in frame if role not in found]
            if not missing:
                roles = [*frame, "fix"] if "fix" in found else frame
                columns = {role: _only(path, line, role, found[role]) for role in roles}
                return FlightHeader(line, separator, titles, columns)
            if 4 - len(missing) > nearest[0]:
                nearest = (4 - len(missing), max(line, 1), missing, titles)
    raise _no_column(path, named, *nearest[1:]) if nearest[0] else _no_header(path, lines)


def _only(path: Path, line: int, role: str, columns: list[Column]) -> Column:
    if len(columns) > 1:
        titles = " and ".join(f"{each.title!r} (column {each.indices[0] + 1})" for each in columns)
        raise line_error(
            path, line, f"{titles} could each be the {role}. Choose with flight_columns."
        )
    return columns[0]


def _no_header(path: Path, lines: Sequence[str]) -> InputError:
    candidates = list(map(astuple, possible_headers(lines)))
    line, separator, cells = next((each for each in candidates if _is_data(each[2])), (1, "", []))
    above = [each for each in candidates if each[0] < line and each[1] == separator]
    if above and len(above[-1][2]) == len(cells) and not above[-1][2][-1].isdecimal():
        line, _, cells = above[-1]
    row = ", ".join(f"{number}: {cell.strip()[:30]}" for number, cell in enumerate(cells[:20], 1))
    advice = (
        "We read GPX, and delimited text, but found no header with time and latitude, longitude, "
        "height, or time and x, y, z. Give the columns by title or by number, from 1, as in "
        "flight_columns={'time': 1, 'x': 2, 'y': 3, 'z': 4}."
    )
    advice += f" This row has {row}." if row else ""
    return foreign_file_error(path, line, lines[line - 1], advice)


def _no_column(
    path: Path, named: Mapping[str, str], line: int, missing: list[str], titles: list[str]
) -> InputError:
    wanted = ", ".join(f"{role} ({named[role]!r})" if role in named else role for role in missing)
    return line_error(
        path,
        line,
        f"no column for {wanted} among {', '.join(map(repr, titles[:30]))}. "
        f"Name it with flight_columns={{{missing[0]!r}: 'its title'}}, or by its number from 1.",
    )
