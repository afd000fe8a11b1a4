"""The tasks, one a folder, and their ids."""

from collections.abc import Mapping

import gymnasium as gym
from numpy.typing import ArrayLike

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.fields import NamedObservation, features_of
from rotdoa_gym.envs.single import SingleEnv
from rotdoa_gym.tasks.fix.task import RotatableArrayEnv
from rotdoa_gym.tasks.multi.task import MultiEnv
from rotdoa_gym.tasks.track.task import TrackingEnv
from rotdoa_gym.tasks.uncalibrated.task import UncalibratedEnv

# Each id's environment and arguments. Beside the class NameEnv stands NameVectorEnv.
IDS: dict[str, tuple[type[SingleEnv], dict[str, object]]] = {
    "RotDOA-v0": (RotatableArrayEnv, {}),
    "RotDOA-Weak-v0": (RotatableArrayEnv, {"snr_db": (-30.0, -20.0)}),
    "RotDOA-Uncalibrated-v0": (UncalibratedEnv, {}),
    "RotDOA-Track-v0": (TrackingEnv, {}),
    "RotDOA-Multi-v0": (MultiEnv, {}),
}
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


def read_observation(observation: ArrayLike | Mapping[str, Array]) -> Mapping[str, Array]:
    """The fields of an observation of any RotDOA environment, by name and in physical units.

    For a batch of shape (lanes, size), each field has one entry for each lane.
    """
    array = features_of(observation)
    for task in _TASKS if array.ndim else ():
        if layout := task.layout_of_size(array.shape[-1]):
            return NamedObservation(layout, array)
    raise ValueError(
        f"An observation of shape {array.shape} is not RotDOA's. Its last axis must be as long as "
        "in the observation_space of an environment with no wrappers."
    )
