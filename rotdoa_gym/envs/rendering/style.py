"""The look that all plots share. Matplotlib is imported at the first one."""

from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import numpy as np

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


# Okabe and Ito's colours, with a marker each so that a grey print still reads.
_STYLES = {
    "fa-root-music": ("#999999", "x"),
    "rr-root-music": ("#E69F00", "^"),
    "pri": ("#56B4E9", "v"),
    "pri-igss": ("#0072B2", "o"),
    "pri-igss-printed": ("#CC79A7", "d"),
    "adaptive": ("#009E73", "s"),
    "two-face": ("#332288", "D"),
    "ppo": ("#D55E00", "*"),
    "random": ("#555555", "."),
    "hold": ("#999999", "x"),
    "pri-follow": ("#0072B2", "o"),
    "predictive": ("#009E73", "s"),
    "spin": ("#E69F00", "^"),
    "greedy": ("#56B4E9", "v"),
    "planner": ("#009E73", "s"),
    "paper": ("#0072B2", "o"),
    "hand-written": ("#009E73", "s"),
}
_FALLBACK_STYLES = (
    ("#882255", "P"),
    ("#117733", "X"),
    ("#999933", "h"),
    ("#44AA99", "p"),
    ("#AA4499", "<"),
)
BOUND_STYLE: Style = {"color": "black", "linestyle": "--", "linewidth": 1.1}


def style_of(policy: str, place: int = 0) -> Style:
    colour, marker = _STYLES.get(policy.lower(), _FALLBACK_STYLES[place % len(_FALLBACK_STYLES)])
    return {"color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.4}


def escape_label(text: str) -> str:
    """Escape a user's text for a label: Matplotlib takes $ for mathematics, and hides a first _."""
    return ("\u200b" if text.startswith("_") else "") + encodable(text).replace("$", r"\$")


def new_figure(
    rows: int, columns: int, inches: tuple[float, float], title: str, **ratios: tuple[float, ...]
) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    figure.suptitle(escape_label(title), fontsize=10, wrap=True)
    panels = list(np.ravel(figure.subplots(rows, columns, squeeze=False, gridspec_kw=ratios)))
    for axes in panels:
        axes.grid(alpha=0.3)
    return figure, panels


def legend_below(figure: "Figure", axes: "Axes", columns: int = 4) -> None:
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns, frameon=False
    )


def save_figure(figure: "Figure", *paths: Path) -> None:
    for path in paths:
        with atomic_write(path) as scratch:
            figure.savefig(scratch, dpi=130)


def require_picture(flag: str, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{flag} takes a .png, .pdf or .svg file, not {path}.")
