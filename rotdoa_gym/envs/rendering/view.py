"""One moment of an episode, with all that its picture needs."""

from dataclasses import dataclass

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.lane import Info


@dataclass(frozen=True)
class View:
    info: Info
    alpha: float
    beta: float
    lags: Array
