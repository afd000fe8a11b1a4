"""One run on one task's test episodes."""

from dataclasses import dataclass
from functools import partial

from agents.commands.comparison import Comparison, Run
from agents.commands.kept_work import Job
from agents.commands.suite.entries import Training, training_of
from rotdoa_gym.envs.user_functions import raised_by_user
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.statistics import figures
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask


@dataclass(frozen=True)
class PlannedRun:
    run: Run
    training: Training
    job: Job  # Its result has each episode's return under "returns", and the run's "figures".


def _play(comparison: Comparison, run: Run, threads: int) -> Json:
    columns, task = comparison.play(run, threads)[2].columns, comparison.task
    late_share = {"late_share": float(task.late_share(columns))}
    return {
        "returns": columns["return"].tolist(),
        "figures": figures(task.scoring.metrics, columns) | late_share,
    }


def plan_runs(name: str, task: SuiteTask, comparison: Comparison) -> list[PlannedRun]:
    """Check each run of a policy on the task that `comparison` plays."""
    try:
        checked = comparison.check(name)
    except InputError as error:
        if raised_by_user(error):
            raise
        raise InputError(f"On the task {task.name}: {error}") from None
    env, planned = make_lanes(task.env_id, task.test_arguments, 1), []
    for run, found in checked.items():
        record = comparison.record([found]) | {"task": task.name, "run": run.name}
        job = Job(partial(_play, comparison, run), comparison, record, found.runs_users_code)
        planned.append(PlannedRun(run, training_of(run.name, found.declared, task, env), job))
    return planned
