"""A run's validation figures over its steps, as a table and a picture."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from rotdoa_gym.envs.rendering.style import legend_below, new_figure, save_figure, style_of
from rotdoa_gym.envs.scoring import Scoring
from rotdoa_gym.evaluation.records import write_csv
from rotdoa_gym.evaluation.statistics import Figures
from rotdoa_gym.files import Json


def write_curve(folder: Path, history: Sequence[Json]) -> None:
    blanks = dict.fromkeys(history[-1])  # A run from an earlier release began with fewer figures.
    write_csv(folder / "curve.csv", [blanks | row for row in history])


def draw_curve(
    folder: Path,
    title: str,
    scoring: Scoring,
    history: Sequence[Json],
    baselines: Mapping[str, Figures],
) -> None:
    figure, panels = new_figure(1, 4, (13, 3.3), f"{title}, on validation episodes")
    millions = [row["steps"] / 1e6 for row in history]
    solid = style_of("ppo") | {"linestyle": "-"}
    for axes, name in zip(panels, scoring.curve_panels, strict=True):
        axes.plot(millions, [row[name] for row in history], label="agent", **solid)
        for policy, scores in baselines.items():
            if (level := scores[name]) is not None:
                axes.axhline(level, color=style_of(policy)["color"], linestyle="--", label=policy)
        axes.set(
            xlabel="steps (millions)",
            ylabel=scoring[name].label,
            yscale="log" if scoring[name].logarithmic else "linear",
        )
    if "sampled_return_mean" in history[-1]:
        sampled = [row.get("sampled_return_mean", math.nan) for row in history]
        style = style_of("ppo") | {"linestyle": ":", "marker": "o"}
        panels[0].plot(millions, sampled, label="agent, sampled", **style)
    legend_below(figure, panels[0])
    save_figure(figure, folder / "curve.png")
