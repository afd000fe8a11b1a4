"""A training run's plan, and the folder that holds the run."""

import csv
import json
import os
import shlex
import shutil
import warnings
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from agents.checkpoint import load_checkpoint
from agents.locating import BEST_SAMPLED
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.importing import is_reference
from rotdoa_gym.evaluation.records import versions
from rotdoa_gym.files import Json, read_record, remove_unfinished, write_record
from rotdoa_gym.readers.site import CITIES
from rotdoa_gym.suite import SuiteTask, chosen_tasks

RUN_FORMAT = 2  # It adds the plan's `suite` and `task`. A run without them is saved as 1.
_CONTENTS = (
    "run.json",
    "last.npz",
    "best.npz",
    BEST_SAMPLED,
    "curve.csv",
    "curve.png",
    "tensorboard",
)


@dataclass(frozen=True)
class Plan:
    """A training run's configuration: all that decides its weights."""

    env: str
    algo: str
    steps: int
    seed: int
    arguments: Json
    hyperparameters: Json
    overrides: Json
    suite: str = ""
    task: str = ""

    @property
    def suite_task(self) -> SuiteTask | None:
        return chosen_tasks(self.suite, [self.task])[0] if self.suite else None

    def flags(self, flag: str) -> list[str]:
        """The words of the command line for "--set" or "--hyper", quoted for a shell."""
        assignments = self.arguments if flag == "--set" else self.overrides
        words = []
        for name, value in assignments.items():
            if isinstance(value, dict):
                value = [f"{key}:{text}" for key, text in value.items()]
            text = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
            words += [flag, shlex.quote(f"{name}={text}")]
        return words

    def command(self) -> str:
        run = f"--algo {self.algo} --steps {self.steps} --seed {self.seed}"
        if self.suite:
            words = [f"--suite {self.suite} --tasks {self.task}", run]
        else:
            words = [f"--env {self.env}", run, *self.flags("--set")]
        return " ".join(["python train.py", *words, *self.flags("--hyper")])


def holds_run(folder: Path) -> bool:
    return any((folder / name).exists() for name in _CONTENTS)


def remove_unfinished_files(folder: Path) -> None:
    for name in _CONTENTS:
        remove_unfinished(folder / name)


def _path_from(start: Path, end: Path) -> str:
    """A relative path, so that a project can move with its runs."""
    try:
        return Path(os.path.relpath(end.resolve(), start.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return str(end)


def begin_run(folder: Path, plan: Plan, inputs: Json) -> None:
    """Clear out an earlier run, and nothing else in the folder, and write the plan."""
    shutil.rmtree(folder / "tensorboard", ignore_errors=True)
    for name in _CONTENTS:
        (folder / name).unlink(missing_ok=True)
    fields = asdict(plan)
    if not plan.suite:
        del fields["suite"], fields["task"]
    record = {
        "plan": fields,
        "command": plan.command(),
        "working_folder": _path_from(folder, Path.cwd()),
        **inputs,
        "versions": versions(),
    }
    write_record(folder / "run.json", RUN_FORMAT if plan.suite else 1, record)


def read_plan(folder: Path) -> Plan:
    if not (folder / "run.json").is_file():
        raise FileNotFoundError(
            f"There is no run to resume in {folder}. Leave out --resume to start one."
        )
    try:
        return Plan(**read_record(folder / "run.json", RUN_FORMAT)["plan"])
    except (KeyError, TypeError):
        raise InputError(f"{folder / 'run.json'} is not the plan of a run.") from None


def steps_done(folder: Path) -> int | None:
    """The steps that a run has taken, or None if its files no longer say."""
    if (folder / "last.npz").is_file():
        return load_checkpoint(folder / "last.npz").description["steps"]
    with suppress(OSError, ValueError, LookupError), open(folder / "curve.csv") as curve:
        return int(list(csv.DictReader(curve))[-1]["steps"])
    return None


def warn_if_unfinished(folder: Path) -> None:
    """Warn of a run that stopped short, whose results are not those of its method."""
    if (folder / "run.json").is_file():
        planned, done = read_plan(folder).steps, steps_done(folder)
        if done is not None and done < planned:
            warnings.warn(
                f"{folder} has had only {done:,} of its {planned:,} steps. "
                "Finish it with rotdoa-train --resume.",
                stacklevel=4,
            )


def working_folder(folder: Path) -> Path:
    """The folder in which a run's relative paths lead to its files.

    That is where it began. A run that has moved, or that did not record it, may have them in the
    present folder or in one above its own.
    """
    record = read_record(folder / "run.json", RUN_FORMAT)
    files = [_file_of(name) for name in record.get("sha256", {}) if name not in CITIES]
    began_in = [folder / record["working_folder"]] if "working_folder" in record else []
    candidates = [*began_in, Path.cwd(), *folder.resolve().parents]
    existing = [each.resolve() for each in candidates if each.is_dir()]
    return max(existing, key=lambda each: sum((each / file).exists() for file in files))


def _file_of(name: str) -> str:
    """The file that a path or a `module:attribute` names."""
    if not is_reference(name):
        return name
    module = name.rpartition(":")[0]
    return module if module.endswith(".py") else module.replace(".", "/") + ".py"


def require_same_inputs(folder: Path, digests: dict[str, str]) -> None:
    """Refuse to resume a run if any of the user's files that it names has changed."""
    record = read_record(folder / "run.json", RUN_FORMAT)
    for name, digest in record.get("sha256", {}).items():
        if digests.get(name) == digest:
            continue
        if name not in CITIES:
            raise InputError(
                f"{name} has changed since the run in {folder} began. Start a new run."
            )
        warnings.warn(
            f"The shipped site {name} has been corrected since the run in {folder} began. "
            "The run goes on with the corrected links.",
            stacklevel=2,
        )


def as_stored(value: object) -> object:
    """`value` as it comes back from JSON, where tuples are lists."""
    return json.loads(json.dumps(value))
