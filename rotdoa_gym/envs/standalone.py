"""A task's receiver with no world: its measurements come from a function, as from real devices."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.gram import IMAG, REAL
from rotdoa_gym.compiled.records import new_records
from rotdoa_gym.envs.actions import ActionValidator
from rotdoa_gym.envs.allocation import new_batch, new_workspace
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane import ACT, RECEIVE, REPORT, RESET, STAGES, STEP, Request
from rotdoa_gym.physics.measurement import DwellRequest, stamp_times
from rotdoa_gym.physics.rig import USER_SAMPLER
from rotdoa_gym.sensing.receiver import Receiver


@dataclass(frozen=True, eq=False)
class Reading:
    """A `Measurement` with its Y·Yᴴ, as Python passes it. Angles are in radians."""

    outer_product: Array  # (L, L), in noise of power 1, with the request's `earlier_dwells` in it
    alpha: float
    beta: float
    span_s: float
    noise_floor: float = 1.0
    time_s: float | None = None  # When it was really taken. None goes by the receiver's clock.


Measure: TypeAlias = Callable[[DwellRequest], Reading]


class StandaloneReceiver:
    """Acts, receives and observes by the task's own kernel, and neither simulates nor scores."""

    def __init__(self, task: KernelTask, measure: Measure):
        self._task, self._measure = task, measure
        rigs = copy.copy(task.rigs)
        rigs["faults"], rigs["sampler"] = 0, USER_SAMPLER
        tables = task.tables()
        no_tables = tuple.__new__(type(tables), (each[:0] for each in tables))
        self._batch = new_batch(task, rigs, no_tables, lanes=1, worlds=0)
        self._workspace = new_workspace(task)
        self._actions = ActionValidator(task.action_space(), 1)
        self._hook = task.new_dwell_hook()

    @property
    def state(self) -> Receiver:
        """What the receiver knows, as a record of the task's `receiver_type`."""
        return self._batch.receivers[0]

    def reset(self) -> Observation:
        """Start an episode with one dwell at home, and return its observation."""
        self._batch.receivers.view(np.uint8)[:] = 0
        return self._run(RESET, self._actions.zeros(), dwells=1)

    def step(self, action: ArrayLike) -> Observation:
        return self._run(STEP, self._actions.one(action), self._task.dwells_per_step)

    def _run(self, command: int, actions: Array, dwells: int) -> Observation:
        task, batch, stages = self._task, self._batch, STAGES * dwells
        commands, no_keys = np.array([command], np.int8), np.zeros(0, np.uint64)
        no_scenes = new_records(task.settings.scene_type, 0)
        request = Request(commands, actions, no_keys, no_scenes, stages, 0, stages)

        def advance(stage: int) -> None:
            task.advance(batch, self._workspace, request.between(stage, stage + 1), 0, 1)

        task.prepare(batch, request)
        if self._hook:
            self._hook.begin(request)
        for first in range(0, stages, STAGES):
            advance(first + ACT)
            if batch.requests[0].is_pending:
                self._store(self._measure(copy.copy(batch.requests[0])))
                advance(first + RECEIVE)
                if self._hook:
                    self._hook.after_dwell(batch, np.array([0]))
            advance(first + REPORT)
        return task.observations(batch, 0)

    def _store(self, reading: Reading) -> None:
        batch, measurement = self._batch, self._batch.measurements[0]
        measurement.alpha, measurement.beta = reading.alpha, reading.beta
        measurement.span_s, measurement.noise_floor = reading.span_s, reading.noise_floor
        stamp_times(measurement, batch.requests[0])
        if reading.time_s is not None:
            measurement.middle_s = measurement.end_s = reading.time_s
        planes = batch.covariances[0, :, : batch.elements, : batch.elements]
        planes[REAL], planes[IMAG] = reading.outer_product.real, reading.outer_product.imag
