"""An array's positions from a name such as "ring:16", or from a file of two columns."""

import csv
import math
import os
import re
from pathlib import Path

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import line_error, read_text
from rotdoa_gym.physics.arrays import MAX_ELEMENTS, ring_positions

_LIMIT_MB = 1
_SEPARATORS = (";", "\t", "|", ",", " ")
_RING = re.compile(r"\s*ring\s*:\s*(\d{1,9})\s*(?::\s*(\d+\.?\d*|\.\d+)\s*)?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"(?<![a-z])(m|mm|cm|(?:milli|centi)?met(?:re|er)s?|inch(?:es)?)(?![a-z])")
_INDEX_TITLE = re.compile(r"|#|id|no\.?|n|i|index|number|element|channel|antenna|unnamed: 0")


def named_positions(value: object) -> object:
    """The positions that a ring's name or a file's path stands for. Any other value is returned."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = checks.path("positions", value)
    if Path(text).expanduser().is_file():
        return read_positions(Path(text).expanduser())
    if ring := _RING.fullmatch(text):
        count = checks.integer("a ring's count of positions", int(ring[1]), 3, MAX_ELEMENTS)
        radius = checks.number("a ring's radius", float(ring[2]), 0.01, 1e9) if ring[2] else None
        return ring_positions(count, radius)
    raise InputError(
        f'positions={text!r} is no file, and no ring such as "ring:16", or "ring:16:3" for a '
        "radius of 3 wavelengths."
    )


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip().replace("\t", " ") if separator == " " else line
    reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
    cells = [cell.strip() for cell in next(reader, [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and all(_number(cell) is not None for cell in cells)


def read_positions(path: Path) -> Array:
    """Read each element's x and z, in wavelengths. Titles and an index are passed over."""
    lines = [line[:1000] for line in read_text(path, _LIMIT_MB).split("\n")]
    tables = ([_cells(line, separator) for line in lines] for separator in _SEPARATORS)
    table = max(tables, key=lambda rows: sum(map(_is_data, rows)))
    titles: list[str] = []
    rows: dict[int, list[str]] = {}
    for line, cells in enumerate(table, 1):
        if _is_data(cells):
            rows[line] = cells
        elif cells and not rows and _number(cells[0]) is None and not _lacks_cell(cells):
            titles = [cell.lower().lstrip("#% ") for cell in cells if cell != "#" or len(cells) > 3]
        elif cells and (_lacks_cell(cells) or not cells[0].startswith(("#", "%"))):
            raise line_error(path, line, f"{lines[line - 1][:60]!r} is not an element's x and z.")
    if not rows:
        raise InputError(f"{path} has no rows of just two numbers, an element's x and z.")
    if unit := _OTHER_UNIT.search(" ".join(titles)):
        raise InputError(f"{path} gives lengths in {unit[1]}. Divide them by the wavelength.")
    return _x_and_z(path, titles, rows)


def _lacks_cell(cells: list[str]) -> bool:
    """Whether a line is a row with a damaged x, such as #N/A, and no title or comment."""
    is_comment = re.fullmatch(r"[#%][\s\d.,+-]*", cells[0])
    return len(cells) == 2 and _number(cells[1]) is not None and not is_comment


def _x_and_z(path: Path, titles: list[str], rows: dict[int, list[str]]) -> Array:
    first, *others = rows.values()
    if not titles and first == ["0", "1"] and all("." in "".join(cells) for cells in others):
        raise line_error(path, min(rows), "0 and 1 may be titles. Write x and z, or 0.0 and 1.0.")
    for line, cells in rows.items():
        if len(cells) != len(first) or not all(math.isfinite(_number(c) or 0) for c in cells):
            raise line_error(path, line, f"{cells} are not {len(first)} finite numbers.")
    values = np.array([[_number(cell) for cell in cells] for cells in rows.values()], float)
    has_titles = len(titles) == len(first)
    counts = values[0, 0] in (0, 1) and np.all(np.diff(values[:, 0]) == 1)
    if len(first) == 3 and counts and has_titles and _INDEX_TITLE.fullmatch(titles[0]):
        values, titles = values[:, 1:], titles[1:]
    if values.shape[1] != 2:
        raise InputError(
            f"{path} has {values.shape[1]} columns. It needs just two, x and z, with a row for "
            "each element, since the array is flat."
        )
    is_swapped = has_titles and titles[1].startswith("x") and not titles[0].startswith("x")
    return values[:, ::-1] if is_swapped else values
