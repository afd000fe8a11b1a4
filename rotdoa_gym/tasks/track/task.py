"""Tracking as a `Task`, and its environments."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Box

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.fields import Layout
from rotdoa_gym.envs.lane import Batch, Orders, Scratch
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.envs.single import GymEnv, SingleEnv
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.vector import GymVectorEnv, NativeVectorEnv
from rotdoa_gym.tasks.track.drawing import track_and_error
from rotdoa_gym.tasks.track.figures import SCORING, episode_columns
from rotdoa_gym.tasks.track.observation import TRACK_LAYOUT
from rotdoa_gym.tasks.track.rules import advance
from rotdoa_gym.tasks.track.settings import TrackSettings
from rotdoa_gym.tasks.track.state import CONSTANTS, RECEIVER, WORLD

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TrackTask(Task):
    name, scoring = "track", SCORING
    settings_type, world_type, receiver_type = TrackSettings, WORLD, RECEIVER
    settings: TrackSettings

    def __init__(self, arguments: Mapping[str, object]):
        super().__init__(arguments)
        self._flight = self.settings.read_flight()
        self._knots = self._flight.knots if self._flight else np.zeros((0, 7))  # No rows: random
        self.scene(None)

    @classmethod
    def layout_of_size(cls, size: int) -> Layout | None:
        return TRACK_LAYOUT if size == len(TRACK_LAYOUT.codes) else None

    def layout(self) -> Layout:
        return TRACK_LAYOUT

    def action_space(self) -> Box:
        return Box(-1, 1, (2,), np.float32)

    def constants(self) -> Array:
        settings, constants = self.settings, np.zeros(1, CONSTANTS)
        task = constants[0]
        task.time_limit_s, task.blockage_db = settings.time_limit_s, settings.blockage_db
        if settings.blocked_s > 0:
            task.block_chance = -math.expm1(-settings.dwell_s / settings.clear_s)
            task.clear_chance = -math.expm1(-settings.dwell_s / settings.blocked_s)
        return constants

    def advance(self, batch: Batch, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
        advance(batch, self._knots, scratch, orders, first, end)

    def scene(self, options: Mapping[str, object] | None) -> Array:
        scene = super().scene(options)
        start_s, length_s = scene[1, 0], self._knots[-1, 0] if len(self._knots) else 0.0
        if start_s >= length_s > 0:
            raise ValueError(
                f"start_s={start_s:g} is not within the flight, which lasts {length_s:g} s."
            )
        if start_s >= length_s:
            raise ValueError("start_s belongs to a flight log. Give flight=PATH too.")
        return scene

    def inputs_in_words(self) -> list[str]:
        return [self._flight.summary()] if self._flight else []

    def usual_steps(self) -> float:
        return self.settings.time_limit_s / self.settings.dwell_s

    def episode_columns(self, steps: Columns) -> Columns:
        return episode_columns(self.settings.dwell_s, steps)

    def episode_plots(self, episodes: Mapping[str, Columns], title: str) -> dict[str, "Figure"]:
        return {"track": track_and_error(episodes, title)}


class TrackingEnv(SingleEnv, GymEnv):
    """Keep a UAV in flight on target. See docs/rotdoa-track-v0.md for the arguments."""

    task_type = TrackTask


class TrackingVectorEnv(NativeVectorEnv, GymVectorEnv):
    task_type = TrackTask
