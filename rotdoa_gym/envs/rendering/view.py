"""One moment of an episode, and what a task adds to its pictures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.scoring import Columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class View:
    """One lane at one step: its info, its pose in radians, and its spectrum's sums by lag."""

    info: Info
    alpha: float
    beta: float
    lags: Array


@dataclass(frozen=True)
class Annotations:
    """What a frame marks on the sky. Directions are rows of unit vectors, or zeros if absent."""

    status: str
    uavs: Array
    estimates: Array
    # The jammer and where it is thought to be, for a task that has one.
    jammer: Array | None = None
    bound_deg: float | None = None
    focus: Array | None = None  # The spectrum is shown near this direction.
    # The true echoes and the waves that the receiver fitted, for a task that has them.
    echoes: Array | None = None
    waves: Array | None = None
    uav_numbers: Array | int = 1  # Which UAV each row is, where they come and go


def broken_trails(directions: Array, numbers: Array) -> Array:
    """Zero `directions`, as [step, row, axis], where a row passes to another UAV."""
    is_same = np.diff(numbers, axis=0, prepend=numbers[:1]) == 0
    return directions * is_same.reshape(len(numbers), -1, 1)


def single_uav_annotations(info: Info) -> Annotations:
    error = f"error {info['error_deg']:.2g}°" if info["estimate"].any() else "no estimate"
    status = f"{error}   SNR {info['snr_db']:.0f} dB" + "   link blocked" * bool(info["blocked"])
    uavs, estimates = info["direction"][None], info["estimate"][None]
    return Annotations(status, uavs, estimates, None, info["crlb_deg"], info["estimate"])


@dataclass(frozen=True)
class Pictures:
    annotations: Callable[[Info], Annotations] = single_uav_annotations
    ends_early: bool = False  # A frame's time axis then grows, and need not reach the time limit.
    # By file name, the plots of one episode under each policy. Each takes those, and a title.
    episode_plots: Mapping[str, Callable[[Mapping[str, Columns], str], "Figure"]] = field(
        default_factory=dict
    )
