"""Scoring policies on a suite, from their names to their scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from agents.commands.comparison import Comparison, Run
from agents.commands.kept_work import Job, results_of
from agents.commands.suite.earlier import (
    is_earlier,
    played_arguments,
    read_earlier,
    rows_of,
    stored_name,
)
from agents.commands.suite.entries import Training, policy_by_task, training_of
from agents.commands.suite.scores import PolicyScore, TaskScore
from baselines.suite import HAND_WRITTEN, PAPER, REFERENCES
from rotdoa_gym.envs.scoring import RETURN, TRAINING_SEED, Columns
from rotdoa_gym.envs.user_functions import raised_by_user
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.episodes import concatenate_columns
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.records import versions
from rotdoa_gym.evaluation.statistics import figures, summarise
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask, suite_tasks, validation_shares


@dataclass(frozen=True)
class PlannedRun:
    run: Run
    training: Training
    job: Job  # Its result has each episode's return under "returns", and the run's "figures".


def _play(parts: Sequence[Comparison], run: Run, threads: int) -> Json:
    columns = concatenate_columns([each.play(run, threads)[2].columns for each in parts])
    task = parts[0].task
    late_share = {"late_share": float(task.late_share(columns))}
    return {
        "returns": columns["return"].tolist(),
        "figures": figures(task.scoring.metrics, columns) | late_share,
    }


def plan_runs(name: str, task: SuiteTask, parts: Sequence[Comparison]) -> list[PlannedRun]:
    """Check each run of a policy on a task, of which each of the `parts` plays one setting."""
    first = parts[0]
    try:
        checked = first.check(name)
    except InputError as error:
        if raised_by_user(error):
            raise
        raise InputError(f"On the task {task.name}: {error}") from None
    env, planned = make_lanes(task.env_id, first.arguments, 1), []
    for run, found in checked.items():
        about = {"task": task.name, "run": run.name, "episodes": task.episodes}
        record = first.record([found]) | about | {"purpose": first.purpose}
        job = Job(partial(_play, parts, run), first, record, found.runs_users_code)
        planned.append(PlannedRun(run, training_of(run.name, found.declared, task, env), job))
    return planned


class SuiteScoring:
    """Some policies on some tasks of a suite. Making it checks that every policy can play.

    On validation episodes, or on a part of a task's test episodes, the references play too, to
    give the scale. `rows` has each row's policy, by the row's name.
    """

    def __init__(
        self,
        suite: str,
        tasks: Sequence[SuiteTask],
        rows: Mapping[str, str],
        deterministic: bool,
        training_seeds: tuple[int, ...] = (),
        is_validation: bool = False,
    ):
        self._suite, self.tasks, self._rows = suite, tasks, rows
        self._deterministic, self._training_seeds = deterministic, training_seeds
        self._is_validation = is_validation
        self._unscaled = [t for t in tasks if is_validation or t not in suite_tasks(suite)]
        self._earlier = {
            policy: read_earlier(policy, suite, tasks, is_validation)
            for policy in filter(is_earlier, rows.values())
        }
        # By policy and task. Each planned run has its result once it has played.
        self._planned: dict[tuple[str, str], list[PlannedRun]] = {}
        self._played: dict[tuple[str, str], list[Json]] = {}
        for policy in rows.values():
            if policy not in self._earlier:
                self._plan(policy, tasks)
        for policy in REFERENCES:
            self._plan(policy, self._unscaled)

    def _plan(self, policy: str, tasks: Sequence[SuiteTask]) -> None:
        names = policy_by_task(policy, tasks)
        for task in tasks:
            shares = [(task.test_arguments, range(task.episodes))]
            if self._is_validation:
                shares = validation_shares(task, task.episodes)
            parts = [
                Comparison(
                    task.env_id,
                    arguments,
                    policies=(),
                    episodes=len(share),
                    seed=0,
                    deterministic=self._deterministic,
                    training_seeds=self._training_seeds,
                    suite_task=task,
                    purpose="selection" if self._is_validation else "suite",
                    share=(share.start, share.step),
                )
                for arguments, share in shares
            ]
            self._planned[policy, task.name] = plan_runs(names[task.name], task, parts)

    def record(self) -> Json:
        """Record what was scored, and on what."""
        tasks = {
            task.name: {
                "env": task.env_id,
                **played_arguments(task, self._is_validation),
                "episodes": task.episodes,
                "budget_steps": task.steps,
                "paper_return": task.paper_return,
                "hand_written_return": task.hand_written_return,
                "sha256": self._digests(task.name),
            }
            for task in self.tasks
        }
        return {
            "suite": stored_name(self._suite, self._is_validation),
            "validation": self._is_validation,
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
        self.tasks = [self._rescaled(t) if t in self._unscaled else t for t in self.tasks]
        rows: list[PolicyScore] = []
        for name, policy in self._rows.items():
            if policy in self._earlier:
                taken = {*(row.policy for row in rows), *self._rows} - {name}
                stored = rows_of(self._earlier[policy], self._suite, self.tasks)
                for row in stored:
                    label = name if name != policy and len(stored) == 1 else row.policy
                    if label in taken or (name != policy and len(stored) > 1):
                        label = f"{row.policy} in {name}"
                    rows.append(replace(row, policy=label))
            else:
                scores = [self._task_score(policy, task) for task in self.tasks]
                about = self._suite, self._deterministic, self._is_validation
                rows.append(PolicyScore(name, *about, scores))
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
        if policy != HAND_WRITTEN and HAND_WRITTEN in self._rows.values():
            lead = summarise([RETURN], columns, self._columns(HAND_WRITTEN, task))
        return TaskScore(task, summarise([RETURN], columns), runs, marks, is_declared, lead)
