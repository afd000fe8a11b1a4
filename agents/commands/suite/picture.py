"""The picture of a suite's scores."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from agents.commands.suite.report import two_places
from agents.commands.suite.scores import SCORE, PolicyScore
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import (
    BOUND_STYLE,
    escape_label,
    legend_below,
    new_figure,
    style_of,
)
from rotdoa_gym.evaluation.aggregates import performance_profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A policy that stalls can score −20, which would squeeze all the others into a line.
_LOWEST_DRAWN = -1.0


def scores_figure(results: Sequence[PolicyScore], title: str) -> "Figure":
    """Draw the scores by task, and the performance profile."""
    figure, (by_task, profile) = new_figure(1, 2, (12, 5.2), title, width_ratios=(3, 2))
    names_actions = len({result.deterministic for result in results}) > 1
    scores = np.nan_to_num(np.concatenate([result.scores.ravel() for result in results]))
    limits = max(min(scores.min(), 0), _LOWEST_DRAWN) - 0.1, max(scores.max(), 1) + 0.1
    for place, result in enumerate(results):
        label = _label_of(result, names_actions)
        _draw_by_task(by_task, result, label, place, len(results))
        _draw_profile(profile, result, place, np.linspace(*limits, 200))
    names = [each.task.name for each in results[0].tasks]
    by_task.set_xticks(range(len(names)), names, rotation=20, ha="right")
    score = "validation score" if results[0].is_validation else "score"
    by_task.set(ylabel=f"{score} of each run (0: the paper's way, 1: hand-written)", ylim=limits)
    by_task.set(xlim=(-0.5, len(names) - 0.5), title="By task")
    if scores.min() < _LOWEST_DRAWN:
        by_task.set_title(f"By task (▼ is a score under {_LOWEST_DRAWN:g})")
    profile.set(xlabel=f"{score} τ", ylabel="share of runs that score over τ", xlim=limits)
    profile.set(ylim=(-0.02, 1.02), title="Performance profile, with 95% bands")
    for reference in (0, 1):
        by_task.axhline(reference, **BOUND_STYLE, zorder=1)
        profile.axvline(reference, **BOUND_STYLE, zorder=1)
    legend_below(figure, by_task)
    return figure


def _label_of(result: PolicyScore, names_actions: bool) -> str:
    label = escape_label(result.policy)
    if names_actions and not result.deterministic:
        label += ", sampled"
    if SCORE in result.summary.figures:
        label += f": {two_places(result.summary.figures[SCORE])}"
    return label


def _draw_by_task(axes: "Axes", result: PolicyScore, label: str, place: int, policies: int) -> None:
    scores, style = result.scores, style_of(result.policy, place)
    offset = 0.7 * ((place + 0.5) / policies - 0.5)
    x = np.broadcast_to(np.arange(scores.shape[1]) + offset, scores.shape)
    is_shown = scores >= _LOWEST_DRAWN
    colour, marker = style["color"], style["marker"]
    axes.scatter(x[is_shown], scores[is_shown], color=colour, marker=marker, label=label)
    below = x[scores < _LOWEST_DRAWN]
    axes.scatter(below, np.full(len(below), _LOWEST_DRAWN), color=colour, marker="v")


def _draw_profile(axes: "Axes", result: PolicyScore, place: int, thresholds: Array) -> None:
    shares, low, high = performance_profile(result.scores, thresholds)
    style = style_of(result.policy, place)
    colour = style["color"]
    axes.plot(thresholds, shares, drawstyle="steps-post", markevery=25, **style)
    axes.fill_between(thresholds, low, high, color=colour, alpha=0.2, linewidth=0, step="post")
