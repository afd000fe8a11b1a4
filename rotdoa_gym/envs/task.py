"""All that the core, evaluation, training and the commands may ask of a task."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, Space
from numpy.typing import DTypeLike

from rotdoa_gym.compiled.jit import Array, Record
from rotdoa_gym.envs.fields import LIMIT, Layout, Members, Observation
from rotdoa_gym.envs.images import IMAGES, image_shape
from rotdoa_gym.envs.lane import INFO_FIELDS, Batch, Info, Orders, Scratch
from rotdoa_gym.envs.rendering.view import Marks, marks_of_one
from rotdoa_gym.envs.scoring import Columns, Listener, Oracle, Scoring
from rotdoa_gym.envs.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Task(ABC):
    """A task under one set of arguments, with the user's files read. It holds no episode."""

    name: ClassVar[str]  # Of its folders in `tasks` and in `baselines`
    settings_type: ClassVar[type[Settings]]
    world_type: ClassVar[np.dtype[np.void]]
    receiver_type: ClassVar[np.dtype[np.void]]
    scoring: ClassVar[Scoring]
    info_fields: ClassVar[Mapping[str, DTypeLike]] = INFO_FIELDS
    members: ClassVar[Members | None] = None
    sources = 1  # The most in a dwell
    dwells_per_step = 1

    def __init__(self, arguments: Mapping[str, object]):
        self.settings = self.settings_type.from_arguments(arguments)
        self.rigs = self.settings.rig()

    # The rules

    @classmethod
    @abstractmethod
    def layout_of_size(cls, size: int) -> Layout | None:
        """The layout of an observation with so many entries, if this task has one."""

    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def action_space(self) -> Discrete | Box: ...

    @abstractmethod
    def constants(self) -> Array:
        """An array of one record, for the rules."""

    @abstractmethod
    def advance(self, batch: Batch, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
        """Carry out the orders for lanes `first` to `end` − 1."""

    def new_workspace(self) -> tuple[Array, ...]:
        """For `Scratch.own`."""
        return ()

    def heard(self, world: Record, responses: Array) -> tuple[Array, Array, float | Array]:
        """What a user's sampler is told of a dwell: `responses`, `direction` and `snr_db`."""
        return responses, world.direction, float(world.snr_db)

    def beam_scores(self, spectrum: Array, snapshots: Array | int) -> Array:
        """The spectrum that a lane's lags give, in standard deviations above the noise."""
        return (spectrum / math.prod(self.settings.array_shape) - snapshots) / np.sqrt(snapshots)

    def image_shape(self) -> tuple[int, ...] | None:
        name, rig = self.settings.observation, self.rigs[0]
        return (
            image_shape(name, *self.settings.array_shape, rig.phase_step)
            if name in IMAGES
            else None
        )

    def observation_space(self) -> Space[Observation]:
        if (shape := self.image_shape()) is None:
            return self.layout().space()
        image = Box(-LIMIT, LIMIT, shape, np.float32)
        return cast(
            Space[Observation],
            Dict({"features": self.layout().space(), self.settings.observation: image}),
        )

    def prepare(self, batch: Batch, orders: Orders) -> None:  # noqa: B027
        """Whatever calls the user's code: once before each `advance`, on the user's thread."""

    def scene(self, options: Mapping[str, object] | None) -> Array:
        return self.settings.scene(options)

    def idle_repeats(self) -> list[int]:
        """The actions that no policy needs to take twice running."""
        return []

    def action_masks(self, observations: Array) -> Array:
        raise TypeError("This environment has continuous actions, and so no masks.")

    # The figures and pictures

    def inputs_in_words(self) -> list[str]:
        """A line on each recording that was read, by which a user can see a misreading."""
        return []

    @abstractmethod
    def usual_steps(self) -> float:
        """About how many steps a good policy takes over an episode."""

    @abstractmethod
    def episode_columns(self, steps: Columns) -> Columns:
        """What the metrics need of each episode, from every info key as [step, episode]."""

    def oracle(
        self, columns: Columns, threads: int = 1, progress: Listener = None
    ) -> Oracle | None:
        return None

    def remarks(self, policy: str, columns: Columns) -> list[str]:
        """What a reader of this policy's figures should know."""
        return []

    def bound_deg(self, columns: Columns, times_s: Array) -> Array | None:
        """The least error at these times in a typical episode, where there is such a thing."""
        return None

    def marks(self, info: Info) -> Marks:
        return marks_of_one(info)

    def time_axis_s(self, elapsed_s: float) -> float:
        """Where a frame's time axis ends."""
        return self.settings.time_limit_s

    def episode_plots(self, episodes: Mapping[str, Columns], title: str) -> dict[str, "Figure"]:
        """By file name, plots of one episode's steps under each policy."""
        return {}
