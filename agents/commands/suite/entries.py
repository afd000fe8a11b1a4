"""What a --policy stands for on each task of a suite, and how its runs were trained."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from agents.checkpoint import load_checkpoint
from agents.loading import is_zip, needs_plain
from agents.locating import agent_path, seed_runs
from agents.training.hyperparameters import training_aids
from agents.training.run_folder import as_stored
from baselines.registry import policy_names
from baselines.suite import REFERENCES
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.suite import SuiteTask

# A library that learns by whole rollouts goes a little past the steps that it was asked for.
_BUDGET_TOLERANCE = 1.01


@dataclass(frozen=True)
class Training:
    """What a run's files say of its training."""

    steps: int | None = None  # None if they do not say
    marks: tuple[str, ...] = ()


def is_folder(policy: str) -> bool:
    """Whether a policy is a folder. A reference's or our agent's name wins over a folder's."""
    return policy not in (*REFERENCES, "ppo", "random") and Path(policy).expanduser().is_dir()


def policy_by_task(policy: str, tasks: Sequence[SuiteTask]) -> dict[str, str]:
    """The policy that plays each task: that task's folder of runs, or else `policy` itself."""
    if not is_folder(policy):
        return {task.name: policy for task in tasks}
    folder = Path(policy).expanduser()
    if len(tasks) == 1 and (seed_runs(policy) or (folder / "best.npz").is_file()):
        return {tasks[0].name: policy}
    seeds = {task.name: set(seed_runs(str(folder / task.name))) for task in tasks}
    every_seed = set().union(*seeds.values())
    missing = []
    for name, found in seeds.items():
        if not found:
            missing.append(f"the task {name}")
        else:
            missing += [f"{name}/seed-{seed}" for seed in sorted(every_seed - found)]
    if missing:
        raise InputError(
            f"{policy} lacks {', '.join(missing)}, so it has no suite score. Every task needs "
            "the same seeds, as TASK/seed-S or TASK/seed-S.zip. --tasks scores some tasks alone."
        )
    return {task.name: str(folder / task.name) for task in tasks}


def training_of(run: str, task: SuiteTask, env: Lanes) -> Training:
    """Read the steps that a run took, and mark all that a reader of its score should know."""
    if run in (*REFERENCES, "random"):
        return Training()
    path = None if run in policy_names(env) else agent_path(run, env)
    if path and is_zip(run, env):
        steps, marks = _steps_in_zip(path), ["method not recorded"]
    elif path:
        steps, marks = _training_in_checkpoint(path, task)
    else:
        steps, marks = None, [] if run in policy_names(env) else ["method not recorded"]
    if steps and steps > _BUDGET_TOLERANCE * task.steps:
        marks.insert(0, "over budget")
    if env.settings.hides_features and needs_plain(run, env):
        marks.append("given the hidden features")
    return Training(steps, tuple(marks))


def _steps_in_zip(path: Path) -> int | None:
    with zipfile.ZipFile(path) as archive:
        steps = json.loads(archive.read("data")).get("num_timesteps")
    return steps if isinstance(steps, int) else None


def _training_in_checkpoint(path: Path, task: SuiteTask) -> tuple[int, list[str]]:
    about = load_checkpoint(path).description
    steps, marks = about["steps"], training_aids(about["hyperparameters"])
    # A checkpoint that was chosen among a run's has cost all of that run's steps.
    if path.name.startswith("best") and (last := path.with_name("last.npz")).is_file():
        steps = load_checkpoint(last).description["steps"]
    allowed = [as_stored(arguments) for arguments in task.train_arguments]
    if about["env"] != task.env_id or about["arguments"] not in allowed:
        marks.append("trained on other settings")
    return steps, marks
