"""The plots of a comparison and of a sweep."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.for_print import share_x_axis
from rotdoa_gym.envs.rendering.labels import axis_label, value_label
from rotdoa_gym.envs.rendering.style import (
    BOUND_STYLE,
    Style,
    dashes_and_marker,
    distinct_styles,
    escape_label,
    legend_below,
    new_figure,
    style_of,
)
from rotdoa_gym.envs.scoring import RETURN, Metric, Oracle, Scoring
from rotdoa_gym.envs.task import Task
from rotdoa_gym.evaluation.episodes import Evaluation
from rotdoa_gym.evaluation.statistics import Result, Summary, SweptValue
from rotdoa_gym.evaluation.tables import value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# For each line's label, the figures at each value on the x axis.
Series: TypeAlias = Mapping[str, Mapping[float, Summary]]
_LONGEST_VALUE, _LONGEST_IN_KEY = 24, 160  # Letters


def timeline_plot(task: Task, evaluated: Mapping[str, Evaluation], title: str) -> "Figure":
    figure, (axes,) = new_figure(1, 1, (8, 5), title)
    _draw_timelines(axes, task, evaluated)
    legend_below(figure, axes, 3)
    return figure


def overview(
    task: Task,
    results: Sequence[Result],
    evaluated: Mapping[str, Evaluation],
    oracle: Oracle | None,
    title: str,
) -> "Figure":
    """Plot each policy's return, and the course of its episodes."""
    figure, (returns, courses) = new_figure(1, 2, (11, 4.6), title, width_ratios=(2, 3))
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
    _draw_timelines(courses, task, {result.policy: evaluated[result.policy] for result in results})
    courses.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def _draw_timelines(axes: "Axes", task: Task, evaluated: Mapping[str, Evaluation]) -> None:
    """Draw the median with its 95% interval. After an episode's end its last value stands."""
    first, timeline = next(iter(evaluated.values())), task.scoring.timeline
    end = max(np.median(each.columns[timeline.length_column]) for each in evaluated.values())
    shown = first.points <= max(1.3 * end, first.points[:11].max())
    x = first.points[shown]
    for place, (name, each) in enumerate(evaluated.items()):
        style, values = style_of(name, place), each.timelines[shown]
        spread = min(0.98 / np.sqrt(values.shape[1]), 0.5)  # Of the median's rank
        low, median, high = np.quantile(values, [0.5 - spread, 0.5, 0.5 + spread], axis=1)
        axes.plot(x, median, label=escape_label(name), markevery=0.12, **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    if (bound_deg := task.bound_deg(first.columns, x)) is not None:
        axes.plot(x, bound_deg, label="bound, if facing\nthe UAV from 0 s", **BOUND_STYLE)
    label = f"median {timeline.label}{timeline.unit}, with 95% interval"
    axes.set(
        xlabel=timeline.x_label, ylabel=label, yscale="log" if timeline.logarithmic else "linear"
    )


def label_axis(axes: "Axes", metric: Metric) -> None:
    """Name the y axis after a metric that has been drawn, and choose its scale."""
    is_logarithmic = metric.logarithmic
    if is_logarithmic is None:
        is_logarithmic = spans_decades(np.concatenate([line.get_ydata() for line in axes.lines]))
    label = escape_label(metric.axis_label or metric.label)
    axes.set(ylabel=label, yscale="log" if is_logarithmic else "linear")


def spans_decades(values: ArrayLike) -> bool:
    finite = np.array(values, float)
    finite = finite[np.isfinite(finite)]
    return bool(len(finite) and 0 < 50 * finite.min() < finite.max())


def _value_labels(values: Sequence[SweptValue]) -> dict[SweptValue, str]:
    """A short and distinct label for each value: a file's name, or for long texts a number."""
    labels = {each: value_text(each) for each in values}
    if len({Path(text).name for text in labels.values()}) == len(labels):
        labels = {each: Path(text).name for each, text in labels.items()}
    if max(map(len, labels.values()), default=0) <= _LONGEST_VALUE:
        return labels
    return {each: f"no. {number}" for number, each in enumerate(labels, 1)}


def _lines_of(
    results: Sequence[Result], places: Mapping[SweptValue, float], arguments: Sequence[str]
) -> tuple[Series, dict[str, Style]]:
    """Group a sweep's results into a line for each policy and value of any second argument.

    The policy gives a line its colour, and such a value gives its dashes and marker.
    """
    series: dict[str, dict[float, Summary]] = {}
    by_policy, styles = distinct_styles([result.policy for result in results]), {}
    seconds = _value_labels([value for result in results for value in result.values[1:]])
    for result in results:
        label, style = result.policy, by_policy[result.policy]
        for value in result.values[1:]:
            label += f", {value_label(arguments[1], seconds[value])}"
            style = style | dashes_and_marker(list(seconds).index(value))
        series.setdefault(label, {})[places[result.values[0]]] = result.summary
        styles[label] = style
    return series, styles


def draw_series(axes: "Axes", series: Series, metric: Metric, styles: Mapping[str, Style]) -> None:
    """Draw one metric along each line, with its 95% band."""
    name = metric.name
    for label, points in series.items():
        rows = [(x, *points[x].cells([name]).values()) for x in sorted(points)]
        x, value, low, high = np.array(rows, float).T
        axes.plot(x, value, label=escape_label(label), **styles[label])
        axes.fill_between(x, low, high, color=styles[label]["color"], alpha=0.18, linewidth=0)
    label_axis(axes, metric)
    if metric.rare_event:  # One episode in a thousand must show, since it can rule the RMSE.
        axes.set_yscale("symlog", linthresh=1e-3)
        axes.set(ylim=(-2e-4, 2), yticks=[0, 1e-3, 1e-2, 1e-1, 1])
    if name.endswith("_rate"):
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def _draw_bounds(
    axes: "Axes", series: Series, bounds: Sequence[Metric], styles: Mapping[str, Style]
) -> None:
    """Draw each bound once for every different line that it has."""
    for bound, dashes in zip(bounds, cycle(("--", ":")), strict=False):
        lines = {
            tuple((x, points[x].figures[bound.name]) for x in sorted(points)): styles[label][
                "color"
            ]
            for label, points in series.items()
            if any(each.figures[bound.name] for each in points.values())
        }
        for index, (line, colour) in enumerate(lines.items()):
            style = BOUND_STYLE | {"linestyle": dashes}
            style["color"] = colour if len(lines) > 1 else "black"
            x, values = np.array(line, float).T
            axes.plot(x, values, label=bound.label if index == 0 else None, **style)


def _scale_x_axis(axes: "Axes", values: Array) -> None:
    """Make it logarithmic if the values span decades, and are spread more evenly that way."""
    positive = np.sort(values[values > 0])
    if values.min() < 0 or not spans_decades(positive):
        return
    linear, logarithmic = (np.diff(x).min() / np.ptp(x) for x in (positive, np.log(positive)))
    if logarithmic >= linear and values.all():
        axes.set_xscale("log")
    elif logarithmic >= linear:
        axes.set_xscale("symlog", linthresh=positive[0])
        axes.set_xlim(-0.2 * positive[0], 1.5 * positive[-1])


def sweep_plot(
    scoring: Scoring,
    names: Sequence[str],
    results: Sequence[Result],
    arguments: Sequence[str],
    title: str,
) -> "Figure":
    """Plot these metrics against the first argument, each in a panel with any bounds on it."""
    labels = _value_labels([result.values[0] for result in results])
    places = {each: index if isinstance(each, str) else each for index, each in enumerate(labels)}
    series, styles = _lines_of(results, places, arguments)
    rows = 1 if len(names) < 4 else 2
    columns = math.ceil(len(names) / rows)
    inches = (8, 5) if len(names) == 1 else (4 * columns, 0.5 + 3.4 * rows)
    figure, panels = new_figure(rows, columns, inches, title)
    for spare in panels[len(names) :]:
        spare.remove()
    # The letters that fit under a panel in a paper's column
    fits = len(labels) * max(map(len, labels.values())) <= (40 if len(names) < 5 else 14)
    for axes, name in zip(panels, names, strict=False):
        draw_series(axes, series, scoring[name], styles)
        _draw_bounds(axes, series, [scoring[each] for each in scoring[name].bounds], styles)
        axes.set_xlabel(escape_label(axis_label(arguments[0])))
        if isinstance(results[0].values[0], str):
            ticks = list(map(escape_label, labels.values()))
            axes.set_xticks(range(len(ticks)), ticks, rotation=0 if fits else 90)
        else:
            _scale_x_axis(axes, np.array(list(labels), float))
    share_x_axis(panels[: len(names)], columns)
    fullest = max(panels, key=lambda axes: len(axes.get_legend_handles_labels()[0]))
    seconds = _value_labels([value for result in results for value in result.values[1:]])
    for value, label in (labels | seconds).items():
        if isinstance(value, str) and not value.endswith(label) and len(value) <= _LONGEST_IN_KEY:
            fullest.plot([], [], " ", label=escape_label(f"{label}: {value}"))
    legend_below(figure, fullest, 2 if len(names) == 1 else 4)
    return figure
