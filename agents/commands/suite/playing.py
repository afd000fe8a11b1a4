"""One run on one task's test episodes, or on its validation episodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from agents.commands.comparison import Comparison, Run
from agents.commands.kept_work import Job
from agents.commands.suite.entries import Training, training_of
from rotdoa_gym.envs.user_functions import raised_by_user
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.episodes import concatenate_columns
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.statistics import figures
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask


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
