"""An array's positions from a name such as "ring:16", or from a file with columns of x and z."""

import math
import os
import re
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import foreign_file_error, line_error, read_text
from rotdoa_gym.physics.arrays import (
    PlanarArray,
    Positions,
    check_positions,
    check_shape,
    ring_positions,
    warn_of_grating_lobes,
)
from rotdoa_gym.physics.rig import MAX_POSITIONS
from rotdoa_gym.readers.cells import every_number, is_number
from rotdoa_gym.readers.delimited import (
    Header,
    cells_under,
    is_comment,
    possible_headers,
    split,
)

_LIMIT_MB = 1
_CLOSE = 0.1  # Half a wavelength is less than this in metres, from 1.5 GHz up.
_RING = re.compile(r"\s*ring\s*:\s*(\d{1,9})\s*(?::\s*(\d+\.?\d*|\.\d+)\s*)?", re.IGNORECASE)
# After a number, a unit is that number's. A lone m needs a sign that it is a unit.
_OTHER_UNIT = re.compile(
    r"(?<![\d.a-z])(?<!\d )(?:[mc]m|(?:milli|centi)?met(?:re|er)s?|inch(?:es)?|feet|ft)(?![a-z])"
    r"|(?:(?<=\bin )|(?<=\b[xyz] )|(?<=: )|(?<=[_(\[/]))m(?![a-z])"
)
_INDEX_TITLE = re.compile(r"|#|id|no\.?|n|i|index|number|element|channel|antenna|unnamed: 0")
_WHAT_IS_READ = "We read text with a row for each element, and columns of x and z in wavelengths."


def named_positions(value: object, most: int = MAX_POSITIONS) -> object:
    """The positions that a ring's name or a file's path stands for. Any other value is returned."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = checks.path("positions", value)
    if Path(text).is_file():
        return read_positions(Path(text))
    if ring := _RING.fullmatch(text):
        count = checks.integer("a ring's count of positions", int(ring[1]), 3, most)
        radius = checks.number("a ring's radius", float(ring[2]), 0.01, 1e9) if ring[2] else None
        return ring_positions(count, radius)
    raise InputError(
        f'positions={text!r} is no file, and no ring such as "ring:16", or "ring:16:3" for a '
        "radius of 3 wavelengths."
    )


def describe_file(given: object, positions: Positions | None) -> list[str]:
    """A line on what was read, if the argument `positions` was `given` as a file."""
    if not (
        positions and isinstance(given, str | os.PathLike) and Path(given).expanduser().is_file()
    ):
        return []
    width, height = np.ptp(positions, axis=0)
    return [f"{given}: {len(positions)} elements, over {width:.3g} × {height:.3g} wavelengths."]


def read_positions(path: Path, in_metres: bool = False) -> Array:
    """Read each element's x and z, which must be in wavelengths unless `in_metres`."""
    lines = read_text(path, _LIMIT_MB).split("\n")
    header = _find_header(path, lines)
    indices, columns = _x_and_z(path, header), cells_under(path, lines, header)
    positions = np.column_stack([every_number(columns[index]) for index in indices])
    heading = lines[: columns[0].lines[0] - 1]
    if header.line:  # Any row of units is among the titles.
        heading[header.line - 1] += " " + " ".join(header.titles)
    _require_unit(path, heading, in_metres)
    gaps = np.hypot(*(positions[:MAX_POSITIONS, None] - positions[:MAX_POSITIONS]).T)
    gap = np.median(np.min(gaps, axis=0, where=gaps > 0, initial=math.inf))
    if gap < _CLOSE and not in_metres:
        warnings.warn(
            f"{path} has elements only {gap:.2g} wavelengths apart, so it is probably in metres. "
            "If so, divide its lengths by the wavelength.",
            stacklevel=2,
        )
    return positions


def _find_header(path: Path, lines: list[str]) -> Header:
    """Find the titles above the first row. With none, the columns are titled by their numbers."""
    found = list(possible_headers(lines))
    first = _first_row(path, lines, found)
    above = [each for each in found if each.separator == first.separator and each.line < first.line]
    width = max(index for index, cell in enumerate(first.titles, 1) if cell.strip())
    header = Header(0, first.separator, [])
    for each in above:
        has_width = len(each.titles) >= width and not "".join(each.titles[width:]).strip()
        # A damaged row is no title. It is reported with the rows.
        if has_width and not any(re.search(r"^\W*\d|\.\d", cell) for cell in each.titles):
            is_better = len(_axes(each.titles)) >= len(_axes(header.titles))
            header = replace(each, titles=each.titles[:width]) if is_better else header
    if header.titles:
        return header
    line = first.line - 1
    while line and (not lines[line - 1].strip() or _may_be_row(lines[line - 1], first)):
        line -= 1
    # A column of labels gets no title, as an index has none.
    titles = [f"column {n}" * is_number(cell) for n, cell in enumerate(first.titles[:width], 1)]
    return Header(line, first.separator, titles)


