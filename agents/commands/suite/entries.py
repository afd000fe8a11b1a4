"""What a --policy stands for on each task of a suite, and how its runs were trained."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from agents.checkpoint import load_checkpoint
from agents.loading import is_zip, needs_plain
from agents.locating import agent_path, seed_runs
from agents.training.hyperparameters import training_aids
from agents.training.records import steps_in_zip, steps_of_checkpoint
from agents.training.run_folder import as_stored
from baselines.registry import policy_names
from baselines.suite import SUITE_POLICIES
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask

# A library that learns by whole rollouts goes a little past the steps that it was asked for.
_BUDGET_TOLERANCE = 1.01
NAMES = (*SUITE_POLICIES, "ppo", "random")


@dataclass(frozen=True)
class Training:
    """What is known of a run's training."""

    steps: int | None = None  # None if nothing says
    marks: tuple[str, ...] = ()
    is_declared: bool = False  # Whether the policy itself says so, and no file


def is_folder(policy: str) -> bool:
    """Whether a policy is a folder. A reference's or our agent's name wins over a folder's."""
    return policy not in NAMES and Path(policy).expanduser().is_dir()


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


def training_of(run: str, declared: Json, task: SuiteTask, env: Lanes) -> Training:
    """Read the steps that a run took, and mark all that a reader of its score should know."""
    if run in (*SUITE_POLICIES, "random"):
        return Training()
    steps: int | None
    if run in policy_names(env):
        steps, marks = None, []
    elif (path := agent_path(run, env)) is None:
        steps, marks = declared.get("training_steps"), list(declared.get("marks", []))
        if declared.keys() != {"training_steps", "marks"}:
            marks.append("method not recorded")
    elif is_zip(run, env):
        steps, marks = steps_in_zip(path), ["method not recorded"]
    else:
        steps, marks = steps_of_checkpoint(path), _marks_of_checkpoint(path, task)
    if steps and steps > _BUDGET_TOLERANCE * task.steps:
        marks.insert(0, "over budget")
    if env.task.hides_features and needs_plain(run, env):
        marks.append("given the hidden features")
    return Training(steps, tuple(marks), bool(declared))


def _marks_of_checkpoint(path: Path, task: SuiteTask) -> list[str]:
    about = load_checkpoint(path).description
    marks = training_aids(about["hyperparameters"])
    allowed = [as_stored(arguments) for arguments in task.train_arguments]
    if about["env"] != task.env_id or about["arguments"] not in allowed:
        marks.append("trained on other settings")
    return marks
