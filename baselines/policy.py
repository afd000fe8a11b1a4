"""What every policy shares: Stable-Baselines3's `predict`."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.compiling import Array


class Policy(ABC):
    """A policy with no memory. It sees observations and the environment's public settings only."""

    def __init__(self, settings: Any):
        self.settings = settings

    @abstractmethod
    def act(self, observations: Array) -> Array:
        """One action for each row of `observations`."""

    def predict(
        self,
        observation: ArrayLike,
        state: tuple[Array, ...] | None = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Any, tuple[Array, ...] | None]:
        """The action for one observation, or the actions for a batch, and the next `state`."""
        array = np.asarray(observation)
        actions = self.act(np.atleast_2d(array))
        return actions if array.ndim > 1 else actions[0], None
