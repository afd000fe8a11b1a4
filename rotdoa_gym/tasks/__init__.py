"""The tasks, one a folder, and their ids."""

import warnings
from collections.abc import Mapping

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.batch.envs import register_task
from rotdoa_gym.envs.fields import Layout, NamedObservation, features_of
from rotdoa_gym.envs.kernel_task import LAYOUTS_MADE
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.single import SingleEnv
from rotdoa_gym.envs.station_settings import SETTINGS_LAYOUT
from rotdoa_gym.envs.unwrapping import Environment, kernel_task_of, task_of
from rotdoa_gym.errors import InputError
from rotdoa_gym.tasks.city.task import CityEnv
from rotdoa_gym.tasks.elements.task import Elements
from rotdoa_gym.tasks.fix.task import RotatableArrayEnv
from rotdoa_gym.tasks.moving.task import MovingEnv
from rotdoa_gym.tasks.multi.task import MultiEnv
from rotdoa_gym.tasks.track.task import TrackingEnv
from rotdoa_gym.tasks.uncalibrated.task import UncalibratedEnv

# Each compiled id's environment and arguments. Beside the class NameEnv stands NameVectorEnv.
IDS: dict[str, tuple[type[SingleEnv], dict[str, object]]] = {
    "RotDOA-v0": (RotatableArrayEnv, {}),
    "RotDOA-Weak-v0": (RotatableArrayEnv, {"snr_db": (-30.0, -20.0)}),
    "RotDOA-Uncalibrated-v0": (UncalibratedEnv, {}),
    "RotDOA-City-v0": (CityEnv, {}),
    "RotDOA-Moving-v0": (MovingEnv, {}),
    "RotDOA-Track-v0": (TrackingEnv, {}),
    "RotDOA-Multi-v0": (MultiEnv, {}),
}
BATCH_IDS = {"RotDOA-Elements-v0": Elements}
ALL_IDS = (*IDS, *BATCH_IDS)
_TASKS = tuple(dict.fromkeys(env_type.task_type for env_type, _ in IDS.values()))


def register_ids() -> None:
    for env_id, (env_type, arguments) in IDS.items():
        name = env_type.__name__
        gym.register(
            env_id,
            entry_point=f"rotdoa_gym:{name}",
            vector_entry_point=f"{env_type.__module__}:{name.removesuffix('Env')}VectorEnv",
            kwargs=arguments,
        )
    for env_id, task_type in BATCH_IDS.items():
        register_task(env_id, task_type)


def read_observation(
    observation: ArrayLike | Mapping[str, Array], env: Environment | Settings | None = None
) -> Mapping[str, Array]:
    """Decode an observation of any RotDOA environment into named fields, in physical units.

    Args:
        observation: One observation or a batch, as the environment gave it, with or without an
            image or the settings.
        env: The environment that gave it, or that one's `settings`. Without it, the observation's
            length must tell the id, which with `probes` of your own it may not.
            `RotDOA-Elements-v0` always needs it.

    Returns:
        A mapping from each field's name to its value. For a batch, each has a row for each lane.

    Raises:
        ValueError: The observation's length is not that of `env`, or tells no one id.
    """
    array = features_of(observation)
    size = array.shape[-1] if array.ndim else 0
    task = None if env is None or isinstance(env, Settings) else task_of(env)
    if read := getattr(getattr(task, "rules", None), "read", None):
        return read(array)
    layout = _layout_of_size(size) if env is None else layout_of(env)
    if layout is None or len(layout.encodings) != size:
        raise InputError(
            f"An observation of shape {array.shape} is not RotDOA's. Its last axis must be as long "
            "as in the observation_space of the environment with no wrappers. On "
            "RotDOA-Elements-v0, call read_observation(observation, env)."
        )
    named = NamedObservation(layout, array)
    if isinstance(observation, Mapping) and "settings" in observation:
        return {**named, **NamedObservation(SETTINGS_LAYOUT, np.asarray(observation["settings"]))}
    return named


def layout_of(env: Environment | Settings) -> Layout:
    if not isinstance(env, Settings):
        return kernel_task_of(env).layout()
    by_settings = {task.settings_type: task for task in _TASKS}
    return next(by_settings[each] for each in type(env).__mro__ if each in by_settings).layout_for(
        env
    )


def _layout_of_size(size: int) -> Layout | None:
    """With the paper's grids of probes each id has lengths of its own, but not with others."""
    usual = next(filter(None, (task.layout_of_size(size) for task in _TASKS)), None)
    if made := LAYOUTS_MADE.get(size):
        if len({*made, usual or made[-1]}) > 1:
            warnings.warn(
                f"Environments of several ids have observations of {size} entries, and the latest "
                "one made is assumed. Call read_observation(observation, env).",
                stacklevel=3,
            )
        return made[-1]
    if usual:
        return usual
    others = [layout for task in _TASKS if (layout := task.layout_of_size(size, any_probes=True))]
    if len(others) > 1:
        raise InputError(
            f"Several ids have observations of {size} entries, with some count of probes. "
            "Call read_observation(observation, env)."
        )
    return others[0] if others else None
