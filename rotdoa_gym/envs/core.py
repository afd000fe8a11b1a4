"""The batched core: lanes of one task, stepped by that task's compiled rules."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise
from typing import cast

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.envs import user_functions
from rotdoa_gym.envs.allocation import lane_bytes, new_batch, new_workspace
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane import (
    ACT,
    REPORT,
    RESET,
    SAMPLE,
    STAGES,
    STEP,
    Request,
    sample_covariances,
)
from rotdoa_gym.envs.lane_core import LaneCore, Options
from rotdoa_gym.envs.outcome import Info, InfoReader, Outcome
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.envs.sampling import UserSampler
from rotdoa_gym.envs.scenes import Scenes
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.physics.large_dwell import LagSampler, SinglePrecisionSampler
from rotdoa_gym.physics.rig import BY_LAG, SINGLE_PRECISION, SNAPSHOTS, SimulatedRig
from rotdoa_gym.physics.snapshot_dwell import SnapshotSampler

MAX_THREADS = 256
MAX_GB = 8
_SPANS_PER_THREAD = 4
# These are kernels of their own, so that only those who use them wait for them to compile.
_SEPARATE_SAMPLERS: dict[int, type[SinglePrecisionSampler | LagSampler | SnapshotSampler]] = {
    SINGLE_PRECISION: SinglePrecisionSampler,
    BY_LAG: LagSampler,
    SNAPSHOTS: SnapshotSampler,
}


@cache
def _thread_pool(process_id: int) -> ThreadPoolExecutor:
    """This process's helper threads. A forked child would inherit a pool without its threads."""
    return ThreadPoolExecutor(MAX_THREADS, "rotdoa")


