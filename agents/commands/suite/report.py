"""The tables of a suite's scores."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from agents.commands.findings import time_limit_advice
from agents.commands.suite.scores import AGGREGATES, HARD, SCORE, PolicyScore, TaskScore
from rotdoa_gym.envs.scoring import RETURN
from rotdoa_gym.evaluation.records import write_csv
from rotdoa_gym.evaluation.tables import latex, markdown, markdown_text, signed, with_interval
from rotdoa_gym.files import Json, write_text

_LABELS = {SCORE: "suite score", "mean": "mean", "optimality_gap": "optimality gap", HARD: "hard"}


def two_places(score: float | None) -> str:
    return "–" if score is None else f"{round(score, 2) + 0.0:.2f}"


def actions_text(deterministic: bool) -> str:
    return "likeliest" if deterministic else "sampled"


def _with_ends(value: float | None, ends: Sequence[float | None], has_seeds: bool) -> str:
    interval = f" [{two_places(ends[0])}, {two_places(ends[1])}]" if has_seeds else ""
    return two_places(value) + interval


def _aggregate_text(result: PolicyScore, name: str) -> str:
    summary = result.summary
    if name not in summary.figures:
        return "–"
    return _with_ends(summary.figures[name], summary.ci95[name], len(result.scores) > 1)


def _task_row(each: TaskScore) -> list[str]:
    row = [each.task.name, with_interval(each.summary, RETURN.name)]
    row.append(two_places(each.summary.figures[SCORE]))
    if each.lead:
        row.append(signed(each.lead, RETURN.name))
    steps = "–" if each.steps is None else f"{each.steps:,}"
    return [*row, steps, markdown_text(", ".join(each.marks))]


def _aggregate_lines(result: PolicyScore) -> list[str]:
    score, mean, gap, hard = (_aggregate_text(result, name) for name in AGGREGATES)
    hard = f" Hard tasks: {hard}." if HARD in result.summary.figures else ""
    if SCORE not in result.summary.figures:
        return [f"No suite score: this is only a part of the suite.{hard}"]
    seeds = len(result.scores)
    over = (
        f"over {seeds} seeds"
        if seeds > 1
        else "with no interval, which takes several training seeds"
    )
    marks = f" Marked: {markdown_text(', '.join(result.marks))}." if result.marks else ""
    return [f"Suite score: {score}, {over}.{marks}", f"Mean: {mean}. Optimality gap: {gap}.{hard}"]


def policy_text(result: PolicyScore, names_actions: bool) -> str:
    """A policy's table of tasks, and then its score on the suite."""
    paired = ["vs hand-written"] if result.tasks[0].lead else []
    header = ["task", "return", "score", *paired, "steps", "marks"]
    heading = markdown_text(result.policy)
    if names_actions:
        heading += f", with {actions_text(result.deterministic)} actions"
    table = markdown(header, list(map(_task_row, result.tasks)))
    lines = [f"{heading}:", "", table, "", *_aggregate_lines(result)]
    if result.is_declared:
        lines.append("Its steps and marks are as the policy declared them.")
    for each in result.tasks:
        late_share = float(np.mean([run.get("late_share", 0) for run in each.runs]))
        if each.steps and (advice := time_limit_advice(late_share, result.deterministic)):
            late = f"On {each.task.name}, {late_share:.0%} of the episodes ran out of time."
            lines.append(f"{late} {advice}")
    return "\n".join(lines)


def improvements_text(improvements: Sequence[Json]) -> str:
    rows = [
        [
            markdown_text(each["policy"]),
            markdown_text(each["over"]),
            _with_ends(each["probability"], each["ci95"], each["ci95"][0] < each["ci95"][1]),
        ]
        for each in improvements
    ]
    return markdown(["policy", "over", "probability of improvement"], rows)


def _notes(result: PolicyScore) -> str:
    return ", ".join([*result.marks, *["self-declared"] * result.is_declared])


def write_methods_by_tasks(folder: Path, results: Sequence[PolicyScore]) -> None:
    """Write one table with a row for each policy, as `scores.md`, `scores.tex` and `scores.csv`."""
    tasks = [each.task.name for each in results[0].tasks]
    header = ["policy", "actions", "seeds", *tasks, *_LABELS.values(), "marks"]
    rows, records = [], []
    for result in results:
        about = [result.policy, actions_text(result.deterministic), str(len(result.scores))]
        scores = [each.summary.figures[SCORE] for each in result.tasks]
        aggregates = [_aggregate_text(result, name) for name in AGGREGATES]
        rows.append([*about, *map(two_places, scores), *aggregates, _notes(result)])
        record: Json = dict(zip(header, [*about, *scores], strict=False))
        for name in AGGREGATES:
            low, high = result.summary.ci95.get(name, (None, None))
            value = result.summary.figures.get(name)
            record |= {name: value, f"{name}_low": low, f"{name}_high": high}
        records.append(record | {"marks": _notes(result)})
    escaped = [[markdown_text(row[0]), *row[1:-1], markdown_text(row[-1])] for row in rows]
    write_text(folder / "scores.md", markdown(header, escaped) + "\n")
    write_text(folder / "scores.tex", latex(header, rows) + "\n")
    write_csv(folder / "scores.csv", records)
