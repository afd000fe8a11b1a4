"""The tables of a suite's scores."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from agents.commands.findings import time_limit_advice
from agents.commands.suite.scores import AGGREGATES, HARD, PART, SCORE, PolicyScore, TaskScore
from rotdoa_gym.envs.scoring import RETURN
from rotdoa_gym.evaluation.records import write_csv
from rotdoa_gym.evaluation.tables import latex, markdown, markdown_text, signed, with_interval
from rotdoa_gym.files import Json, write_text

_POLICIES_ACROSS = 3  # In LaTeX. Any more go into another table below.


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


def _labels(result: PolicyScore) -> dict[str, str]:
    """The label of each aggregate that the tables show."""
    score = "validation score" if result.is_validation else "suite score"
    labels = {SCORE: score, "mean": "mean", "optimality_gap": "optimality gap", HARD: "hard"}
    return labels if SCORE in result.summary.figures else labels | {PART: "mean of this part"}


def _aggregate_lines(result: PolicyScore) -> list[str]:
    score, mean, gap, hard, part = (_aggregate_text(result, name) for name in AGGREGATES)
    label, seeds = _labels(result)[SCORE], len(result.scores)
    hard = f" Hard tasks: {hard}." if HARD in result.summary.figures else ""
    over = "with no interval, which takes several training seeds"
    over = f"over {seeds} seeds" if seeds > 1 else over
    marks = f" Marked: {markdown_text(', '.join(result.marks))}." if result.marks else ""
    if SCORE in result.summary.figures:
        others = f"Mean: {mean}. Optimality gap: {gap}.{hard}"
        return [f"{label.capitalize()}: {score}, {over}.{marks}", others]
    tasks = ", ".join(each.task.name for each in result.tasks)
    return [
        f"No {label}: this is only a part of the suite.{hard}",
        f"Mean of this part ({tasks}): {part}, {over}.{marks}",
    ]


def policy_text(result: PolicyScore, names_actions: bool) -> str:
    """A policy's table of tasks, and then its score on the suite."""
    paired = ["vs hand-written"] if result.tasks[0].lead else []
    header = [
        "task",
        "validation return" if result.is_validation else "return",
        "score",
        *paired,
        "steps",
        "marks",
    ]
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


def improvements_text(improvements: Sequence[Json], is_validation: bool) -> str:
    rows = [
        [
            markdown_text(each["policy"]),
            markdown_text(each["over"]),
            _with_ends(each["probability"], each["ci95"], each["ci95"][0] < each["ci95"][1]),
        ]
        for each in improvements
    ]
    label = "probability of improvement" + ", in validation" * is_validation
    return markdown(["policy", "over", label], rows)


def _notes(result: PolicyScore) -> str:
    return ", ".join([*result.marks, *["self-declared"] * result.is_declared])


def write_methods_by_tasks(folder: Path, results: Sequence[PolicyScore]) -> None:
    """Write one table of policies by tasks, as `scores.md`, `scores.tex` and `scores.csv`."""
    tasks, labels = [each.task.name for each in results[0].tasks], _labels(results[0])
    first_titles = ["policy", "actions", "seeds", *tasks]
    header = [*first_titles, *labels.values(), "marks"]
    header[0] += " (validation)" * results[0].is_validation
    rows, records = [], []
    for result in results:
        about = [result.policy, actions_text(result.deterministic), str(len(result.scores))]
        scores = [each.summary.figures[SCORE] for each in result.tasks]
        aggregates = [_aggregate_text(result, name) for name in labels]
        rows.append([*about, *map(two_places, scores), *aggregates, _notes(result)])
        record: Json = dict(zip(first_titles, [*about, *scores], strict=True))
        for name in labels:
            low, high = result.summary.ci95.get(name, (None, None))
            value = result.summary.figures.get(name)
            record |= {name: value, f"{name}_low": low, f"{name}_high": high}
        records.append(record | {"marks": _notes(result), "episodes": result.episodes_kind})
    escaped = [[markdown_text(row[0]), *row[1:-1], markdown_text(row[-1])] for row in rows]
    write_text(folder / "scores.md", markdown(header, escaped) + "\n")
    write_csv(folder / "scores.csv", records)
    # A page is taller than it is wide, so there each policy is a column.
    parts = (rows[at : at + _POLICIES_ACROSS] for at in range(0, len(rows), _POLICIES_ACROSS))
    tables = (latex(list(zip(header, *part, strict=True))) for part in parts)
    write_text(folder / "scores.tex", "\n\n\\medskip\n".join(tables) + "\n")
