"""A policy's score on each task of a suite, and on the whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import RETURN
from rotdoa_gym.evaluation.aggregates import (
    ci95,
    interquartile_mean,
    mean_score,
    optimality_gap,
    probability_of_improvement,
)
from rotdoa_gym.evaluation.statistics import Summary
from rotdoa_gym.files import Json
from rotdoa_gym.suite import HARD_TASKS, SuiteTask, suite_tasks

SCORE, HARD, PART = "score", "hard", "part_mean"
AGGREGATES = (SCORE, "mean", "optimality_gap", HARD, PART)


@dataclass(frozen=True)
class TaskScore:
    """A policy's runs on one task. Its intervals are over the training seeds and the episodes."""

    task: SuiteTask  # With the episodes that were played, and the references' returns on those
    returns: Summary
    runs: Sequence[Json]  # Each has its `run`, `seed`, `steps` and figures.
    marks: Sequence[str]
    is_declared: bool
    lead: Summary | None = None  # The paired difference from the hand-written policy's return

    def _score(self, mean_return: float | None) -> float | None:
        """On a few episodes the references may come out in the wrong order, and give no scale."""
        has_scale = self.task.hand_written_return > self.task.paper_return
        return self.task.score(mean_return) if has_scale and mean_return is not None else None

    @cached_property
    def summary(self) -> Summary:
        """The return and the score."""
        mean, ends = self.returns.figures[RETURN.name], self.returns.ci95[RETURN.name]
        return Summary(
            {RETURN.name: mean, SCORE: self._score(mean)},
            {RETURN.name: ends, SCORE: list(map(self._score, ends))},
        )

    @property
    def run_scores(self) -> list[float | None]:
        return [self._score(run[RETURN.name]) for run in self.runs]

    @property
    def steps(self) -> int | None:
        """The most that any of the runs took."""
        return max((run["steps"] for run in self.runs if run["steps"] is not None), default=None)

    def as_json(self) -> Json:
        stored = self.summary.as_json()
        stored |= {"steps": self.steps, "marks": self.marks, "declared": self.is_declared}
        if self.lead:
            stored["vs_hand_written"] = self.lead.as_json()
        scores = zip(self.runs, self.run_scores, strict=True)
        return stored | {"runs": [run | {SCORE: score} for run, score in scores]}


@dataclass(frozen=True)
class PolicyScore:
    policy: str
    suite: str
    deterministic: bool
    is_validation: bool
    tasks: Sequence[TaskScore]

    @property
    def scores(self) -> Array:
        """[training seed, task], with NaN where a task has no scale."""
        return np.array([each.run_scores for each in self.tasks], float).T

    @property
    def returns(self) -> Array:
        return np.transpose([[run[RETURN.name] for run in each.runs] for each in self.tasks])

    @property
    def marks(self) -> list[str]:
        return list(dict.fromkeys(mark for each in self.tasks for mark in each.marks))

    @property
    def is_declared(self) -> bool:
        return any(each.is_declared for each in self.tasks)

    @cached_property
    def summary(self) -> Summary:
        """The `AGGREGATES` for which it has played every episode of every task.

        If that is not the whole suite, `PART` is the mean over what it has played.
        """
        names = [task.name for task in suite_tasks(self.suite)]
        played = [(each.task.name, each.task.episodes) for each in self.tasks]
        whole = [t.name for t in suite_tasks(self.suite) if (t.name, t.episodes) in played]
        parts = {
            SCORE: (interquartile_mean, names),
            "mean": (mean_score, names),
            "optimality_gap": (optimality_gap, names),
            HARD: (mean_score, [name for name in names if name in HARD_TASKS[self.suite]]),
        }
        parts = {name: part for name, part in parts.items() if set(part[1]) <= set(whole)}
        if SCORE not in parts:
            parts[PART] = mean_score, names
        summary = Summary({}, {})
        for name, (aggregate, needed) in parts.items():
            scores = self.scores[:, [task in needed for task, _ in played]]
            if scores.size and not np.isnan(scores).any():
                summary.figures[name] = float(aggregate(scores))
                summary.ci95[name] = [*ci95(aggregate, scores)]
        return summary

    @property
    def episodes_kind(self) -> str:
        return "validation" if self.is_validation else "test"

    def as_json(self) -> Json:
        intervals = {name: self.summary.ci95.get(name) for name in AGGREGATES}
        return {
            "policy": self.policy,
            **{name: self.summary.figures.get(name) for name in AGGREGATES},
            "ci95": intervals[SCORE],
            "intervals": intervals,
            "deterministic": self.deterministic,
            "validation": self.is_validation,
            "training_seeds": len(self.scores),
            "marks": self.marks,
            "declared": self.is_declared,
            "tasks": {each.task.name: each.as_json() for each in self.tasks},
        }

    def rows(self) -> list[Json]:
        """A row of CSV for each task."""
        return [
            {"policy": self.policy, "task": each.task.name}
            | each.summary.cells()
            | {"steps": each.steps, "marks": "; ".join(each.marks), "episodes": self.episodes_kind}
            for each in self.tasks
        ]


def improvements(results: Sequence[PolicyScore]) -> list[Json]:
    """For each two policies, the probability that the first does better than the second."""
    return [
        {
            "policy": first.policy,
            "over": second.policy,
            "probability": float(probability_of_improvement(first.returns, second.returns)),
            "ci95": ci95(probability_of_improvement, first.returns, second.returns),
        }
        for first, second in combinations(results, 2)
    ]
