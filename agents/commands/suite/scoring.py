"""Scoring policies on a suite, from their names to their scores."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from agents.commands.comparison import Comparison
from agents.commands.kept_work import results_of
from agents.commands.suite.earlier import is_earlier, read_earlier, rows_of
from agents.commands.suite.entries import policy_by_task
from agents.commands.suite.playing import PlannedRun, plan_runs
from agents.commands.suite.scores import PolicyScore, TaskScore
from baselines.suite import HAND_WRITTEN, PAPER, REFERENCES
from rotdoa_gym.envs.scoring import RETURN, TRAINING_SEED, Columns
from rotdoa_gym.evaluation.records import versions
from rotdoa_gym.evaluation.statistics import summarise
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask


class SuiteScoring:
    """Some policies on some tasks of a suite. Making it checks that every policy can play.

    With `episodes`, each task plays only the first so many of its test episodes. The references
    then play those too, to give the scale.
    """

    def __init__(
        self,
        suite: str,
        tasks: Sequence[SuiteTask],
        policies: Sequence[str],
        deterministic: bool,
        episodes: int | None,
        training_seeds: tuple[int, ...],
    ):
        self._suite, self._deterministic = suite, deterministic
        self._policies, self._training_seeds = policies, training_seeds
        self._tasks = [replace(t, episodes=min(episodes or t.episodes, t.episodes)) for t in tasks]
        self._parts = [task for task in self._tasks if task not in tasks]
        self._earlier = {
            name: read_earlier(name, suite, self._tasks) for name in filter(is_earlier, policies)
        }
        # By policy and task. Each planned run has its result once it has played.
        self._planned: dict[tuple[str, str], list[PlannedRun]] = {}
        self._played: dict[tuple[str, str], list[Json]] = {}
        for policy in policies:
            if policy not in self._earlier:
                self._plan(policy, self._tasks)
        for policy in REFERENCES:
            self._plan(policy, self._parts)

    def _plan(self, policy: str, tasks: Sequence[SuiteTask]) -> None:
        names = policy_by_task(policy, tasks)
        for task in tasks:
            comparison = Comparison(
                task.env_id,
                task.test_arguments,
                policies=(),
                episodes=task.episodes,
                seed=0,
                deterministic=self._deterministic,
                training_seeds=self._training_seeds,
                suite_task=task,
            )
            self._planned[policy, task.name] = plan_runs(names[task.name], task, comparison)

    def record(self) -> Json:
        """Record what was scored, and on what."""
        tasks = {
            task.name: {
                "env": task.env_id,
                "test_arguments": task.test_arguments,
                "episodes": task.episodes,
                "budget_steps": task.steps,
                "paper_return": task.paper_return,
                "hand_written_return": task.hand_written_return,
                "sha256": self._digests(task.name),
            }
            for task in self._tasks
        }
        return {
            "suite": self._suite,
            "deterministic": self._deterministic,
            "tasks": tasks,
            "versions": versions(),
        }

    def _digests(self, task: str) -> Json:
        digests: Json = {}
        for (_, name), runs in self._planned.items():
            for run in runs if name == task else ():
                digests |= run.job.record["sha256"]
        return digests

    def run(self, folder: Path, workers: Workers) -> list[PolicyScore]:
        """Play whatever `folder` does not hold yet, and score every policy."""
        jobs = [run.job for runs in self._planned.values() for run in runs]
        results = iter(results_of(jobs, folder, workers, "runs"))
        self._played = {key: [next(results) for _ in runs] for key, runs in self._planned.items()}
        self._tasks = [self._rescaled(t) if t in self._parts else t for t in self._tasks]
        rows: list[PolicyScore] = []
        for policy in self._policies:
            if policy in self._earlier:
                taken = {*(row.policy for row in rows), *self._policies} - {policy}
                for row in rows_of(self._earlier[policy], self._suite, self._tasks):
                    name = f"{row.policy} in {policy}" if row.policy in taken else row.policy
                    rows.append(replace(row, policy=name))
            else:
                scores = [self._task_score(policy, task) for task in self._tasks]
                rows.append(PolicyScore(policy, self._suite, self._deterministic, scores))
        return rows

    def _rescaled(self, task: SuiteTask) -> SuiteTask:
        paper, hand_written = (
            self._played[name, task.name][0]["figures"][RETURN.name]
            for name in (PAPER, HAND_WRITTEN)
        )
        return replace(task, paper_return=paper, hand_written_return=hand_written)

    def _columns(self, policy: str, task: SuiteTask) -> Columns:
        returns = np.array([result["returns"] for result in self._played[policy, task.name]])
        places, episodes = np.indices(returns.shape)
        return {"return": returns.ravel(), "seed": episodes.ravel(), TRAINING_SEED: places.ravel()}

    def _task_score(self, policy: str, task: SuiteTask) -> TaskScore:
        planned, columns = self._planned[policy, task.name], self._columns(policy, task)
        runs = [
            {"run": each.run.name, "seed": each.run.seed, "steps": each.training.steps}
            | result["figures"]
            for each, result in zip(planned, self._played[policy, task.name], strict=True)
        ]
        marks = list(dict.fromkeys(mark for each in planned for mark in each.training.marks))
        is_declared, lead = any(each.training.is_declared for each in planned), None
        if policy != HAND_WRITTEN and HAND_WRITTEN in self._policies:
            lead = summarise([RETURN], columns, self._columns(HAND_WRITTEN, task))
        return TaskScore(task, summarise([RETURN], columns), runs, marks, is_declared, lead)
