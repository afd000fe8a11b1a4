"""The base of the tasks in which UAVs fly and the action is the gimbal's two rates."""

import math
from collections.abc import Mapping
from typing import ClassVar, cast

import numpy as np
from gymnasium.spaces import Box

from rotdoa_gym.compiled.records import Records, new_records
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.flight import Knot
from rotdoa_gym.tasks.track.link import FlightTables
from rotdoa_gym.tasks.track.settings import FlyingSettings
from rotdoa_gym.tasks.track.state import FlyingConstants, FlyingScene


class FlyingTask(KernelTask):
    constants_type: ClassVar[type[FlyingConstants]]
    settings: FlyingSettings

    def __init__(self, arguments: Mapping[str, object]):
        super().__init__(arguments)
        self._flights = self.settings.read_flights()
        knots = [flight.knots for flight in self._flights]
        if len(knots) == 1:  # A long log is not copied.
            self._knots = knots[0]
        else:
            self._knots = new_records(Knot, sum(map(len, knots)))
            self._knots[:] = np.concatenate([self._knots[:0], *knots])
        self._recorded_s = min((each[-1].time_s for each in knots), default=0.0)
        self.scene(None)

    def tables(self) -> FlightTables:
        return FlightTables(self._knots)

    def action_space(self) -> Box:
        return Box(-1, 1, (2,), np.float32)

    def constants(self) -> Records[FlyingConstants]:
        settings, constants = self.settings, new_records(self.constants_type, 1)
        task = constants[0]
        task.time_limit_s, task.recorded_s = settings.time_limit_s, self._recorded_s
        task.blockage_db = settings.blockage_db
        if settings.blocked_s > 0:
            task.block_probability = -math.expm1(-settings.dwell_s / settings.clear_s)
            task.clear_probability = -math.expm1(-settings.dwell_s / settings.blocked_s)
        return constants

    def scene(self, options: Mapping[str, object] | None) -> FlyingScene:
        scene = cast(FlyingScene, super().scene(options))
        start_s, length_s = scene.start_s.low, self._recorded_s
        if start_s >= length_s > 0:
            raise InputError(
                f"start_s={start_s:g} is not within the flight, which lasts {length_s:g} s."
            )
        if start_s >= length_s:
            raise InputError("start_s belongs to a flight log. Give flight=PATH too.")
        return scene

    def describe_inputs(self) -> list[str]:
        return [*super().describe_inputs(), *(flight.summary() for flight in self._flights)]

    def typical_episode_steps(self) -> float:
        return self.settings.time_limit_s / self.settings.step_s
