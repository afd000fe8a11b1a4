"""Scoring policies on a suite, from their names to their scores."""

from collections.abc import Sequence
from pathlib import Path

from agents.commands.comparison import Comparison
from agents.commands.suite.entries import policy_by_task, training_of
from agents.commands.suite.playing import Job, play_all
from agents.commands.suite.scores import PolicyScore, Run, TaskScore
from agents.training.run_folder import warn_if_unfinished
from baselines.suite import HAND_WRITTEN, REFERENCES
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.records import versions
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask, suite_tasks


class SuiteScoring:
    """Some policies on some tasks of a suite. Making it checks that every policy can play.

    With `episodes`, each task plays only the first so many of its test episodes.
    """

    def __init__(
        self,
        suite: str,
        tasks: Sequence[SuiteTask],
        policies: Sequence[str],
        deterministic: bool,
        episodes: int | None,
    ):
        self._suite, self._deterministic = suite, deterministic
        self._tasks = {task.name: task for task in tasks}
        self._episodes = {
            task.name: min(episodes or task.episodes, task.episodes) for task in tasks
        }
        self._policies = policies
        # For each job, its policy and its training seed
        self._owners: list[tuple[str, int | None]] = []
        self._jobs: list[Job] = []
        for policy in policies:
            for task, name in policy_by_task(policy, tasks).items():
                self._add_jobs(policy, self._tasks[task], name)
        self._records = [_record_of(job) for job in self._jobs]

    def _add_jobs(self, policy: str, task: SuiteTask, name: str) -> None:
        comparison = Comparison(
            task.env_id,
            task.test_arguments,
            policies=(),
            episodes=self._episodes[task.name],
            seed=0,
            deterministic=self._deterministic,
            purpose="suite",
        )
        folders = {} if name in REFERENCES else comparison.pooled_runs(name)
        runs = [name] if name in REFERENCES else comparison.runs(name)
        for folder in folders.values():
            warn_if_unfinished(Path(folder))
        seeds: list[int | None] = [*folders] or [None]
        for seed, run in zip(seeds, runs, strict=True):
            self._owners.append((policy, seed))
            self._jobs.append(Job(task.name, run, comparison))

    def record(self) -> Json:
        """Record what is scored, and on what."""
        tasks = {
            name: {
                "env": task.env_id,
                "test_arguments": task.test_arguments,
                "episodes": self._episodes[name],
                "budget_steps": task.steps,
                "paper_return": task.paper_return,
                "hand_written_return": task.hand_written_return,
            }
            for name, task in self._tasks.items()
        }
        digests: dict[str, Json] = {}
        for record in self._records:
            digests.setdefault(record["task"], {}).update(record["sha256"])
        return {
            "suite": self._suite,
            "deterministic": self._deterministic,
            "tasks": {name: task | {"sha256": digests[name]} for name, task in tasks.items()},
            "versions": versions(),
        }

    def run(self, folder: Path, workers: Workers) -> list[PolicyScore]:
        """Play whatever `folder` does not hold yet, and score every policy."""
        outcomes = play_all(self._jobs, self._records, folder, workers)
        runs: dict[tuple[str, str], list[Run]] = {}
        for (policy, seed), job, outcome in zip(self._owners, self._jobs, outcomes, strict=True):
            task = self._tasks[job.task]
            training = training_of(job.run, task, make_lanes(task.env_id, task.test_arguments, 1))
            runs.setdefault((policy, job.task), []).append(Run(job.run, seed, training, outcome))
        is_whole = all(
            self._episodes.get(task.name) == task.episodes for task in suite_tasks(self._suite)
        )
        results = []
        for policy in self._policies:
            scores = []
            for name, task in self._tasks.items():
                paired = [] if policy == HAND_WRITTEN else runs.get((HAND_WRITTEN, name), [])
                scores.append(TaskScore(task, runs[policy, name], paired))
            results.append(PolicyScore(policy, scores, is_whole))
        return results


def _record_of(job: Job) -> Json:
    try:
        return job.record()
    except InputError as error:
        raise InputError(f"On the task {job.task}: {error}") from None
