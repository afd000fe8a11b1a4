"""The batched core, given the rules of tracking."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.fields import Layout
from rotdoa_gym.envs.lane import Orders, Scratch
from rotdoa_gym.envs.settings import TrackSettings
from rotdoa_gym.envs.track.observation import TRACK_LAYOUT
from rotdoa_gym.envs.track.rules import advance
from rotdoa_gym.envs.track.state import FLIGHT, RECEIVER, TASK
from rotdoa_gym.physics.flight import path_knots
from rotdoa_gym.physics.readers.flight_log import read_flight


class TrackCore(Core):
    settings_type = TrackSettings
    receiver_type = RECEIVER

    def __init__(self, arguments: Mapping[str, Any], lanes: int = 1, threads: int = 1):
        super().__init__(arguments, lanes, threads)
        self.flights = np.zeros(self.lanes, FLIGHT)

    @cached_property
    def knots(self) -> Array:
        """The logged path. It has no rows when flights are random."""
        settings = self.settings
        if settings.flight is None:
            return np.zeros((0, 7))
        return path_knots(
            *read_flight(Path(settings.flight), settings.station, settings.flight_columns)
        )

    def _layout(self) -> Layout:
        return TRACK_LAYOUT

    def _task(self) -> Array:
        settings, tasks = self.settings, np.zeros(1, TASK)
        task = tasks[0]
        task.time_limit_s, task.blockage_db = settings.time_limit_s, settings.blockage_db
        if settings.blocked_s > 0:
            task.block_chance = -math.expm1(-settings.dwell_s / settings.clear_s)
            task.clear_chance = -math.expm1(-settings.dwell_s / settings.blocked_s)
        return tasks

    def _advance(self, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
        advance(self.batch, self.flights, self.knots, scratch, *orders, first, end)

    def scene(self, options: Mapping[str, Any] | None) -> Array:
        scene = super().scene(options)
        start_s, length_s = scene[2], self.knots[-1, 0] if len(self.knots) else 0.0
        if start_s >= length_s > 0:
            raise ValueError(
                f"start_s={start_s:g} is not within the flight, which lasts {length_s:g} s."
            )
        if start_s >= length_s:
            raise ValueError("start_s belongs to a flight log. Give flight=PATH too.")
        return scene

    def action_space(self) -> Box:
        return Box(-1, 1, (2,), np.float32)

    def check_actions(self, actions: Array) -> Array:
        rates = np.array(actions, float, order="C").reshape(self.lanes, 2)
        if not np.isfinite(rates).all():
            lane = np.argmin(np.isfinite(rates).all(axis=1))
            raise ValueError(f"The action {rates[lane]}{self._of_lane(lane)} is not finite.")
        return rates.clip(-1, 1)  # The motors saturate.
