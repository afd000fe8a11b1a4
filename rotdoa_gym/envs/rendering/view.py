"""One moment of an episode, with all that its picture needs."""

from dataclasses import dataclass
from typing import Any

from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.core import Core, lane_info


@dataclass(frozen=True)
class View:
    info: dict[str, Any]
    alpha: float
    beta: float
    lags: Array


def view_of(core: Core, lane: int) -> View:
    batch, receiver = core.batch, core.batch.receivers[lane]
    return View(
        lane_info(batch.outcomes, lane), receiver.alpha, receiver.beta, batch.lags[lane].copy()
    )