class Core(LaneCore):
    """The state of `lanes` episodes of one task, and the threads that step them."""

    def __init__(self, task: KernelTask, lanes: object = 1, threads: object = 1):
        super().__init__(task.action_space(), lanes)
        self.task, settings, lanes = task, task.settings, self.lanes
        self.threads = min(checks.integer("num_threads", threads, 1, MAX_THREADS), lanes)
        if (needed_gb := lanes * lane_bytes(task) / 1e9) > MAX_GB:
            raise InputError(
                f"num_envs={lanes} with {settings.array.elements} elements and "
                f"observation={settings.observation!r} needs {needed_gb:.0f} GB, "
                f"past the limit of {MAX_GB} GB."
            )
        rigs = task.rigs
        self.batch = new_batch(task, rigs, task.tables(), lanes, worlds=lanes)
        # Several spans for each thread, so that a slower core takes fewer.
        spans = min(_SPANS_PER_THREAD * self.threads, lanes)
        self._spans = list(pairwise(lanes * i // spans for i in range(spans + 1)))
        self._workspaces = [new_workspace(task) for _ in range(self.threads)]
        sampler_type = _SEPARATE_SAMPLERS.get(rigs[0].sampler)
        self._samplers = [sampler_type(rigs) for _ in self._workspaces] if sampler_type else []
        self._keys = np.zeros(lanes, np.uint64)
        self._infos = InfoReader(task.outcome_type)
        self._no_actions = self.actions.zeros()
        self.scenes = Scenes(task, lanes)
        self._user_sampler = None
        if callable(settings.sampler):
            self._user_sampler = UserSampler(settings.sampler, task.sampler_inputs, settings.array)
        self._dwell_hook = task.new_dwell_hook()
        self._stages = STAGES * task.dwells_per_step

    def vary(self, lanes: Iterable[int], arguments: Mapping[str, object]) -> None:
        """Give these lanes other hardware or scenes. If anything is wrong, change nothing."""
        try:
            lanes = list(lanes)
        except TypeError:
            raise InputTypeError(
                f"lanes must be a list of lanes' indices, such as [{lanes!r}], not {lanes!r}."
            ) from None
        if not isinstance(arguments, Mapping):
            raise InputTypeError(f"arguments must be like {{'directivity': 4}}, not {arguments!r}.")
        settings = self.task.settings
        lanes = [checks.integer("each of lanes", lane, 0, self.lanes - 1) for lane in lanes]
        varied = settings.changed(arguments)
        values = {name: getattr(varied, name) for name in arguments}
        variable = *settings.scene_options, *settings.lane_options
        for name in values:
            if name not in variable and values[name] != getattr(settings, name):
                raise InputError(
                    f"{name} cannot differ between lanes: make another environment. "
                    f"Only {', '.join(variable)} can."
                )
        scene = {name: values[name] for name in settings.scene_options if name in values}
        self.task.scene(scene)
        if hardware := {name: values[name] for name in settings.lane_options if name in values}:
            self._give_rigs(np.array(lanes, int), hardware)
        for name, value in scene.items():
            self.scenes.change(name, [(lanes, value)])

    def _give_rigs(self, lanes: Array, hardware: Mapping[str, object]) -> None:
        """Give these lanes rigs with this `hardware`, on top of what each already has."""
        settings, numbers = self.task.settings, self.batch.rig_numbers
        groups = [lanes[numbers[lanes] == number] for number in np.unique(numbers[lanes])]
        new_rigs = []
        for group in groups:
            own = {name: self.scenes.get(name, group[0]) for name in settings.lane_options}
            new_rigs.append(settings.changed(own | dict(hardware)).rig())
        for group, rigs in zip(groups, new_rigs, strict=True):
            numbers[group] = 0
            number = self._spare_rig()
            self.batch.rigs[number] = rigs[0]
            numbers[group] = number
            if 0 in group:
                self.task.rigs = rigs
        self.scenes.record(lanes.tolist(), hardware)

    def _spare_rig(self) -> int:
        """The index of a rig that no lane has. When there is none, the table doubles."""
        rigs = self.batch.rigs
        is_spare = np.bincount(self.batch.rig_numbers, minlength=len(rigs)) == 0
        is_spare[0] = False  # It began as the task's own, which other cores may share.
        if is_spare.any():
            return int(is_spare.argmax())
        count = min(2 * len(rigs), self.lanes + 1)
        grown = cast(Records[SimulatedRig], np.zeros(count, rigs.dtype))
        grown[: len(rigs)] = rigs
        self.batch = self.batch._replace(rigs=grown)
        return len(rigs)

    def scenes_for(self, options: Sequence[Options]) -> Records[Record]:
        return self.scenes.with_options(options)

    def run(
        self,
        commands: Array,
        actions: Array | None = None,
        generators: Sequence[np.random.Generator] = (),
        scenes: Records[Record] | None = None,
    ) -> None:
        if generators:
            raw_receivers = self.batch.receivers.view(np.uint8).reshape(self.lanes, -1)
            for lane in np.flatnonzero(commands == RESET).tolist():
                self._keys[lane] = generators[lane].bit_generator.random_raw()
                raw_receivers[lane] = 0
        reward = self.task.settings.reward
        before = self.batch.outcomes.copy() if callable(reward) else None
        actions = self._no_actions if actions is None else actions
        scenes = self.scenes.ranges if scenes is None else scenes
        request = Request(commands, actions, self._keys, scenes, self._stages, 0, self._stages)
        self.is_ready = False
        self.task.prepare(self.batch, request)
        if self._user_sampler or self._dwell_hook:
            self._advance_in_stages(request)
        else:
            self._advance(request)
        if before is not None and callable(reward):
            self._apply_user_reward(reward, before, np.flatnonzero(commands == STEP))
        self.is_ready = True

    def _advance(self, request: Request) -> None:
        """Share the lanes between the threads, which take spans of them in turn."""
        if self.threads == 1:
            self._advance_span(0, self.lanes, 0, request)
            return
        spans, pool = iter(self._spans), _thread_pool(os.getpid())
        jobs = [
            pool.submit(self._advance_spans, spans, thread, request)
            for thread in range(1, self.threads)
        ]
        try:
            self._advance_spans(spans, 0, request)
        finally:
            wait(jobs)
        for job in jobs:
            job.result()

    def _advance_in_stages(self, request: Request) -> None:
        """Advance each dwell in three parts, and call the user's code on this thread between."""
        sampler, hook = self._user_sampler, self._dwell_hook
        if sampler:
            sampler.begin(request)
        if hook:
            hook.begin(request)
        for first in range(0, self._stages, STAGES):
            self._advance(request.between(first + ACT, first + SAMPLE))
            if sampler:
                sampler.draw(self.batch)
            self._advance(request.between(first + SAMPLE, first + REPORT))
            if hook:
                hook.after_dwell(self.batch, np.flatnonzero(self.batch.requests["is_pending"]))
            self._advance(request.between(first + REPORT, first + STAGES))

    def _advance_spans(
        self, spans: Iterable[tuple[int, int]], thread: int, request: Request
    ) -> None:
        for first, end in spans:
            self._advance_span(first, end, thread, request)

    def _advance_span(self, first: int, end: int, thread: int, request: Request) -> None:
        """Advance a range of lanes with one thread's workspace, and pause for its sampler."""
        batch, workspace = self.batch, self._workspaces[thread]
        if self._samplers:
            for stage in range(request.first_stage, request.end_stage):
                if stage % STAGES == SAMPLE:
                    before = request.between(request.first_stage, stage)
                    self.task.advance(batch, workspace, before, first, end)
                    self._samplers[thread].draw(batch.sampled(first, end))
                    request = request.between(stage, request.end_stage)
        self.task.advance(batch, workspace, request, first, end)

    def _apply_user_reward(
        self, reward: Callable[[Info, Info], float], before: Records[Outcome], lanes: Array
    ) -> None:
        for lane in lanes.tolist():
            infos = self._infos.one(before, lane), self.info(lane)
            value = user_functions.call("reward", reward, *infos)
            self.batch.outcomes[lane].reward = checks.number("reward's result", value, -1e30, 1e30)

    def outcomes(self) -> tuple[Array, Array, Array]:
        outcomes = self.batch.outcomes
        return outcomes["reward"], outcomes["terminated"], outcomes["truncated"]

    def observations(self, lanes: int | Array | slice = slice(None)) -> Observation:
        return self.task.observations(self.batch, lanes)

    def covariances(self) -> Array:
        self.require_ready()
        return sample_covariances(self.batch, slice(None))[0]

    def view(self, lane: int) -> View:
        receiver = self.batch.receivers[lane]
        return View(self.info(lane), receiver.alpha, receiver.beta, self.batch.lags[lane].copy())

    def info(self, lane: int) -> Info:
        """Copy one lane's info."""
        return self._infos.one(self.batch.outcomes, lane)

    def infos(self, mask: Array) -> Info:
        infos = {}
        for key, values in self._infos.batched(self.batch.outcomes).items():
            infos[key], infos[f"_{key}"] = values, mask.copy()
        return infos
