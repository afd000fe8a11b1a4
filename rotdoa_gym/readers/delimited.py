"""Delimited text as people save it: with any separator, and lines above its titles."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rotdoa_gym.files import foreign_file_error, line_error, read_text
from rotdoa_gym.readers.cells import Cells
from rotdoa_gym.readers.units import is_unit

_SEPARATORS = ("\t", ";", ",", "|", " ")
_TITLES_WITHIN_LINES = 200
_LONGEST_TITLES = 20_000
_COMMENT = re.compile(r"\s*[#%](?!N/A|[A-Z/0]+[!?])")  # A spreadsheet's #N/A or #REF! is a cell.


@dataclass(frozen=True)
class Header:
    line: int  # The rows begin after it.
    separator: str
    titles: list[str]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, without any mark of a comment before them."""
    line = line[:_LONGEST_TITLES].lstrip("#% " if is_comment(line) else " ")
    if separator == " ":
        line = re.sub(r"(?<![)\]])\s+(?=[(\[])", "", line.strip()).replace("\t", " ")
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def possible_headers(lines: Sequence[str]) -> Iterator[Header]:
    """Each of the first lines, split by each separator that gives it several cells."""
    for line, text in enumerate(lines[:_TITLES_WITHIN_LINES], 1):
        for separator in _SEPARATORS if len(text) < _LONGEST_TITLES else ():
            # A sentence that mentions the columns is no header.
            is_prose = separator == " " and re.search(r"[;|]|,(?!\d)|(?<!\d),", text)
            if not is_prose and len(cells := split(text, separator)) > 1:
                yield _with_units(Header(line, separator, cells), lines)


def _with_units(header: Header, lines: Sequence[str]) -> Header:
    """Add to the titles any row of units that stands right under them."""
    below = "".join(lines[header.line : header.line + 1])
    cells = (cell.strip() for cell in split(below, header.separator))
    units = ["" if cell == "-" else cell for cell in cells]  # A dash stands for no unit.
    if not below.strip(f" {header.separator}") or len(units) != len(header.titles):
        return header
    if not all(map(is_unit, filter(None, units))):
        return header
    pairs = zip(header.titles, units, strict=True)
    endings = ((title, f" ({unit.strip('()[]')})" if unit else "") for title, unit in pairs)
    titles = [title.removesuffix(ending) + ending for title, ending in endings]
    return Header(header.line + 1, header.separator, titles)


def rows_under(path: Path, lines: Sequence[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line's number. Comments and repeated titles are left out."""
    titles = header.titles
    for line, row in _rows(path, lines[header.line :], header.separator, header.line):
        if not row or is_comment(row[0]) or row == titles:
            continue
        if len(row) > len(titles) and "".join(row[len(titles) :]).strip():
            problem = (
                f"{len(row)} cells under {len(titles)} titles. Does a value hold the separator?"
            )
            raise line_error(path, line, problem)
        yield line, row


def read_columns(path: Path, titles: Sequence[str], limit_mb: int) -> dict[str, Cells]:
    """Read a table that has at least these titles. Each column goes by its title, in lower case."""
    lines = read_text(path, limit_mb).split("\n")
    for header in possible_headers(lines):
        names = [title.strip().lower() for title in header.titles]
        if set(titles) <= set(names):
            return dict(zip(names, cells_under(path, lines, header), strict=True))
    raise foreign_file_error(path, 1, lines[0], f"We read a table of {', '.join(titles)}.")


def cells_under(path: Path, lines: Sequence[str], header: Header) -> list[Cells]:
    """Each column's cells, without the blank rows."""
    rows = {line: row for line, row in rows_under(path, lines, header) if "".join(row).strip()}
    return [
        Cells(
            path, title, ["".join(row[at : at + 1]) for row in rows.values()], np.array(list(rows))
        )
        for at, title in enumerate(header.titles)
    ]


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
