"""A run's validation figures over its steps, as a table and a picture."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rotdoa_gym.envs.rendering.style import (
    escape_label,
    legend_below,
    new_figure,
    save_figure,
    style_of,
)
from rotdoa_gym.envs.scoring import Scoring
from rotdoa_gym.evaluation.plots import label_axis
from rotdoa_gym.evaluation.records import write_csv
from rotdoa_gym.evaluation.statistics import Figures
from rotdoa_gym.files import Json

# A run's return on the episodes of a suite's learning curves, with likeliest actions or not
SUITE_CURVE = {True: "suite_curve_return", False: "suite_curve_sampled_return"}


def write_curve(folder: Path, history: Sequence[Json]) -> None:
    blanks = dict.fromkeys(
        name for row in reversed(history) for name in row
    )  # Some rows lack some.
    write_csv(folder / "curve.csv", [blanks | row for row in history])


def draw_curve(
    folder: Path,
    title: str,
    scoring: Scoring,
    history: Sequence[Json],
    baselines: Mapping[str, Figures],
) -> None:
    count = len(scoring.curve_panels)
    figure, panels = new_figure(1, count, (1 + 3 * count, 3.3), f"{title}, on validation episodes")
    millions = [row["steps"] / 1e6 for row in history]
    solid = style_of("ppo") | {"linestyle": "-"}
    for axes, name in zip(panels, scoring.curve_panels, strict=True):
        axes.plot(
            millions, np.array([row.get(name) for row in history], float), label="agent", **solid
        )
        for place, (policy, scores) in enumerate(baselines.items()):
            if (level := scores.get(name)) is not None:
                colour = style_of(policy, place)["color"]
                axes.axhline(level, color=colour, linestyle="--", label=escape_label(policy))
        axes.set_xlabel("steps (millions)")
        label_axis(axes, scoring[name])
    if "sampled_return_mean" in history[-1]:
        sampled = [row.get("sampled_return_mean", math.nan) for row in history]
        style = style_of("ppo") | {"linestyle": ":", "marker": "o"}
        panels[0].plot(millions, sampled, label="agent, sampled", **style)
    legend_below(figure, panels[0])
    save_figure(figure, folder / "curve.png")
