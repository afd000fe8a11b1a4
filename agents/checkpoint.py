"""Checkpoints: one .npz of plain arrays, with a JSON description. Loading runs no code."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np
from gymnasium.spaces import Dict, Discrete, Space, flatdim

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import SetLayout
from rotdoa_gym.envs.station_settings import SETTINGS_LAYOUT
from rotdoa_gym.envs.unwrapping import Environment, require_plain, spaces_of, wrapper_change
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.policies import Spaces
from rotdoa_gym.files import Json, atomic_write, require_known_format
from rotdoa_gym.readers import npz

# 2 adds `members` and the head "levels", 3 an agent that reads the station's settings, and 4 TD3
# and an agent of a task that is not compiled.
# A checkpoint is saved in the lowest format that holds it, so that earlier releases can open it.
FORMAT = 4
LIMIT_MB = 2000


class SpaceSizes(TypedDict):
    observations: int
    actions: int
    discrete: bool


class Description(TypedDict):
    """A checkpoint's JSON part: how it was trained, and how its arrays make a policy.

    `layers` names the arrays, `<name>.weight` and `<name>.bias`, of the policy network. There is a
    ReLU between layers, and `head` turns the last into an action.
    """

    algo: str
    env: str
    arguments: Json
    spaces: SpaceSizes
    layers: list[str]
    head: str
    hyperparameters: Json
    steps: int
    # Of a Dict observation, the keys that the network reads, flattened and joined in this order.
    inputs: NotRequired[list[str]]
    # A set at the end of the features, which is replaced by the sum of these layers over it.
    members: NotRequired[SetLayout]
    member_layers: NotRequired[list[str]]
    wrapped: NotRequired[bool]  # It was trained inside a user's wrappers or subclass,
    altered: NotRequired[bool]  # and they were seen to change the observations or the actions.
    hides_features: NotRequired[bool]  # It reads an observation that has none of the features.
    gym_settings: NotRequired[Json]  # All the arguments, if its task is not compiled
    return_moments: NotRequired[list[float]]  # The mean, variance and count that scaled the rewards
    probe_poses: NotRequired[list[list[float]]]  # In radians, if they are not the paper's grid
    # The least and the most of each field of `observation="settings"` in training, of the SNR,
    # and of any drift or limit on acceleration.
    settings_ranges: NotRequired[dict[str, list[float]]]
    kinds: NotRequired[dict[str, str]]  # Of a compiled task's reward and estimator
    seed: NotRequired[int]
    command: NotRequired[str]
    versions: NotRequired[dict[str, str]]
    validation: NotRequired[Json]
    history: NotRequired[list[Json]]


@dataclass(frozen=True)
class Checkpoint:
    description: Description
    arrays: dict[str, Array]

    @property
    def inputs(self) -> list[str]:
        return self.description.get("inputs", ["features"])

    @property
    def is_of_compiled_task(self) -> bool:
        return "gym_settings" not in self.description

    @property
    def reads_plain(self) -> bool:
        """Whether it was trained on a compiled task's own features and actions."""
        about = self.description
        return self.is_of_compiled_task and not (
            about.get("wrapped") or about.get("hides_features")
        )

    @property
    def is_told_settings(self) -> bool:
        """Whether it reads RotDOA's own settings, which any environment can give it."""
        is_unaltered = self.is_of_compiled_task and not self.description.get("altered")
        return "settings" in self.inputs and is_unaltered

    def save(self, path: Path) -> None:
        version = 1
        if not self.is_of_compiled_task or self.description.get("algo") == "td3":
            version = 4
        elif "settings" in self.inputs:
            version = 3
        elif "members" in self.description or self.description.get("head") == "levels":
            version = 2
        text = json.dumps({"format": version, **self.description})
        contents: Json = {"description": np.array(text), **self.arrays}
        with atomic_write(path) as scratch, open(scratch, "wb") as file:
            np.savez_compressed(file, **contents)

    def require_fit(self, env: Environment, label: str) -> None:
        """Refuse an environment whose spaces or wrappers are not those of the training."""
        about = self.description
        settings = "".join(f", {name}={value}" for name, value in about["arguments"].items())
        observations, actions = spaces_of(env)
        parts = dict(observations) if isinstance(observations, Dict) else {"features": observations}
        if self.is_told_settings:
            parts.setdefault("settings", SETTINGS_LAYOUT.space())
        if set(self.inputs) <= set(parts):
            observations = Dict({name: parts[name] for name in self.inputs})
        require_spaces(about["spaces"], (observations, actions), label, about["env"] + settings)
        if not about.get("altered"):
            require_plain(env, label)
        elif not wrapper_change(env):
            raise InputError(
                f"{label} needs the wrappers of {about['env']}, on which it was trained."
            )


def require_spaces(trained: SpaceSizes, spaces: Spaces, label: str, trained_on: str) -> None:
    given = describe_spaces(*spaces)
    if trained != given:
        raise InputError(
            f"{label} does not fit this environment's spaces. It was trained on {trained_on} with "
            f"{_describe(trained)}, and this one has {_describe(given)}. "
            "Use the same id, with the same count of probes, UAVs or whatever sets those sizes. "
            "Or train an agent for this one."
        )


def describe_spaces(observations: Space[object], actions: Space[object]) -> SpaceSizes:
    return {
        "observations": flatdim(observations),
        "actions": flatdim(actions),
        "discrete": isinstance(actions, Discrete),
    }


def _describe(shape: SpaceSizes) -> str:
    kind = "discrete" if shape["discrete"] else "continuous"
    return f"{shape['observations']} observations and {shape['actions']} {kind} actions"


def load_checkpoint(path: Path) -> Checkpoint:
    damaged = f"{path} is truncated, damaged or not a RotDOA checkpoint"
    advice = "Copy it again, or use the run's other checkpoint."
    try:
        with open(path, "rb") as file, npz.open_archive(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > LIMIT_MB * 1e6:
                raise InputError(f"it unpacks to over {LIMIT_MB} MB")
            arrays = {
                name.removesuffix(".npy"): npz.read_array(archive, name)
                for name in archive.namelist()
            }
        description = json.loads(str(arrays.pop("description")))
        version = int(description.pop("format"))
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{damaged} ({error}). {advice}") from None
    require_known_format(path, version, FORMAT)
    missing = sorted(Description.__required_keys__ - set(description))
    layers = *description.get("layers", ()), *description.get("member_layers", ())
    names = [f"{layer}.{part}" for layer in layers for part in ("weight", "bias")]
    missing += [name for name in names if name not in arrays or not np.isfinite(arrays[name]).all()]
    if missing:
        raise InputError(f"{damaged} (it has no usable {missing[0]!r}). {advice}")
    return Checkpoint(description, arrays)
