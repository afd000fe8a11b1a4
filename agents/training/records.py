"""What an agent's own file says of its training, and whether several runs are of one method."""

import json
import re
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from agents.checkpoint import Description, load_checkpoint
from agents.locating import BEST
from agents.training.run_folder import read_plan
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import Json

# Those that a .zip holds as plain numbers. Each algorithm has its own choice of them.
_ZIP_HYPERPARAMETERS = (
    "learning_rate",
    "gamma",
    "batch_size",
    "n_steps",
    "n_epochs",
    "gae_lambda",
    "buffer_size",
    "cg_max_steps",
)


def _zip_data(path: Path) -> Json:
    with zipfile.ZipFile(path) as archive:
        return dict(json.loads(archive.read("data")))


def steps_in_zip(path: Path) -> int | None:
    steps = _zip_data(path).get("num_timesteps")
    return steps if isinstance(steps, int) else None


def _planned_steps(description: Description) -> int:
    found = re.search(r"--steps (\d+)", description["command"])
    return int(found[1]) if found else 0


def steps_of_checkpoint(path: Path) -> int:
    """The steps of the whole run, since a checkpoint that was chosen among a run's cost them all.

    Without the run's last checkpoint, they are those that were planned.
    """
    last = path.with_name("last.npz")
    if path.name in (*BEST, last.name) and last.is_file():
        return load_checkpoint(last).description["steps"]
    description = load_checkpoint(path).description
    return max(description["steps"], _planned_steps(description))


def _plan_of(folder: Path) -> Json:
    if (folder / "run.json").is_file():
        return asdict(read_plan(folder))
    description = load_checkpoint(folder / BEST[0]).description
    return {**description, "steps": _planned_steps(description)}


def _method_of(run: Path) -> Json:
    """All that decides a run's weights, but for its seed."""
    if run.is_dir():
        plan = _plan_of(run)
        outline = {name: plan[name] for name in ("algo", "env", "steps")}
        return outline | plan["arguments"] | plan["hyperparameters"]
    data = _zip_data(run)
    numbers = {name: data.get(name) for name in _ZIP_HYPERPARAMETERS}
    plain = {name: value for name, value in numbers.items() if isinstance(value, int | float)}
    return {"algo": data["policy_class"].get("__module__")} | plain


def require_one_method(runs: Sequence[str]) -> None:
    """Refuse to pool runs whose plans differ in more than the seed."""
    methods = [_method_of(Path(run)) for run in runs]
    for run, method in zip(runs, methods, strict=True):
        for name in methods[0] | method:
            first, other = methods[0].get(name), method.get(name)
            if first != other:
                raise InputError(
                    f"{runs[0]} and {run} are not seeds of one method: their {name} is {first} and "
                    f"{other}. Give each method a folder of its own."
                )
