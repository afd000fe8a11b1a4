"""Playing every run on its task's test episodes. Each finished run is kept, to resume from."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from agents.commands.comparison import Comparison
from agents.commands.sweeps import point_path
from agents.importing import forget_imports
from baselines.suite import REFERENCES, make_reference
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.evaluation.statistics import Figures, figures
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json, read_record, write_record


@dataclass(frozen=True)
class Job:
    """One single policy on one task."""

    task: str
    run: str
    comparison: Comparison  # Of no policies: it gives the environment and the episodes.

    def record(self) -> Json:
        """Record all that the outcome depends on. A policy that does not fit fails here."""
        policies = () if self.run in REFERENCES else (self.run,)
        return {"task": self.task} | replace(self.comparison, policies=policies).record()


@dataclass(frozen=True)
class JobResult:
    returns: list[float]  # Of each episode
    figures: Figures
    late_share: float  # Of the episodes, those that ran into the time limit


def _play(threads: int, job: Job) -> JobResult:
    forget_imports()  # A worker outlives a command.
    comparison, task = job.comparison, job.comparison.task
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The command gave them when it checked the job.
        if job.run in REFERENCES:
            episodes = comparison.episodes
            env = make_lanes(comparison.env, comparison.arguments, episodes, threads, plain=True)
            policy = make_reference(job.run, job.task, env.task)
            columns = run_episodes(env, policy, episodes, comparison.first_seed).columns
        else:
            columns = comparison.play(job.run, threads)[2].columns
    return JobResult(
        columns["return"].tolist(),
        figures(task.scoring.metrics, columns),
        float(task.late_share(columns)),
    )


def _kept_outcome(path: Path, job: Job) -> JobResult | None:
    """Read a stored outcome, but not for a user's own code, which may load other weights now."""
    if job.comparison.runs_users_code(job.run):
        return None
    try:
        return JobResult(**read_record(path, RESULTS_FORMAT)["outcome"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def play_all(
    jobs: Sequence[Job], records: Sequence[Json], folder: Path, workers: Workers
) -> list[JobResult]:
    """Find each job's outcome, in `folder` or by playing it. `records` are those of the jobs."""
    paths = [
        point_path(record, [job.run], folder) for job, record in zip(jobs, records, strict=True)
    ]
    paths[0].parent.mkdir(exist_ok=True)
    outcomes = {
        index: outcome
        for index, (path, job) in enumerate(zip(paths, jobs, strict=True))
        if (outcome := _kept_outcome(path, job))
    }
    if outcomes:
        done = f"{len(outcomes)} finished runs of {len(jobs)}"
        print(f"Going on from {done} in {folder}.", file=sys.stderr)
    todo = [index for index in range(len(jobs)) if index not in outcomes]
    with Progress("playing", len(todo), "runs") as progress:
        for comparison in {jobs[i].comparison.env: jobs[i].comparison for i in todo}.values():
            comparison.compile()  # Here, and not in every worker
        play = partial(_play, workers.threads_each(len(todo)))
        for place, outcome in workers.map(play, [jobs[index] for index in todo]):
            index = todo[place]
            outcomes[index] = outcome
            write_record(paths[index], RESULTS_FORMAT, records[index] | {"outcome": vars(outcome)})
            progress.update()
    return [outcomes[index] for index in range(len(jobs))]
