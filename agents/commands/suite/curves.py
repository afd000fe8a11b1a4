"""Learning curves on a suite, beside plain PPO's: on the same episodes, and on the same scale."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agents.checkpoint import load_checkpoint
from agents.commands.suite.entries import policy_by_task
from agents.locating import seed_runs
from agents.training.learning_curve import SUITE_CURVE
from rotdoa_gym.envs.rendering.style import (
    BOUND_STYLE,
    distinct_styles,
    escape_label,
    legend_below,
    new_figure,
)
from rotdoa_gym.errors import InputError
from rotdoa_gym.readers.cells import every_number
from rotdoa_gym.readers.delimited import read_columns
from rotdoa_gym.suite import CURVE_EPISODES, SuiteTask

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIMIT_MB = 50
_LOWEST_DRAWN = -1.0  # An untrained agent can score −20.


class Point(NamedTuple):
    task: str
    seed: int
    steps: int
    return_mean: float


def read_points(source: str, tasks: Sequence[SuiteTask], deterministic: bool) -> list[Point]:
    """Read the curves of these tasks, from a folder of our runs or from a CSV."""
    path, names = Path(source).expanduser(), [task.name for task in tasks]
    every = (
        _of_runs(source, tasks, deterministic) if path.is_dir() else _of_csv(path, deterministic)
    )
    if not (points := [point for point in every if point.task in names]):
        raise InputError(f"{source} has no curve of the tasks {', '.join(names)}.")
    return points


def _of_runs(folder: str, tasks: Sequence[SuiteTask], deterministic: bool) -> Iterator[Point]:
    key = SUITE_CURVE[deterministic]
    for task, runs in policy_by_task(folder, tasks).items():
        for seed, run in (seed_runs(runs) or {0: runs}).items():
            history = load_checkpoint(Path(run, "last.npz")).description["history"]
            if key not in history[-1]:
                raise InputError(
                    f"{run} has no curve on the suite's episodes. That takes train.py --suite from "
                    "release 1.5 on, and for --sample also --plain."
                )
            yield from (Point(task, seed, row["steps"], row[key]) for row in history if key in row)


def _of_csv(path: Path, deterministic: bool) -> Iterator[Point]:
    columns = read_columns(path, Point._fields, _LIMIT_MB)
    if not deterministic:
        columns["return_mean"] = columns.get("sampled_return_mean", columns["return_mean"])
    tasks, *others = (columns[name] for name in Point._fields)
    values = np.column_stack([every_number(cells) for cells in others])
    for row, (seed, steps, mean_return) in enumerate(values.tolist()):
        if (task := tasks.texts[row].strip().lower()) not in CURVE_EPISODES:
            raise tasks.error(row, f"is none of {', '.join(CURVE_EPISODES)}.")
        yield Point(task, int(seed), int(steps), mean_return)


def curves_figure(
    curves: Mapping[str, Sequence[Point]], tasks: Sequence[SuiteTask], title: str
) -> "Figure":
    """Draw each seed's scores faintly, and their mean as far as all the seeds reach."""
    columns, styles = min(len(tasks), 4), distinct_styles(list(curves))
    rows = math.ceil(len(tasks) / columns)
    figure, panels = new_figure(rows, columns, (3 + 2.5 * columns, 1 + 2.8 * rows), title)
    for spare in panels[len(tasks) :]:
        spare.remove()
    for axes, task in zip(panels, tasks, strict=False):
        for name, points in curves.items():
            runs: dict[int, list[tuple[float, float]]] = {}
            for point in sorted(each for each in points if each.task == task.name):
                score = task.score(point.return_mean)
                runs.setdefault(point.seed, []).append((point.steps / 1e6, score))
            lines = [np.transpose(run) for run in runs.values()]
            for line in lines:
                axes.plot(*line, color=styles[name]["color"], linewidth=0.6, alpha=0.35)
            if lines:
                x = min((line[0] for line in lines), key=max)
                means = np.mean([np.interp(x, *line) for line in lines], axis=0)
                axes.plot(x, means, label=escape_label(name), markevery=0.15, **styles[name])
        for reference in (0, 1):
            axes.axhline(reference, **BOUND_STYLE, zorder=1)
        axes.set(title=task.name, xlabel="steps (millions)", ylabel="validation score")
        top = max(np.max(line.get_ydata()) for line in axes.lines)
        axes.set_ylim(max(axes.get_ylim()[0], _LOWEST_DRAWN), top + 0.1)
    legend_below(figure, max(panels, key=lambda axes: len(axes.get_legend_handles_labels()[0])))
    return figure
