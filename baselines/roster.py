"""How a task's folder lists its baselines."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.evaluation.policies import Policy

TaskSettings = TypeVar("TaskSettings", bound=Settings)


@dataclass(frozen=True)
class Roster(Generic[TaskSettings]):
    """A baseline sees observations and the environment's settings, and nothing else."""

    makers: Mapping[str, Callable[[TaskSettings], Policy]]
    strongest: str
    # The environment's arguments that a baseline cannot run without.
    arguments: Mapping[str, dict[str, object]] = field(default_factory=dict)
