"""The ranges of the station's settings that an agent was trained on, and what lies outside them."""

import json
import math
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from agents.checkpoint import Checkpoint
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.element_argument import BUILT_IN_ELEMENTS
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.station_settings import SETTINGS_LAYOUT, encoded_settings
from rotdoa_gym.envs.task import Task
from rotdoa_gym.evaluation.lanes import env_ids, make_kernel_task
from rotdoa_gym.files import Json
from rotdoa_gym.physics.geometry import wrapped
from rotdoa_gym.physics.gimbal import probe_poses

Ranges: TypeAlias = dict[str, list[float]]  # The least and the most of each field

_FAR_FACTOR = 2.0
_FAR_SNR_DB = 6.0
# The gain follows from the beamwidths, and the settling does little to what a policy should do.
_UNCHECKED = ("boresight_gain_dbi", "settle_s")
# "spectrum" is the receiver's own estimate of "crlb".
_REWARDS = {
    "crlb": "accuracy",
    "spectrum": "accuracy",
    "throughput": "throughput",
    "gospa": "GOSPA",
}
# The arguments that the ranges depend on, and that can name no file and no code.
_PLAIN_ARGUMENTS = (
    "array_shape",
    "spacing",
    "directivity",
    "snapshots",
    "snapshot_rate_hz",
    "slew_rate_deg_s",
    "dwells_per_step",
    "time_limit_s",
    "time_cost_per_s",
    "snr_db",
)


def ranges_over(settings: Settings, changes: Sequence[Mapping[str, object]]) -> Ranges:
    """The range of each field, of `snr_db` and of any motion, over these settings and changes."""
    values: dict[str, list[float]] = defaultdict(list)
    for change in ({}, *changes):
        changed = settings.changed(change)
        values["snr_db"] += changed.snr_db
        for name, ends in changed.motion_settings().items():
            values[name] += ends
        for name, value in changed.observed_settings(changed.rig()[0].element).items():
            values[name].append(float(value))
    return {name: [min(each), max(each)] for name, each in values.items()}


def trained_ranges(checkpoint: Checkpoint) -> Ranges:
    """The ranges that a checkpoint holds. For one of an earlier release, those that can be known.

    Nothing is known of a user's id, or of a user's antenna, without running the user's code.
    """
    about = checkpoint.description
    if "settings_ranges" in about:
        return about["settings_ranges"]
    if about["env"] not in env_ids():
        return {}
    given, tuned = about["arguments"], about["hyperparameters"]
    known = {name: value for name, value in given.items() if name in _PLAIN_ARGUMENTS}
    if any(isinstance(value, str) for value in known.values()):  # It names a user's object.
        return {}
    if given.get("element") in BUILT_IN_ELEMENTS:
        known["element"] = given["element"]
    changes = []
    for condition in tuned.get("conditions", []) if tuned.get("spread") else []:
        changes.append({name: value for name, value in condition.items() if name not in given})
    settings = make_kernel_task(about["env"], known).settings
    ranges = ranges_over(settings, changes)
    if "element" in given and "element" not in known:
        return {name: ranges[name] for name in ("snr_db", *settings.station_settings())}
    return ranges


def _is_far(name: str, value: float, low: float, high: float) -> bool:
    if low <= value <= high or name in _UNCHECKED:
        return False
    if name == "snr_db":
        return value <= low - _FAR_SNR_DB or value >= high + _FAR_SNR_DB
    return value <= low / _FAR_FACTOR or value >= high * _FAR_FACTOR


def _range_text(low: float, high: float) -> str:
    return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"


def kinds_of(settings: Settings) -> dict[str, str]:
    """What the reward pays for, and which of our receivers there is."""
    kinds = {"reward": _REWARDS.get(str(settings.reward), "your own")}
    if isinstance(estimator := getattr(settings, "estimator", None), str):
        kinds["estimator"] = estimator.replace("root-music", "music").replace("music", "MUSIC")
    return kinds


