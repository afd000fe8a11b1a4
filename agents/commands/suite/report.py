"""The tables and the picture of a suite's scores."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from agents.commands.findings import time_limit_advice
from agents.commands.suite.scores import SCORE, PolicyScore, TaskScore
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import (
    BOUND_STYLE,
    escape_label,
    legend_below,
    new_figure,
    style_of,
)
from rotdoa_gym.envs.scoring import RETURN
from rotdoa_gym.evaluation.aggregates import performance_profile
from rotdoa_gym.evaluation.statistics import Summary
from rotdoa_gym.evaluation.tables import markdown, signed, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A policy that stalls can score −20, which would squeeze all the others into a line.
_LOWEST_DRAWN = -1.0


def _two_places(score: float | None) -> str:
    return f"{round(score or 0, 2) + 0.0:.2f}"


def _task_row(each: TaskScore) -> list[str]:
    row = [each.task.name, with_interval(each.summary, RETURN.name)]
    row.append(_two_places(each.summary.figures[SCORE]))
    if each.lead:
        row.append(signed(each.lead, RETURN.name))
    return [*row, f"{each.steps:,}" if each.steps else "–", ", ".join(each.marks)]


def _suite_score_text(summary: Summary, seeds: int) -> str:
    score, (low, high) = summary.figures[SCORE], summary.ci95[SCORE]
    if seeds == 1:
        return f"{_two_places(score)}, with no interval, which takes several training seeds"
    return f"{_two_places(score)} [{_two_places(low)}, {_two_places(high)}], over {seeds} seeds"


def policy_text(result: PolicyScore, deterministic: bool) -> str:
    """A policy's table of tasks, and then its score on the suite."""
    paired = ["vs hand-written"] if result.tasks[0].lead else []
    header = ["task", "return", "score", *paired, "steps", "marks"]
    lines = [f"{result.policy}:", "", markdown(header, list(map(_task_row, result.tasks))), ""]
    if result.summary:
        marks = f" Marked: {', '.join(result.marks)}." if result.marks else ""
        lines.append(
            f"Suite score: {_suite_score_text(result.summary, len(result.scores))}.{marks}"
        )
    else:
        lines.append("No suite score: this is only a part of the suite.")
    for each in result.tasks:
        late_share = float(np.mean([run.outcome.late_share for run in each.runs]))
        if each.steps and (advice := time_limit_advice(late_share, deterministic)):
            lines.append(f"On {each.task.name}, {late_share:.0%} of the episodes ran out of time.")
            lines[-1] += f" {advice}"
    return "\n".join(lines)


def scores_figure(results: Sequence[PolicyScore], title: str) -> "Figure":
    """Draw the scores by task, and the performance profile."""
    figure, (by_task, profile) = new_figure(1, 2, (12, 5.2), title, width_ratios=(3, 2))
    scores = np.concatenate([result.scores.ravel() for result in results])
    limits = max(min(scores.min(), 0), _LOWEST_DRAWN) - 0.1, max(scores.max(), 1) + 0.1
    for place, result in enumerate(results):
        _draw_by_task(by_task, result, place, len(results))
        _draw_profile(profile, result, place, np.linspace(*limits, 200))
    names = [each.task.name for each in results[0].tasks]
    by_task.set_xticks(range(len(names)), names, rotation=20, ha="right")
    by_task.set(ylabel="score of each run (0: the paper's way, 1: hand-written)", ylim=limits)
    by_task.set(xlim=(-0.5, len(names) - 0.5), title="By task")
    if scores.min() < _LOWEST_DRAWN:
        by_task.set_title(f"By task (▼ is a score under {_LOWEST_DRAWN:g})")
    profile.set(xlabel="score τ", ylabel="share of runs that score over τ", xlim=limits)
    profile.set(ylim=(-0.02, 1.02), title="Performance profile, with 95% bands")
    for reference in (0, 1):
        by_task.axhline(reference, **BOUND_STYLE, zorder=1)
        profile.axvline(reference, **BOUND_STYLE, zorder=1)
    legend_below(figure, by_task)
    return figure


def _draw_by_task(axes: "Axes", result: PolicyScore, place: int, policies: int) -> None:
    scores, style = result.scores, style_of(result.policy, place)
    offset = 0.7 * ((place + 0.5) / policies - 0.5)
    x = np.broadcast_to(np.arange(scores.shape[1]) + offset, scores.shape)
    is_shown = scores >= _LOWEST_DRAWN
    label = escape_label(result.policy)
    if result.summary:
        label += f": {_two_places(result.summary.figures[SCORE])}"
    colour, marker = style["color"], style["marker"]
    axes.scatter(x[is_shown], scores[is_shown], color=colour, marker=marker, label=label)
    below = x[~is_shown]
    axes.scatter(below, np.full(len(below), _LOWEST_DRAWN), color=colour, marker="v")


def _draw_profile(axes: "Axes", result: PolicyScore, place: int, thresholds: Array) -> None:
    shares, low, high = performance_profile(result.scores, thresholds)
    colour = style_of(result.policy, place)["color"]
    axes.plot(thresholds, shares, color=colour, drawstyle="steps-post")
    axes.fill_between(thresholds, low, high, color=colour, alpha=0.2, linewidth=0, step="post")
