"""What an environment asks of the core that holds its episodes, whether compiled or in NumPy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Space

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.envs.actions import ActionValidator
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.errors import InputError

MAX_LANES = 65_536
Options: TypeAlias = Mapping[str, object] | None  # Of a reset


class LaneCore(ABC):
    def __init__(self, action_space: Space[object], lanes: object):
        self.lanes = checks.integer("num_envs", lanes, 1, MAX_LANES)
        self.actions = ActionValidator(action_space, self.lanes)
        # False before the first reset, and once an error has left a step half done.
        self.is_ready = False

    @abstractmethod
    def scenes_for(self, options: Sequence[Options]) -> Records[Record] | None:
        """Check each lane's reset options, and convert them to what `run` takes."""

    @abstractmethod
    def run(
        self,
        commands: Array,
        actions: Array | None = None,
        generators: Sequence[np.random.Generator] = (),
        scenes: Records[Record] | None = None,
    ) -> None:
        """Reset, step or skip each lane, by its command. If any resets, pass every generator."""

    @abstractmethod
    def outcomes(self) -> tuple[Array, Array, Array]:
        """Each lane's last reward, `terminated` and `truncated`."""

    @abstractmethod
    def observations(self, lanes: int | Array | slice = slice(None)) -> Observation:
        """Copy the observation of one lane, or those of several."""

    @abstractmethod
    def infos(self, mask: Array) -> Info:
        """Copy the infos of these lanes, with a mask for each key, as Gymnasium's vectors do."""

    def require_ready(self) -> None:
        if not self.is_ready:
            raise ResetNeeded(
                "No episode has begun, or an error broke off a step. Call reset() first."
            )


def check_seed(seed: object) -> int | None:
    if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
        raise InputError(f"seed must be a whole number of 0 or more, not {seed!r}.")
    return None if seed is None else int(seed)
