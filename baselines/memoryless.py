"""What the hand-written policies are made of: a choice among cases, from the observation alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import read_observation
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import NamedObservation, Observation, features_of
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.evaluation.policies import State
from rotdoa_gym.tasks import layout_of


class Reader:
    """Reads observations as those of the environment with these settings."""

    def __init__(self, settings: Settings):
        self._layout = layout_of(settings)

    def __call__(self, observations: Array) -> Mapping[str, Array]:
        if observations.shape[-1] == len(self._layout.encodings):
            return NamedObservation(self._layout, observations)
        return read_observation(observations)  # A baseline may be made on one id, and play another.


# An action for every lane, one for each, or a function that works them out.
Choice: TypeAlias = int | Array | Callable[[], Array]


def first_case(*cases: tuple[Array, Choice], otherwise: Choice) -> Array:
    """Give each lane the action of the first case whose condition holds there.

    A function is called only if some lane may need it, so one lane pays for one branch.
    """
    lanes = len(cases[0][0])
    for index, (holds, choice) in enumerate(cases):
        count = np.count_nonzero(holds)
        if count == lanes:
            return _actions(choice, lanes)
        if count and (later := cases[index + 1 :]):
            return np.where(holds, _actions(choice, lanes), first_case(*later, otherwise=otherwise))
        if count:
            return np.where(holds, _actions(choice, lanes), _actions(otherwise, lanes))
    return _actions(otherwise, lanes)


def _actions(choice: Choice, lanes: int) -> Array:
    if isinstance(choice, int):
        return np.full(lanes, int(choice))
    return choice() if callable(choice) else choice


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
