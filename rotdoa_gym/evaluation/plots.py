"""The plots of a comparison and of a sweep."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from rotdoa_gym.envs.rendering.style import (
    BOUND_STYLE,
    escape_label,
    legend_below,
    new_figure,
    style_of,
)
from rotdoa_gym.envs.scoring import RETURN, Metric, Oracle, Scoring
from rotdoa_gym.envs.task import Task
from rotdoa_gym.evaluation.episodes import Evaluation
from rotdoa_gym.evaluation.labels import axis_label
from rotdoa_gym.evaluation.statistics import Result, Summary, SweptValue
from rotdoa_gym.evaluation.tables import value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# For each line's label, the figures at each value on the x axis.
Series: TypeAlias = Mapping[str, Mapping[float, Summary]]


def error_against_time(task: Task, evaluated: Mapping[str, Evaluation], title: str) -> "Figure":
    figure, (axes,) = new_figure(1, 1, (8, 5), title)
    _draw_errors(axes, task, evaluated)
    legend_below(figure, axes, 3)
    return figure


def overview(
    task: Task,
    results: Sequence[Result],
    evaluated: Mapping[str, Evaluation],
    oracle: Oracle | None,
    title: str,
) -> "Figure":
    """Plot each policy's return, and its error over time."""
    figure, (returns, errors) = new_figure(1, 2, (11, 4.6), title, width_ratios=(2, 3))
    for place, result in enumerate(results):
        value, summary = result.summary.figures[RETURN.name] or 0, result.summary
        ends = np.array(summary.ci95[RETURN.name], float)[:, None]
        colour = style_of(result.policy, place)["color"]
        bars = returns.barh(place, value, 0.7, xerr=np.abs(ends - value), color=colour)
        returns.bar_label(bars, [f"{value:.2f}"], padding=3, fontsize=8)
    if oracle:
        label = f"oracle, {oracle.figures[RETURN.name]:.2f}"
        returns.plot([oracle.figures[RETURN.name]] * 2, [-1.3, -0.45], **BOUND_STYLE)
        returns.text(oracle.figures[RETURN.name], -0.85, f"{label} ", ha="right", va="center")
    returns.set_yticks(range(len(results)), [escape_label(result.policy) for result in results])
    returns.set(xlabel="mean return, with 95% interval", xmargin=0.16)
    returns.invert_yaxis()
    _draw_errors(errors, task, {result.policy: evaluated[result.policy] for result in results})
    errors.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def _draw_errors(axes: "Axes", task: Task, evaluated: Mapping[str, Evaluation]) -> None:
    """Draw the median error with its 95% interval. After an episode's end its last error stands."""
    first = next(iter(evaluated.values()))
    end_s = max(np.median(each.columns["time_s"]) for each in evaluated.values())
    shown = first.times_s <= max(1.3 * end_s, first.times_s[10])
    for place, (name, each) in enumerate(evaluated.items()):
        style, errors_deg = style_of(name, place), each.errors_deg[shown]
        spread = min(0.98 / np.sqrt(errors_deg.shape[1]), 0.5)  # Of the median's rank
        low, median, high = np.quantile(errors_deg, [0.5 - spread, 0.5, 0.5 + spread], axis=1)
        axes.plot(first.times_s[shown], median, label=escape_label(name), markevery=0.12, **style)
        axes.fill_between(
            first.times_s[shown], low, high, color=style["color"], alpha=0.2, linewidth=0
        )
    if (bound_deg := task.bound_deg(first.columns, first.times_s[shown])) is not None:
        label = "bound, if facing\nthe UAV from 0 s"
        axes.plot(first.times_s[shown], bound_deg, label=label, **BOUND_STYLE)
    label = f"median {task.scoring.error_label} (°), with 95% interval"
    axes.set(xlabel="time (s)", ylabel=label, yscale="log")


def _series_of(results: Sequence[Result], places: Mapping[SweptValue, float]) -> Series:
    """Group a sweep's results into a line for each policy and value of any second argument."""
    series: dict[str, dict[float, Summary]] = {}
    for result in results:
        first, *second = result.values
        label = ", ".join([result.policy, *map(value_text, second)])
        series.setdefault(label, {})[places[first]] = result.summary
    return series


def draw_series(axes: "Axes", series: Series, metric: Metric) -> None:
    """Draw one metric along each line, with its 95% band."""
    name = metric.name
    for place, (policy, points) in enumerate(series.items()):
        rows = [(x, points[x].figures[name], *points[x].ci95[name]) for x in sorted(points)]
        (x, value, low, high), style = np.array(rows, float).T, style_of(policy, place)
        axes.plot(x, value, label=escape_label(policy), **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
    axes.set(ylabel=metric.label, yscale="log" if metric.logarithmic else "linear")
    if metric.rare_event:  # One episode in a thousand must show, since it can rule the RMSE.
        axes.set_yscale("symlog", linthresh=1e-3)
        axes.set(ylim=(-2e-4, 2), yticks=[0, 1e-3, 1e-2, 1e-1, 1])
    if name.endswith("_rate"):
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def _draw_bounds(axes: "Axes", series: Series, bounds: Sequence[Metric]) -> None:
    """Draw each bound once for every different line that it has."""
    for bound, dashes in zip(bounds, cycle(("--", ":")), strict=False):
        lines = {
            tuple((x, points[x].figures[bound.name]) for x in sorted(points)): (place, label)
            for place, (label, points) in enumerate(series.items())
        }
        for index, (line, (place, label)) in enumerate(lines.items()):
            colour = "black" if len(lines) == 1 else style_of(label, place)["color"]
            style = BOUND_STYLE | {"linestyle": dashes, "color": colour}
            x, values = np.array(line, float).T
            axes.plot(x, values, label=bound.label if index == 0 else None, **style)


def sweep_plot(
    scoring: Scoring, names: Sequence[str], results: Sequence[Result], argument: str, title: str
) -> "Figure":
    """Plot these metrics against the swept argument, each in a panel with any bounds on it."""
    values = list(dict.fromkeys(result.values[0] for result in results))
    places = {each: index if isinstance(each, str) else each for index, each in enumerate(values)}
    series = _series_of(results, places)
    if len(names) == 1:
        figure, panels = new_figure(1, 1, (8, 5.5), title)
    else:
        figure, panels = new_figure(2, len(names) // 2, (2 * len(names), 7), title)
    for axes, name in zip(panels, names, strict=True):
        draw_series(axes, series, scoring[name])
        _draw_bounds(axes, series, [scoring[each] for each in scoring[name].bounds])
        axes.set_xlabel(axis_label(argument))
        if isinstance(values[0], str):
            labels = [escape_label(Path(value_text(each)).name) for each in values]
            axes.set_xticks(range(len(values)), labels, rotation=15, ha="right")
    fullest = max(panels, key=lambda axes: len(axes.get_legend_handles_labels()[0]))
    legend_below(figure, fullest, 2 if len(names) == 1 else 4)
    return figure
