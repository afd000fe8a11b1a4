"""The lanes of a `BatchTask`: their state, and the calls of the user's methods."""

import copy
import inspect
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from gymnasium.spaces import Dict, flatdim
from gymnasium.vector.utils import create_empty_array

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.batch import results
from rotdoa_gym.batch.generators import LaneGenerators
from rotdoa_gym.batch.task import BatchTask
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.envs import user_functions
from rotdoa_gym.envs.actions import ARRAY_SPACES
from rotdoa_gym.envs.fields import Observation, of_lane
from rotdoa_gym.envs.lane import RESET, STEP
from rotdoa_gym.envs.lane_core import LaneCore, Options
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.errors import InputError, InputTypeError


def all_arguments(task_type: type, given: Mapping[str, object]) -> dict[str, object]:
    """Check that a task takes the `given` arguments, and add the defaults of its others."""
    parameters = inspect.signature(task_type).parameters.values()
    named = [
        each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    if not any(each.kind is each.VAR_KEYWORD for each in parameters):
        checks.known_arguments(f"{task_type.__name__}.__init__", given, [p.name for p in named])
    arguments = {each.name: each.default for each in named} | dict(given)
    for name, value in arguments.items():
        if value is inspect.Parameter.empty:
            raise InputTypeError(f"{task_type.__name__}.__init__ needs the argument {name}.")
    return arguments


def _require_spaces(task: BatchTask[object]) -> None:
    for name in ("observation_space", "action_space"):
        space = getattr(task, name, None)
        may_be_dict = name == "observation_space"
        parts = space.values() if may_be_dict and isinstance(space, Dict) else [space]
        if not all(isinstance(part, ARRAY_SPACES) for part in parts):
            kinds = ", ".join(kind.__name__ for kind in ARRAY_SPACES) + ", Dict" * may_be_dict
            raise InputTypeError(
                f"{type(task).__name__}.__init__ must set self.{name} to one of Gymnasium's "
                f"{kinds}, not {space!r}."
            )


class BatchCore(LaneCore):
    """The state of so many episodes of a `BatchTask`.

    A method of the user's gets a copy of its lanes' rows, which is then checked and stored. So it
    may change, replace or share arrays as it likes.
    """

    def __init__(self, task: BatchTask[object], lanes: object = 1):
        _require_spaces(task)
        super().__init__(task.action_space, lanes)
        self.task = task
        self.max_steps = checks.optional(checks.integer)("max_steps", task.max_steps, 1, 2**53)
        self._started: object = None  # What `start` last gave, for its class
        self._state: dict[str, Array] = {}
        self._streams = [np.random.default_rng(0)] * self.lanes
        self._steps = np.zeros(self.lanes, int)
        self._observations = cast(
            Observation, create_empty_array(task.observation_space, self.lanes)
        )
        self._rewards, self._terminated = np.zeros(self.lanes), np.zeros(self.lanes, bool)
        self._stepped, self._info = np.zeros(0, int), dict[str, Array]()  # A row for each of those
        self._has_info = np.zeros(self.lanes, bool)

    def scenes_for(self, options: Sequence[Options]) -> None:
        if given := next(filter(None, options), None):
            raise InputError(
                f"{type(self.task).__name__} takes no reset options, and was given {given!r}. "
                "Pass its arguments to gym.make."
            )

    def run(
        self,
        commands: Array,
        actions: Array | None = None,
        generators: Sequence[np.random.Generator] = (),
        scenes: Records[Record] | None = None,
    ) -> None:
        self.is_ready = False
        if actions is not None:
            self._has_info = commands == STEP
        if len(lanes := np.flatnonzero(commands == STEP)):
            self._step(lanes, cast(Array, actions)[lanes])
        if len(lanes := np.flatnonzero(commands == RESET)):
            for lane in lanes.tolist():  # So no episode depends on what was done in the last one.
                key = generators[lane].bit_generator.random_raw()
                self._streams[lane] = np.random.Generator(np.random.SFC64(key))
            self._start(lanes)
        self.is_ready = True

    def _start(self, lanes: Array) -> None:
        self._started = self.call("start", self._rng(lanes))
        if len(lanes) == self.lanes:
            self._state = results.state_arrays(self._name("start"), self._started, self.lanes)
        else:
            self._store("start", self._started, lanes)
        self._steps[lanes], self._has_info[lanes] = 0, False
        self._observe(lanes)

    def _step(self, lanes: Array, actions: Array) -> None:
        state = self.state(lanes)
        result = self.call("step", state, actions, self._rng(lanes))
        outcome = results.step_results(self._name("step"), result, len(lanes))
        self._rewards[lanes], self._terminated[lanes], self._info = outcome
        self._store("step", state, lanes)
        self._stepped = lanes
        self._steps[lanes] += 1
        self._observe(lanes)

    def _observe(self, lanes: Array) -> None:
        result, space = self.call("observe", self.state(lanes)), self.task.observation_space
        seen = results.observations(self._name("observe"), result, space, len(lanes))
        if isinstance(self._observations, dict):
            for key, values in self._observations.items():
                values[lanes] = seen[key]
        else:
            self._observations[lanes] = seen

    def _store(self, method: str, state: object, lanes: Array) -> None:
        arrays = results.state_arrays(self._name(method), state, len(lanes))
        for name in arrays | self._state:
            shapes = [
                each[name].shape[1:] if name in each else None for each in (self._state, arrays)
            ]
            if shapes[0] != shapes[1]:
                before, now = (
                    "none" if each is None else f"rows of shape {each}" for each in shapes
                )
                raise InputError(
                    f"{self._name(method)} left the state's {name!r} with {now}, where start had "
                    f"given it {before}. A state keeps its names and shapes."
                )
            # Or floats that replace whole numbers would be cut off.
            dtype = np.result_type(self._state[name], arrays[name])
            self._state[name] = self._state[name].astype(dtype, copy=False)
            self._state[name][lanes] = arrays[name]

    def state(self, lanes: Array | int) -> object:
        """Copy the state of several lanes, or of one without the axis of lanes."""
        state = copy.copy(self._started)
        for name, values in self._state.items():
            if isinstance(state, dict):
                state[name] = values.take(lanes, axis=0)
            else:
                object.__setattr__(state, name, values.take(lanes, axis=0))
        return state

    def call(self, method: str, *inputs: object) -> object:
        return user_functions.call_noting(self._name(method), getattr(self.task, method), *inputs)

    def _name(self, method: str) -> str:
        return f"{type(self.task).__name__}.{method}"

    def _rng(self, lanes: Array) -> LaneGenerators:
        return LaneGenerators([self._streams[lane] for lane in lanes.tolist()])

    def outcomes(self) -> tuple[Array, Array, Array]:
        return self._rewards, self._terminated, self._steps >= (self.max_steps or np.inf)

    def observations(self, lanes: int | Array | slice = slice(None)) -> Observation:
        return copy.deepcopy(of_lane(self._observations, lanes))

    def infos(self, mask: Array) -> Info:
        """Only a lane that has just stepped has an info."""
        infos, is_wanted = {}, (mask & self._has_info)[self._stepped]
        lanes = self._stepped[is_wanted]
        for key, values in self._info.items() if len(lanes) else ():
            infos[key] = np.zeros((self.lanes, *values.shape[1:]), values.dtype)
            infos[f"_{key}"] = np.zeros(self.lanes, bool)
            infos[key][lanes], infos[f"_{key}"][lanes] = values[is_wanted], True
        return infos

    def first_info(self) -> Info:
        """The first lane's info, with plain numbers, as a single environment gives it."""
        return {key: each[0] if each.ndim > 1 else each.item(0) for key, each in self._info.items()}

    def action_masks(self) -> Array:
        self.require_ready()
        masks = self.call("action_masks", self.state(np.arange(self.lanes)))
        shape = self.lanes, flatdim(self.task.action_space)
        return results.numbers(self._name("action_masks"), "masks", masks, shape).astype(bool)
