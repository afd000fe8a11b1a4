"""Changing a figure to fit one column of a paper, where a caption stands in for its title."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMN_IN, TEXT_PT = 3.5, 8
_MOST_STACKED = 4  # More panels stand in pairs.
_HEIGHT_IN, _PAIRED_HEIGHT_IN, _LEGEND_ROW_IN = 2.1, 1.5, 0.17
_TICKS_IN = 0.4  # Of a panel's height, for its ticks and its label
_Y_LABELS_IN = 0.6  # Of its width, likewise
_LINE_SCALE = 0.75
_LETTERS_PER_IN = 16
_PAPERS_NAMES = {
    "fa-root-music": "FA-Root-MUSIC",
    "rr-root-music": "RR-Root-MUSIC",
    "pri": "PRI",
    "pri-igss": "PRI-IGSS",
    "pri-igss-printed": "PRI-IGSS as printed",
    "pri-follow": "PRI-follow",
    "ppo": "PPO",
}


def _papers_name(label: str) -> str:
    """A label that is a method's name, or begins with one, in the paper's spelling."""
    name = re.split("[,:]", label, maxsplit=1)[0]
    return _PAPERS_NAMES.get(name, name) + label[len(name) :]


def wrapped_to_width(text: str, inches: float, points: float = TEXT_PT) -> str:
    """Break a text into lines that are no wider than this, in letters of this size."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, lines = FontProperties(size=points), [text]
    for letters in range(round(_LETTERS_PER_IN * inches * TEXT_PT / points), 0, -1):
        lines = textwrap.wrap(text, letters, break_on_hyphens=False)
        sizes = (text_to_path.get_text_width_height_descent(line, font, False) for line in lines)
        if all(width <= 72 * inches for width, _, _ in sizes):
            break
    return "\n".join(lines)


def share_x_axis(panels: Sequence["Axes"], columns: int) -> None:
    """If the panels all have one x axis, label it under the lowest of each column alone."""
    if len({(axes.get_xlabel(), axes.get_xlim()) for axes in panels}) == 1:
        for axes in panels[:-columns]:
            axes.xaxis.label.set_visible(False)
            axes.tick_params(which="both", labelbottom=False)


def fit_to_column(figure: "Figure") -> None:
    figure.suptitle("").set_visible(False)
    colour_bars = [axes for axes in figure.axes if axes.get_subplotspec() is None]
    panels, columns, heights_in = _new_layout([a for a in figure.axes if a not in colour_bars])
    grid = figure.add_gridspec(len(heights_in), columns, height_ratios=heights_in)
    for place, axes in enumerate(panels):
        axes.set_subplotspec(grid[place])
        _restyle(axes, COLUMN_IN / columns, heights_in[place // columns])
    share_x_axis(panels, columns)
    for axes in colour_bars:
        _restyle(axes, COLUMN_IN, heights_in[0])
    legend_rows = _move_legend_below(figure)
    upright = [each for each in panels[-1].get_xticklabels() if each.get_rotation() == 90]
    ticks_in = max((len(each.get_text()) for each in upright), default=0) / _LETTERS_PER_IN
    height_in = sum(heights_in) + ticks_in + _LEGEND_ROW_IN * legend_rows
    figure.set_size_inches(COLUMN_IN, height_in + 0.2)


def _new_layout(panels: Sequence["Axes"]) -> tuple[list["Axes"], int, list[float]]:
    """The panels in their new order, the count of columns, and each row's height."""
    grid = panels[0].get_gridspec()
    ratios = np.ravel(grid.get_height_ratios()).tolist() if grid else [1]
    if grid and len(set(ratios)) > 1:  # Each column is one plot in parts, which stay together.
        stacks = [axes for first in range(grid.ncols) for axes in panels[first :: grid.ncols]]
        heights_in = [_HEIGHT_IN * (0.2 + 0.7 * ratio / max(ratios)) for ratio in ratios]
        return stacks, 1, heights_in * grid.ncols
    if len(panels) <= _MOST_STACKED:
        return list(panels), 1, [_HEIGHT_IN] * len(panels)
    return list(panels), 2, [_PAIRED_HEIGHT_IN] * math.ceil(len(panels) / 2)


def _restyle(axes: "Axes", width_in: float, height_in: float) -> None:
    from matplotlib.text import Text

    axes.set_title(wrapped_to_width(_papers_name(axes.get_title()), width_in))
    axes.set_xlabel(wrapped_to_width(axes.get_xlabel(), width_in - _Y_LABELS_IN))
    axes.set_ylabel(wrapped_to_width(axes.get_ylabel(), height_in - _TICKS_IN))
    labels = [label.get_text() for label in axes.get_yticklabels()]
    if (names := list(map(_papers_name, labels))) != labels:
        axes.set_yticks(axes.get_yticks(), names)
    axes.tick_params(which="both", labelsize=TEXT_PT)
    for text in axes.findobj(Text):
        text.set_fontsize(TEXT_PT)
    for line in axes.lines:
        line.set_linewidth(_LINE_SCALE * line.get_linewidth())
        line.set_markersize(_LINE_SCALE * line.get_markersize())


def _move_legend_below(figure: "Figure") -> int:
    """Replace every legend by one under the panels, and return its lines of text."""
    entries = {}
    for legend in [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]:
        for handle, text in zip(legend.legend_handles, legend.texts, strict=True):
            if handle:
                entries[_papers_name(" ".join(text.get_text().split()))] = handle
        legend.remove()
    if not entries:
        return 0
    columns = 2 if max(map(len, entries)) <= 22 else 1
    labels = [wrapped_to_width(label, COLUMN_IN - 0.7) for label in entries]
    figure.legend(
        list(entries.values()),
        labels,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=TEXT_PT,
        handlelength=2.6,
        columnspacing=0.8,
    )
    return math.ceil(sum(1 + label.count("\n") for label in labels) / columns)
