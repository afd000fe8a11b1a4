"""The plots of a comparison and of a sweep."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from rotdoa_gym.envs.rendering.style import BOUND_STYLE, legend_below, new_figure, plain, style_of
from rotdoa_gym.envs.scoring import Metric, Scoring
from rotdoa_gym.envs.task import Task
from rotdoa_gym.evaluation.episodes import Played
from rotdoa_gym.evaluation.statistics import Result, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# For each line's label, the figures at each value on the x axis.
Series: TypeAlias = Mapping[str, Mapping[float, Summary]]


def error_against_time(task: Task, played: Mapping[str, Played], title: str) -> "Figure":
    """The median error with its 95% interval. After an episode's end its last estimate stands."""
    figure, (axes,) = new_figure(1, 1, (8, 5), title)
    first = next(iter(played.values()))
    end_s = max(np.median(each.columns["time_s"]) for each in played.values())
    shown = first.times_s <= max(1.3 * end_s, first.times_s[10])
    for place, (name, each) in enumerate(played.items()):
        style, errors_deg = style_of(name, place), each.errors_deg[shown]
        spread = min(0.98 / np.sqrt(errors_deg.shape[1]), 0.5)  # Of the median's rank
        low, median, high = np.quantile(errors_deg, [0.5 - spread, 0.5, 0.5 + spread], axis=1)
        axes.plot(first.times_s[shown], median, label=plain(name), markevery=0.12, **style)
        axes.fill_between(
            first.times_s[shown], low, high, color=style["color"], alpha=0.2, linewidth=0
        )
    if (bound_deg := task.bound_deg(first.columns, first.times_s[shown])) is not None:
        label = "bound, if facing the UAV from 0 s"
        axes.plot(first.times_s[shown], bound_deg, label=label, **BOUND_STYLE)
    axes.set(xlabel="time (s)", ylabel="median angular error (°), with 95% interval", yscale="log")
    legend_below(figure, axes, 3)
    return figure


def series_of(results: Sequence[Result]) -> Series:
    series: dict[str, dict[float, Summary]] = {}
    for result in results:
        series.setdefault(result.policy, {})[result.value or 0] = result.summary
    return series


def draw_series(axes: "Axes", series: Series, metric: Metric) -> None:
    """One metric along each line, with its 95% band."""
    name = metric.name
    for place, (policy, points) in enumerate(series.items()):
        rows = [(x, points[x].figures[name], *points[x].ci95[name]) for x in sorted(points)]
        (x, value, low, high), style = np.array(rows, float).T, style_of(policy, place)
        axes.plot(x, value, label=plain(policy), **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
    axes.set(ylabel=metric.label, yscale="log" if metric.logarithmic else "linear")
    if metric.rare_event:  # One episode in a thousand must show, since it can rule the RMSE.
        axes.set_yscale("symlog", linthresh=1e-3)
        axes.set(ylim=(-2e-4, 2), yticks=[0, 1e-3, 1e-2, 1e-1, 1])
    if name.endswith("_rate"):
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def sweep_plot(scoring: Scoring, results: Sequence[Result], argument: str, title: str) -> "Figure":
    names = scoring.sweep_panels
    figure, panels = new_figure(2, len(names) // 2, (2 * len(names), 7), title)
    for axes, name in zip(panels, names, strict=True):
        draw_series(axes, series_of(results), scoring[name])
        axes.set_xlabel(argument)
    legend_below(figure, panels[0])
    return figure