def _trained_kinds(checkpoint: Checkpoint) -> dict[str, str]:
    """Those of its training. For an earlier release's checkpoint, those that can be known."""
    about = checkpoint.description
    named = {k: v for k, v in about["arguments"].items() if k in ("reward", "estimator")}
    if "kinds" in about or about["env"] not in env_ids() or any(":" in v for v in named.values()):
        return about.get("kinds", {})
    return kinds_of(make_kernel_task(about["env"], named).settings)


def _has_other_probes(checkpoint: Checkpoint, task: KernelTask) -> bool:
    """Whether its actions now lead elsewhere. With another count of probes it does not load."""
    if not checkpoint.description["spaces"]["discrete"]:  # It steers by rates, and has no probes.
        return False
    about, here = checkpoint.description, task.settings.probe_poses
    trained = np.array(about.get("probe_poses", probe_poses(math.isqrt(len(here)))))
    return trained.shape != here.shape or not np.allclose(wrapped(trained - here), 0, atol=1e-3)


def warn_if_far_outside(checkpoint: Checkpoint, task: Task, label: str, stacklevel: int) -> None:
    """Warn of each setting that is far outside the range that the agent was trained on."""
    if isinstance(task, KernelTask):
        problems = _far_settings(checkpoint, task)
    else:  # Nothing says what is far, so any change counts.
        here = json.loads(json.dumps(task.settings.as_record()))
        trained = checkpoint.description.get("gym_settings", {})
        problems = [
            f"{name} was {value} in training"
            for name, value in trained.items()
            if here.get(name, value) != value and name not in ("max_episode_steps", "render_mode")
        ]
    if problems:
        warnings.warn(
            f"{label} was not trained for these settings: {'; '.join(problems)}. "
            "It may do much worse here than a hand-written policy.",
            stacklevel=stacklevel,
        )


def _far_settings(checkpoint: Checkpoint, task: KernelTask) -> list[str]:
    station = task.settings.observed_settings(task.rigs[0].element)
    here = {name: (value, value) for name, value in station.items()}
    here["snr_db"] = task.settings.snr_db
    ranges, motion = trained_ranges(checkpoint), task.settings.motion_settings()
    here |= motion
    problems = [
        f"{name} is {_range_text(*ends)}, against none in training"
        for name, ends in motion.items()
        if name not in ranges
    ]
    kinds = kinds_of(task.settings)
    for name, trained_kind in _trained_kinds(checkpoint).items():
        if kinds.get(name, trained_kind) != trained_kind:
            problems.append(f"the {name} is {kinds[name]}, against {trained_kind} in training")
    if _has_other_probes(checkpoint, task):
        problems.append("the probes are other poses than those of its training")
    stops = checkpoint.description["spaces"]["discrete"]
    for name, trained in ranges.items():
        if name not in here or (name == "step_s" and here[name] == here["dwell_s"]):
            continue
        if name == "time_limit_s" and not (stops and here[name][0] < trained[0]):
            continue  # It matters only where it cuts short a policy that would stop by itself.
        if any(_is_far(name, value, *trained) for value in here[name]):
            problems.append(
                f"{name} is {_range_text(*here[name])}, against {_range_text(*trained)} in training"
            )
    return problems


def constant_settings(checkpoint: Checkpoint) -> Json:
    """The fields that never changed in training. The network has not learned what they mean."""
    ranges = checkpoint.description.get("settings_ranges", {})
    return {name: low for name, (low, high) in ranges.items() if low == high}


def is_constant(checkpoint: Checkpoint) -> Array:
    """Mark those fields among the entries of `settings_input`."""
    constants = constant_settings(checkpoint)
    return np.array([name in constants for name in SETTINGS_LAYOUT.entries])


def settings_input(checkpoint: Checkpoint, task: KernelTask) -> Array:
    """What the agent is told of a station: its settings, with the constant ones as in training."""
    station = task.settings.observed_settings(task.rigs[0].element)
    return encoded_settings(station | constant_settings(checkpoint))
