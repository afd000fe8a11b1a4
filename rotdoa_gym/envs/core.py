"""The batched core: lanes of one task, stepped by that task's compiled rules."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from gymnasium import Space

from rotdoa_gym import checks
from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.fields import Layout
from rotdoa_gym.envs.lane import INFO_FIELDS, OUTCOME, RESET, STEP, Batch, Orders, Scratch
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.threads import run_together
from rotdoa_gym.physics.gram import covariance_shape, new_factor
from rotdoa_gym.physics.world import WORLD
from rotdoa_gym.sensing.spectrum import lags_shape, new_scan_work, scan_table

MAX_LANES = 65_536
MAX_THREADS = 256
MAX_COVARIANCE_GB = 8
_SPANS_EACH = 4


def lane_bytes(settings: Settings) -> int:
    """The size of one lane's covariance, which is nearly all of its memory."""
    return 8 * math.prod(covariance_shape(math.prod(settings.array_shape)))


class Core(ABC):
    """State for `lanes` episodes. A task supplies its records, spaces and kernel."""

    settings_type: ClassVar[type[Settings]]
    receiver_type: ClassVar[np.dtype[Any]]

    def __init__(self, arguments: Mapping[str, Any], lanes: int = 1, threads: int = 1):
        self.settings: Any = self.settings_type.from_arguments(arguments)
        self.lanes = lanes = checks.integer("num_envs", lanes, 1, MAX_LANES)
        self.threads = min(checks.integer("num_threads", threads, 1, MAX_THREADS), lanes)
        if (needed_gb := lanes * lane_bytes(self.settings) / 1e9) > MAX_COVARIANCE_GB:
            raise ValueError(
                f"num_envs={lanes} with array_shape={self.settings.array_shape} needs "
                f"{needed_gb:.0f} GB, past the limit of {MAX_COVARIANCE_GB} GB."
            )
        rigs, shape = self.settings.rig(), self.settings.array_shape
        self.layout = self._layout()
        self.batch = Batch(
            rigs=rigs,
            tasks=self._task(),
            scan_table=scan_table(shape[0], shape[1], rigs[0].phase_step),
            codes=self.layout.codes,
            worlds=np.zeros(lanes, WORLD),
            receivers=np.zeros(lanes, self.receiver_type),
            element_errors=np.zeros((lanes, math.prod(shape)), complex),
            covariances=np.zeros((lanes, *covariance_shape(math.prod(shape)))),
            lags=np.zeros((lanes, *lags_shape(*shape)), complex),
            observations=np.zeros((lanes, len(self.layout.codes)), np.float32),
            outcomes=np.zeros(lanes, OUTCOME),
        )
        # Several spans for each thread, so that a slower core takes fewer.
        spans = min(_SPANS_EACH * self.threads, lanes) if self.threads > 1 else 1
        self._spans = list(pairwise(lanes * i // spans for i in range(spans + 1)))
        self._scratches = [
            Scratch(
                response=np.zeros(math.prod(shape), complex),
                factor=new_factor(math.prod(shape)),
                scan=new_scan_work(self.batch.scan_table),
                values=np.zeros(len(self.layout.codes)),
            )
            for _ in range(self.threads)
        ]
        self._keys = np.zeros(lanes, np.uint64)
        self._no_actions = self.check_actions(
            np.zeros((lanes, *(self.action_space().shape or ())), int)
        )
        self._usual_scene = self.scene(None)

    @abstractmethod
    def _layout(self) -> Layout: ...

    @abstractmethod
    def _task(self) -> Array:
        """An array of one record with the task's constants."""

    @abstractmethod
    def _advance(self, scratch: Scratch, orders: Orders, first: int, end: int) -> None:
        """Carry out the orders for lanes `first` to `end` − 1."""

    @abstractmethod
    def action_space(self) -> Space[Any]: ...

    @abstractmethod
    def check_actions(self, actions: Array) -> Array:
        """Numeric actions of the right shape, as the kernel takes them."""

    def _of_lane(self, lane: Any) -> str:
        """Words that place a bad action, where there is more than one lane."""
        return f" of lane {lane}" if self.lanes > 1 else ""

    def scene(self, options: Mapping[str, Any] | None) -> Array:
        scene: Array = self.settings.scene(options)
        return scene

    def run(
        self,
        commands: Array,
        actions: Array | None = None,
        generators: Any = (),
        scene: Array | None = None,
    ) -> None:
        """Give each lane its command. One that resets draws its episode from its generator."""
        if generators:
            raw_receivers = self.batch.receivers.view(np.uint8).reshape(self.lanes, -1)
            for lane in np.flatnonzero(commands == RESET):
                self._keys[lane] = generators[lane].bit_generator.random_raw()
                raw_receivers[lane] = 0
        before = self.batch.outcomes.copy() if callable(self.settings.reward) else None
        orders = Orders(
            commands,
            self._no_actions if actions is None else actions,
            self._keys,
            self._usual_scene if scene is None else scene,
        )
        spans = iter(self._spans)
        run_together([partial(self._take, spans, scratch, orders) for scratch in self._scratches])
        if before is not None:
            self._pay_users_reward(before, np.flatnonzero(commands == STEP))

    def _take(self, spans: Iterator[tuple[int, int]], scratch: Scratch, orders: Orders) -> None:
        for first, end in spans:
            self._advance(scratch, orders, first, end)

    def _pay_users_reward(self, before: Array, lanes: Array) -> None:
        for lane in lanes:
            reward = self.settings.reward(
                lane_info(before, lane), lane_info(self.batch.outcomes, lane)
            )
            self.batch.outcomes[lane].reward = checks.number("reward's result", reward, -1e30, 1e30)


def lane_info(outcomes: Array, lane: int) -> dict[str, Any]:
    """One lane's info, sharing no memory with the core."""
    info = dict(zip(INFO_FIELDS, outcomes.item(lane), strict=False))
    info["direction"], info["estimate"] = info["direction"].copy(), info["estimate"].copy()
    return info


def as_actions(core: Core, actions: Any, shape: tuple[int, ...]) -> Array:
    """A user's actions of this `shape`, checked before any lane moves."""
    try:
        array = np.asarray(actions)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"An action must be numbers from {core.action_space()}, not {actions!r}.")
    if array.shape != shape and (shape or array.shape != (1,)):
        raise ValueError(f"The action must have shape {shape}, not {array.shape}.")
    return core.check_actions(array)


def check_seed(seed: Any) -> int | None:
    if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
        raise ValueError(f"seed must be a whole number of 0 or more, not {seed!r}.")
    return None if seed is None else int(seed)
