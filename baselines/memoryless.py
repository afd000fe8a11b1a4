"""Stable-Baselines3's `predict`, for a policy that needs only the present observation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, features_of
from rotdoa_gym.evaluation.policies import State


class Memoryless(ABC):
    reads_plain = True

    @abstractmethod
    def act(self, observations: Array) -> Array:
        """Choose an action for each row of `observations`."""

    def with_generators(self, generators: Sequence[np.random.Generator]) -> Self:
        return self  # It draws nothing.

    def predict(
        self,
        observation: ArrayLike | Observation,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        array = features_of(observation)
        actions = self.act(np.atleast_2d(array))
        return actions if array.ndim > 1 else actions[0], None
