"""Several UAVs and a jammer as a `Task`, and its environments."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.compiled.gram import covariance_shape
from rotdoa_gym.compiled.jit import Array, Record
from rotdoa_gym.envs.fields import Layout, Members
from rotdoa_gym.envs.lane import Batch, Info, Orders, Scratch
from rotdoa_gym.envs.rendering.view import Marks
from rotdoa_gym.envs.scoring import Columns, Listener, Oracle
from rotdoa_gym.envs.single import GymEnv, SingleEnv
from rotdoa_gym.envs.vector import GymVectorEnv, NativeVectorEnv
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.sensing.capon import HIGHEST_LEVEL, freedom_of
from rotdoa_gym.sensing.spectrum import lags_shape
from rotdoa_gym.tasks.multi import state
from rotdoa_gym.tasks.multi.drawing import marks, tracks_over_time
from rotdoa_gym.tasks.multi.figures import SCORING, episode_columns
from rotdoa_gym.tasks.multi.observation import MULTI_LAYOUT, PER_TRACK
from rotdoa_gym.tasks.multi.oracle import INSTANT_DEG_S, oracle
from rotdoa_gym.tasks.multi.rules import advance
from rotdoa_gym.tasks.multi.settings import MultiSettings
from rotdoa_gym.tasks.track.flying import FlyingTask

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MultiTask(FlyingTask):
    name, scoring, settings_type = "multi", SCORING, MultiSettings
    world_type, receiver_type, constants_type = state.WORLD, state.RECEIVER, state.CONSTANTS
    info_fields, sources = state.INFO_FIELDS, state.SOURCES
    members = Members(fields=len(PER_TRACK), count=MAX_TRACKS)
    settings: MultiSettings

    def __init__(self, arguments: Mapping[str, object]):
        super().__init__(arguments)
        self.dwells_per_step = self.settings.dwells_per_step

    @classmethod
    def layout_of_size(cls, size: int) -> Layout | None:
        return MULTI_LAYOUT if size == len(MULTI_LAYOUT.codes) else None

    def layout(self) -> Layout:
        return MULTI_LAYOUT

    def constants(self) -> Array:
        constants = super().constants()
        task, lengths = constants[0], [len(flight.knots) for flight in self._flights]
        task.dwells_per_step = self.dwells_per_step
        task.floor_share = self.settings.floor_share
        task.first_knots[1 : len(lengths) + 1] = np.cumsum(lengths)
        return constants

    def new_workspace(self) -> tuple[Array, ...]:
        shape = self.settings.array_shape
        planes = np.zeros((2, *covariance_shape(math.prod(shape))))
        return np.zeros(1, state.WORKSPACE), np.zeros(lags_shape(*shape), complex), *planes

    def advance(self, batch: Batch, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
        advance(batch, self._knots, scratch, orders, first, end)

    def scene(self, options: Mapping[str, object] | None) -> Array:
        scene, logs = super().scene(options), len(self._flights)
        if logs and (scene[2] != logs).any():
            raise ValueError(f"flight has {logs} logs, one for each UAV. Leave uavs out.")
        return scene

    def heard(self, world: Record, responses: Array) -> tuple[Array, Array, Array]:
        present = world.sources["present"]
        return responses[present], *(world.sources[key][present] for key in ("direction", "snr_db"))

    def beam_scores(self, spectrum: Array, snapshots: Array | int) -> Array:
        """Of the logarithm of Capon's level, so that UAVs still show beside the jammer."""
        freedom = freedom_of(math.prod(self.settings.array_shape), self.settings.snapshots)
        return -math.sqrt(freedom) * np.log(np.maximum(-spectrum, 1 / HIGHEST_LEVEL))

    def episode_columns(self, steps: Columns) -> Columns:
        return episode_columns(steps)

    def oracle(
        self, columns: Columns, threads: int = 1, progress: Listener = None
    ) -> Oracle | None:
        if callable(self.settings.sampler):  # It may be driving a real gimbal.
            return None
        instant = MultiTask(vars(self.settings) | {"slew_rate_deg_s": INSTANT_DEG_S})
        return oracle(instant, columns, threads, progress)

    def marks(self, info: Info) -> Marks:
        return marks(info)

    def episode_plots(self, episodes: Mapping[str, Columns], title: str) -> dict[str, "Figure"]:
        return {"tracks": tracks_over_time(episodes, title)}


class MultiEnv(SingleEnv, GymEnv):
    """Track several UAVs beside a jammer. See docs/rotdoa-multi-v0.md for the arguments."""

    task_type = MultiTask


class MultiVectorEnv(NativeVectorEnv, GymVectorEnv):
    task_type = MultiTask