def _first_row(path: Path, lines: list[str], found: list[Header]) -> Header:
    """The first line that is mostly numbers, split by the separator that gives the most of them."""
    rows, shares = [], defaultdict[str, float](float)
    for each in found:
        count, filled = sum(map(is_number, each.titles)), sum(map(bool, each.titles))
        if count > 1 and count >= filled / 2 and not is_comment(lines[each.line - 1]):
            rows.append(each)
            shares[each.separator] += count / filled
    if not rows:
        line, text = next(((n, text) for n, text in enumerate(lines, 1) if text.strip()), (1, ""))
        raise foreign_file_error(path, line, text, f"No rows of numbers follow. {_WHAT_IS_READ}")
    separator = max(shares, key=shares.__getitem__)
    first, *others = (each for each in rows if each.separator == separator)
    if first.titles == ["0", "1"] and all("." in "".join(each.titles) for each in others):
        raise line_error(path, first.line, "0 and 1 may be titles. Write x and z, or 0.0 and 1.0.")
    return first


def _may_be_row(line: str, first: Header) -> bool:
    """Whether a line above the `first` sound row is a damaged one, and not a title."""
    cells = split(line, first.separator)
    return is_number(line) or len(cells) == len(first.titles)


def _axes(titles: list[str]) -> list[tuple[str, int]]:
    """Each of x, y and z that is a word of a title, as in pos_x or posX, with its column."""
    words = (re.findall(r"[A-Z][a-z]*|[a-z]+", title) for title in titles)
    found = ({word.lower() for word in each} & set("xyz") for each in words)
    return sorted((min(axes), index) for index, axes in enumerate(found) if len(axes) == 1)


def _x_and_z(path: Path, header: Header) -> list[int]:
    """The columns titled with two axes, or else the only two that hold no index."""
    axes, titles = _axes(header.titles), header.titles
    indices = [index for _, index in axes] or list(range(len(titles)))
    if not axes and len(titles) == 3 and _INDEX_TITLE.fullmatch(titles[0].strip().lower()):
        indices = indices[1:]
    if len(indices) == 2 and len(dict(axes)) == len(axes):
        return indices
    if len(dict(axes)) == 1:
        missing = "z" if axes[0][0] == "x" else "x"
        problem = f"no column for {missing} among {', '.join(map(repr, titles))}."
    else:
        problem = f"it has {len(indices)} columns of positions, and the array must be flat."
    raise line_error(path, max(header.line, 1), f"{problem} {_WHAT_IS_READ}")


def _require_unit(path: Path, heading: list[str], in_metres: bool) -> None:
    """Refuse a file whose titles, or the lines above them, state another unit."""
    for line, text in reversed(list(enumerate(heading, 1))):
        if unit := _OTHER_UNIT.search(text.lower()):
            if in_metres and re.fullmatch(r"m|met(re|er)s?", unit[0]):
                return
            advice = "Convert them to metres." if in_metres else "Divide them by the wavelength."
            raise line_error(path, line, f"it gives lengths in {unit[0]}. {advice}")
        if not in_metres and re.search(r"in wavelengths|[(\[/]λ", text.lower()):
            return


def check_array(array_shape: object, positions: object, usual_shape: tuple[int, int]) -> Array:
    """Check the two arguments that give a flat array, and return its (L, 2) centred positions.

    A grid's elements are half a wavelength apart.
    """
    if positions is None:
        shape = check_shape("array_shape", usual_shape if array_shape is None else array_shape)
        checks.integer("the count of elements in array_shape", math.prod(shape), 4, MAX_POSITIONS)
        return PlanarArray(shape, 0.5).positions
    if array_shape is not None:
        raise InputError("positions stand in place of array_shape. Leave one out.")
    checked = check_positions("positions", named_positions(positions))
    warn_of_grating_lobes(checked)
    return PlanarArray(None, None, checked).positions
