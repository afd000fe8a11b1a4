"""Any core behind Gymnasium's `VectorEnv`: seeding, resetting and pausing its lanes."""

import copy
from abc import abstractmethod
from collections.abc import Sequence

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Space
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.envs.fields import Observation, of_lane
from rotdoa_gym.envs.lane import IDLE, RESET, STEP
from rotdoa_gym.envs.lane_core import LaneCore, Options, check_seed
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.canvas import RENDER_FPS
from rotdoa_gym.errors import InputError

# Each task's class names this as a base again, since skrl looks only at direct bases.
GymVectorEnv = gym.vector.VectorEnv[Observation, ArrayLike, Array]


def _autoreset_mode(value: AutoresetMode | str) -> AutoresetMode:
    if isinstance(value, AutoresetMode):
        return value
    modes = {name: mode for mode in AutoresetMode for name in (mode.value, mode.name)}
    return modes[checks.choice("autoreset_mode", value, modes)]


class LaneVectorEnv(GymVectorEnv):
    """Many episodes stepped together by one core.

    Lane i, after `reset(seed=s)`, is a single environment after `reset(seed=s + i)`.
    """

    metadata = {  # noqa: RUF012
        "render_modes": ["rgb_array"],
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    _core: LaneCore

    def __init__(
        self,
        spaces: tuple[Space[object], Space[object]],
        autoreset_mode: AutoresetMode | str,
        max_episode_steps: int | None,
    ):
        """Call this once there is a `_core`. `spaces` are one lane's observations and actions."""
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._max_steps = checks.optional(checks.integer)(
            "max_episode_steps", None if max_episode_steps == -1 else max_episode_steps, 1, 2**53
        )
        self.num_envs = self._core.lanes
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        first_seed = seeding.np_random()[1]
        self._lane_seeds = list(range(first_seed, first_seed + self.num_envs))
        self._generators = [seeding.np_random(seed)[0] for seed in self._lane_seeds]
        self._steps = np.zeros(self.num_envs, int)
        self._ended = np.zeros(self.num_envs, bool)
        self._paused = np.zeros(self.num_envs, bool)

    @property
    def np_random(self) -> np.random.Generator:
        """The first lane's generator. Assigning one gives every lane a new stream from it."""
        return self._generators[0]

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        others = copy.deepcopy(value).integers(2**63, size=self.num_envs - 1)
        self._generators = [value, *map(np.random.default_rng, others)]
        self._lane_seeds = [-1] * self.num_envs

    @property
    def np_random_seed(self) -> int:
        """The first lane's seed, which replays all lanes if they were seeded together."""
        return self._lane_seeds[0]

    def get_attr(self, name: str) -> tuple[object, ...]:
        """For each lane, what a single environment would have under this name."""
        if name in ("np_random", "np_random_seed"):
            return tuple(self._generators if name == "np_random" else self._lane_seeds)
        is_space = name in ("observation_space", "action_space")
        return (getattr(self, f"single_{name}" if is_space else name),) * self.num_envs

    def call(self, name: str, *args: object, **kwargs: object) -> tuple[object, ...]:
        """As in Gymnasium: for each lane, a method's result or else an attribute."""
        return tuple(self.call_lanes(range(self.num_envs), name, *args, **kwargs))

    def call_lanes(
        self, lanes: Sequence[int], name: str, *args: object, **kwargs: object
    ) -> list[object]:
        """As `call`, for these lanes only."""
        match name, args:
            case "set_wrapper_attr", (str(argument), value):
                self.set_argument(argument, [(lanes, value)])
                return [True] * len(lanes)
            case "get_wrapper_attr", (str(attribute),):
                values = self.get_attr(attribute)
            case "render" | "action_masks" | "covariance", ():
                values = getattr(self, name)()
            case _:
                values = self.get_attr(name)
                if callable(values[0]) and not self._is_argument(name):
                    raise AttributeError(f"{name}() cannot be called for single lanes.")
        return [values[lane] for lane in lanes]

    def set_attr(self, name: str, values: object) -> None:
        """Set an argument to one value or, as in Gymnasium, to a list of one a lane."""
        if isinstance(values, list | tuple | np.ndarray) and len(values) == self.num_envs:
            self.set_argument(name, [([lane], value) for lane, value in enumerate(values)])
        else:
            self.set_argument(name, [(range(self.num_envs), values)])

    @abstractmethod
    def set_argument(self, name: str, assignments: Sequence[tuple[Sequence[int], object]]) -> None:
        """Set an argument to a value for each group of lanes, or say that it cannot be set."""

    @abstractmethod
    def _is_argument(self, name: str) -> bool: ...

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: Options | Sequence[Options] = None,
    ) -> tuple[Observation, Info]:
        """Start new episodes. `seed` and `options` are each one for all lanes, or one for each."""
        mask = self._reset_mask(None)
        if not isinstance(options, Sequence):
            shared = dict(options or {})
            mask = self._reset_mask(shared.pop("reset_mask", None))
            options = [shared] * self.num_envs
        checks.fixed_sequence("options", options, f"one dict or {self.num_envs}", self.num_envs)
        scenes = self._core.scenes_for(options)
        self._seed_lanes(self._seeds(seed), mask)
        self._run(np.where(mask, RESET, IDLE), scenes=scenes)
        self._ended[mask] = self._paused[mask] = False
        return self._core.observations(), self._core.infos(mask)

    def _seed_lanes(self, seeds: Sequence[int | None], mask: Array) -> None:
        for lane, seed in enumerate(seeds):
            if mask[lane] and seed is not None:
                self._generators[lane], self._lane_seeds[lane] = seeding.np_random(seed)

    def step(self, actions: ArrayLike) -> tuple[Observation, Array, Array, Array, Info]:
        self._require_running()
        actions = self._core.actions(actions, self.action_space.shape or ())
        commands = np.where(self._paused, IDLE, np.where(self._ended, RESET, STEP))
        self._run(commands, actions)
        stepped = commands == STEP
        rewards, terminated, truncated = (each * stepped for each in self._core.outcomes())
        if self._max_steps is not None:
            truncated |= stepped & (self._steps >= self._max_steps)
        self._ended = terminated | truncated
        finals = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            finals = self._finals(self._ended)
            self._run(np.where(self._ended, RESET, IDLE))
            self._ended = np.zeros(self.num_envs, bool)
        infos = self._core.infos(~self._paused) | finals
        return self._core.observations(), rewards, terminated, truncated, infos

    def pause(self, mask: Array) -> None:
        """Make these lanes skip every step until they are reset."""
        self._paused |= mask
        self._ended &= ~mask

    def _run(
        self, commands: Array, actions: Array | None = None, scenes: Records[Record] | None = None
    ) -> None:
        commands, resets = commands.astype(np.int8), commands == RESET
        self._core.run(commands, actions, self._generators if resets.any() else (), scenes)
        self._steps = np.where(resets, 0, self._steps + (commands == STEP))

    def _require_running(self) -> None:
        self._core.require_ready()
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise gym.error.ResetNeeded(
                f"The episode of lane {np.argmax(self._ended)} has ended, with autoreset off. "
                "Call reset(options={'reset_mask': terminated | truncated})."
            )

    def _reset_mask(self, given: object) -> Array:
        mask = np.ones(self.num_envs, bool) if given is None else np.array(given)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not {given!r}.")
        if not self._core.is_ready and not mask.all():
            raise gym.error.ResetNeeded(
                "The first reset, or one after an error, takes every lane. Leave reset_mask out."
            )
        return mask

    def _seeds(self, seed: object) -> list[int | None]:
        if isinstance(seed, Sequence | np.ndarray) and np.ndim(seed):
            meaning = f"one seed or {self.num_envs}"
            seeds = checks.fixed_sequence("seed", list(seed), meaning, self.num_envs)
            return [check_seed(each) for each in seeds]
        first = check_seed(seed)
        return [None if first is None else first + lane for lane in range(self.num_envs)]

    def _finals(self, ended: Array) -> Info:
        """Gymnasium's `final_obs` and `final_info`, for the lanes that have ended."""
        observations = np.full(self.num_envs, None, object)
        last = self._core.observations(lanes := np.flatnonzero(ended))
        for place, lane in enumerate(lanes):
            observations[lane] = of_lane(last, place)
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": self._core.infos(ended),
            "_final_info": ended.copy(),
        }
