"""Checkpoints: one .npz of plain arrays, with a JSON description. Loading runs no code."""

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from rotdoa_gym.compiling import Array
from rotdoa_gym.files import replacing

FORMAT = 1
LIMIT_MB = 2000
_REQUIRED = (
    "algo",
    "env",
    "arguments",
    "spaces",
    "layers",
    "head",
    "hyperparameters",
    "steps",
)


@dataclass(frozen=True)
class Checkpoint:
    """`description["layers"]` names the arrays, `<name>.weight` and `<name>.bias`, that act.

    There is a ReLU between layers, and `description["head"]` turns the last into an action.
    """

    description: dict[str, Any]
    arrays: dict[str, Array]

    def save(self, path: Path) -> None:
        text = json.dumps({"format": FORMAT, **self.description})
        contents: dict[str, Any] = {"description": np.array(text), **self.arrays}
        with replacing(path) as scratch, open(scratch, "wb") as file:
            np.savez_compressed(file, **contents)

    def require_fit(self, env: Any, label: str) -> None:
        trained, given = self.description["spaces"], describe_spaces(env)
        if trained != given:
            settings = "".join(
                f", {name}={value}" for name, value in self.description["arguments"].items()
            )
            raise ValueError(
                f"{label} does not fit this environment's spaces. It was trained on "
                f"{self.description['env']}{settings} with {_in_words(trained)}, and this one has "
                f"{_in_words(given)}. Use the same id and probes_per_axis, "
                "or train an agent for this one."
            )


def describe_spaces(env: Any) -> dict[str, Any]:
    observations = getattr(env, "single_observation_space", env.observation_space)
    actions = getattr(env, "single_action_space", env.action_space)
    discrete = isinstance(actions, spaces.Discrete)
    return {
        "observations": int(np.prod(observations.shape)),
        "actions": int(actions.n if discrete else np.prod(actions.shape)),
        "discrete": discrete,
    }


def _in_words(shape: dict[str, Any]) -> str:
    kind = "discrete" if shape["discrete"] else "continuous"
    return f"{shape['observations']} observations and {shape['actions']} {kind} actions"


def load_checkpoint(path: Path) -> Checkpoint:
    damaged = f"{path} is truncated, damaged or not a RotDOA checkpoint"
    advice = "Copy it again, or use the run's other checkpoint."
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > LIMIT_MB * 1e6:
                raise ValueError(f"it unpacks to over {LIMIT_MB} MB")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(
                    archive.open(name), allow_pickle=False
                )
                for name in archive.namelist()
            }
        description = json.loads(str(arrays.pop("description")))
        version = int(description.pop("format"))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError) as error:
        raise ValueError(f"{damaged} ({error}). {advice}") from None
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, newer than this RotDOA's {FORMAT}. "
            "Upgrade RotDOA to open it."
        )
    missing = [key for key in _REQUIRED if key not in description]
    names = [
        f"{layer}.{part}" for layer in description.get("layers", ()) for part in ("weight", "bias")
    ]
    missing += [name for name in names if name not in arrays or not np.isfinite(arrays[name]).all()]
    if missing:
        raise ValueError(f"{damaged} (it has no usable {missing[0]!r}). {advice}")
    return Checkpoint(description, arrays)
