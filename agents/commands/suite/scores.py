"""A policy's score on each task of a suite, and on the whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.commands.suite.entries import Training
from agents.commands.suite.playing import JobResult
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import RETURN, TRAINING_SEED, Columns
from rotdoa_gym.evaluation.aggregates import interquartile_mean, interquartile_mean_ci95
from rotdoa_gym.evaluation.statistics import Summary, summarise
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask

SCORE = "score"


@dataclass(frozen=True)
class Run:
    name: str
    seed: int | None  # Of its training, if it is one of a folder of runs
    training: Training
    outcome: JobResult


def columns_of(runs: Sequence[Run]) -> Columns:
    returns = np.array([run.outcome.returns for run in runs])
    places, episodes = np.indices(returns.shape)
    return {"return": returns.ravel(), "seed": episodes.ravel(), TRAINING_SEED: places.ravel()}


@dataclass(frozen=True)
class TaskScore:
    """A policy's runs on one task. Its intervals are over the training seeds and the episodes."""

    task: SuiteTask
    runs: Sequence[Run]
    hand_written: Sequence[Run] = ()  # To pair with, if it has played

    @cached_property
    def summary(self) -> Summary:
        """The return and the score."""
        returns = summarise([RETURN], columns_of(self.runs))
        mean, ends = returns.figures[RETURN.name] or 0.0, returns.ci95[RETURN.name]
        score_ends = [None if end is None else self.task.score(end) for end in ends]
        return Summary(
            {RETURN.name: mean, SCORE: self.task.score(mean)},
            {RETURN.name: ends, SCORE: score_ends},
        )

    @cached_property
    def lead(self) -> Summary | None:
        """The paired difference of the return from the hand-written policy's."""
        if not self.hand_written:
            return None
        return summarise([RETURN], columns_of(self.runs), columns_of(self.hand_written))

    @property
    def run_scores(self) -> list[float]:
        return [self.task.score(float(np.mean(run.outcome.returns))) for run in self.runs]

    @property
    def steps(self) -> int | None:
        """The most that any of the runs took."""
        return max((run.training.steps or 0 for run in self.runs), default=0) or None

    @property
    def marks(self) -> list[str]:
        return list(dict.fromkeys(mark for run in self.runs for mark in run.training.marks))

    def as_json(self) -> Json:
        stored = self.summary.as_json() | {"steps": self.steps, "marks": self.marks}
        if self.lead:
            stored["vs_hand_written"] = self.lead.as_json()
        stored["runs"] = [
            {"run": run.name, "seed": run.seed, SCORE: score, "steps": run.training.steps}
            | run.outcome.figures
            for run, score in zip(self.runs, self.run_scores, strict=True)
        ]
        return stored


@dataclass(frozen=True)
class PolicyScore:
    policy: str
    tasks: Sequence[TaskScore]
    is_whole: bool  # Whether it has played every episode of every task

    @property
    def scores(self) -> Array:
        """[training seed, task]"""
        return np.transpose([each.run_scores for each in self.tasks])

    @property
    def marks(self) -> list[str]:
        return list(dict.fromkeys(mark for each in self.tasks for mark in each.marks))

    @cached_property
    def summary(self) -> Summary | None:
        """The suite's score. A part of the suite has none."""
        if not self.is_whole:
            return None
        score, ends = float(interquartile_mean(self.scores)), interquartile_mean_ci95(self.scores)
        return Summary({SCORE: score}, {SCORE: [*ends]})

    def as_json(self) -> Json:
        return {
            "policy": self.policy,
            SCORE: self.summary.figures[SCORE] if self.summary else None,
            "ci95": self.summary.ci95[SCORE] if self.summary else None,
            "training_seeds": len(self.scores),
            "marks": self.marks,
            "tasks": {each.task.name: each.as_json() for each in self.tasks},
        }

    def rows(self) -> list[Json]:
        """A row of CSV for each task."""
        return [
            {"policy": self.policy, "task": each.task.name}
            | each.summary.cells()
            | {"steps": each.steps, "marks": "; ".join(each.marks)}
            for each in self.tasks
        ]
