"""The look that all plots share. Matplotlib is imported at the first one."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from rotdoa_gym.envs.rendering.for_print import fit_to_column, wrapped_to_width
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import atomic_write, encodable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Style(TypedDict, total=False):
    color: str
    marker: str
    markersize: float
    markeredgecolor: str
    linestyle: str
    linewidth: float


# Okabe and Ito's colours, each with a marker and dashes so that a grey print still reads.
_STYLES = {
    "fa-root-music": ("#999999", "x", "-"),
    "rr-root-music": ("#E69F00", "^", "-."),
    "pri": ("#56B4E9", "v", ":"),
    "pri-igss": ("#0072B2", "o", "-"),
    "pri-igss-printed": ("#CC79A7", "d", "--"),
    "adaptive": ("#009E73", "s", "-."),
    "two-face": ("#332288", "D", "--"),
    "ppo": ("#D55E00", "*", ":"),
    "random": ("#555555", ".", "--"),
    "hold": ("#999999", "x", "-"),
    "pri-follow": ("#0072B2", "o", "-"),
    "predictive": ("#009E73", "s", "-."),
    "spin": ("#E69F00", "^", "--"),
    "greedy": ("#56B4E9", "v", ":"),
    "planner": ("#009E73", "s", "-."),
    "paper": ("#0072B2", "o", "-"),
    "hand-written": ("#009E73", "s", "-."),
}
_FALLBACK_STYLES = (
    ("#882255", "P"),
    ("#117733", "X"),
    ("#999933", "h"),
    ("#44AA99", "p"),
    ("#AA4499", "<"),
)
_FALLBACK_DASHES = ("--", "-", ":", "-.")  # With five markers, twenty lines all differ.
_VALUE_DASHES = ("-", "--", ":", "-.")
_LETTERS_PER_IN, _LEGEND_ROW_IN = 11, 0.22
BOUND_STYLE: Style = {"color": "black", "linestyle": "--", "linewidth": 1.1}


def style_of(policy: str, place: int = 0) -> Style:
    fallback = (
        *_FALLBACK_STYLES[place % len(_FALLBACK_STYLES)],
        _FALLBACK_DASHES[place % len(_FALLBACK_DASHES)],
    )
    colour, marker, dashes = _STYLES.get(policy.lower(), fallback)
    return Style(color=colour, marker=marker, linestyle=dashes, markersize=4.5, linewidth=1.4)


def distinct_styles(policies: Sequence[str]) -> dict[str, Style]:
    """Each policy's style. If its colour is taken, it gets a spare one while there are any."""
    styles: dict[str, Style] = {}
    for place, policy in enumerate(dict.fromkeys(policies)):
        style, taken = style_of(policy, place), {each["color"] for each in styles.values()}
        colours = [style["color"], *(each[0] for each in (*_FALLBACK_STYLES, *_STYLES.values()))]
        style["color"] = next((each for each in colours if each not in taken), colours[0])
        styles[policy] = style
    return styles


def dashes_and_marker(place: int) -> Style:
    return Style(linestyle=_VALUE_DASHES[place % 4], marker="os^Dv*P"[place % 7])


def escape_label(text: str) -> str:
    """Escape a user's text for a label: Matplotlib takes $ for mathematics, and hides a first _."""
    return ("\u200b" if text.startswith("_") else "") + encodable(text).replace("$", r"\$")


def new_figure(
    rows: int, columns: int, inches: tuple[float, float], title: str, **ratios: tuple[float, ...]
) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    title = textwrap.fill(title, int(_LETTERS_PER_IN * inches[0]), max_lines=4)
    figure.suptitle(escape_label(title), fontsize=10)
    panels = list(np.ravel(figure.subplots(rows, columns, squeeze=False, gridspec_kw=ratios)))
    for axes in panels:
        axes.grid(alpha=0.3)
    return figure, panels


def legend_below(figure: "Figure", axes: "Axes", columns: int = 4) -> None:
    """Put a legend under the figure, in as many of these columns as fit, and make room for it."""
    handles, labels = axes.get_legend_handles_labels()
    letters = int(_LETTERS_PER_IN * figure.get_figwidth())
    labels = [wrapped_to_width(label, figure.get_figwidth() - 0.8, 10) for label in labels]
    columns = min(columns, letters // (max(map(len, labels), default=0) + 8)) or 1
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    rows = math.ceil(sum(1 + label.count("\n") for label in labels) / columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_IN * (rows - 1))


def save_figure(figure: "Figure", *paths: Path) -> None:
    """Save a figure. For a PDF it is first changed to fit a paper, so those go last."""
    from matplotlib import rc_context

    pdfs = [path for path in paths if path.suffix.lower() == ".pdf"]
    for path in [path for path in paths if path not in pdfs] + pdfs:
        if pdfs and path == pdfs[0]:
            fit_to_column(figure)
        # Matplotlib's own Type 3 fonts fail IEEE's check, and 42 is TrueType.
        with rc_context({"pdf.fonttype": 42}), atomic_write(path) as scratch:
            figure.savefig(scratch, dpi=300 if path in pdfs else 130)


def require_picture(flag: str, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{flag} takes a .png, .pdf or .svg file, not {path}.")
