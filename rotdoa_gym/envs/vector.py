"""The native vector environment: the batched core behind Gymnasium's `VectorEnv`."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.core import Core, check_seed
from rotdoa_gym.envs.lane import IDLE, INFO_FIELDS, RESET, STEP, Info
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.envs.rendering.viewer import RENDER_FPS, Viewer
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.task import Task


def _autoreset_mode(value: AutoresetMode | str) -> AutoresetMode:
    if isinstance(value, AutoresetMode):
        return value
    modes = {name: mode for mode in AutoresetMode for name in (mode.value, mode.name)}
    return modes[checks.name_from("autoreset_mode", value, modes)]


class NativeVectorEnv(gym.vector.VectorEnv[Array, ArrayLike, Array]):
    """Lane i, after `reset(seed=s)`, is a single environment after `reset(seed=s + i)`."""

    metadata = {  # noqa: RUF012
        "render_modes": ["rgb_array"],
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    task_type: ClassVar[type[Task]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        num_threads: int = 1,
        render_mode: str | None = None,
        **arguments: object,
    ):
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._max_steps = checks.optional(checks.integer)(
            "max_episode_steps", max_episode_steps, 1, 2**53
        )
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self.task = self.task_type(arguments)
        self._core = Core(self.task, num_envs, num_threads)
        self.num_envs, self.render_mode = self._core.lanes, self._viewer.mode
        self.single_observation_space = self._core.layout.space()
        self.single_action_space = self.task.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._generators: list[np.random.Generator] = []
        self._steps = np.zeros(self.num_envs, int)
        self._ended = np.zeros(self.num_envs, bool)
        self._parked = np.zeros(self.num_envs, bool)

    @property
    def settings(self) -> Settings:
        """The checked arguments, as a frozen dataclass."""
        return self._core.settings

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: Mapping[str, object] | None = None,
    ) -> tuple[Array, Info]:
        options = dict(options or {})
        mask = self._reset_mask(options.pop("reset_mask", None))
        scene, seeds = self.task.scene(options), self._seeds(seed)
        super().reset(seed=seeds[0])
        self._generators = [
            self._generators[lane]
            if self._generators and (each is None or not mask[lane])
            else seeding.np_random(each)[0]
            for lane, each in enumerate(seeds)
        ]
        self._run(np.where(mask, RESET, IDLE), scene=scene)
        self._ended[mask] = self._parked[mask] = False
        return self._core.batch.observations.copy(), self._infos(mask)

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, Info]:
        self._require_running()
        actions = self._core.actions(actions, self.action_space.shape or ())
        commands = np.where(self._parked, IDLE, np.where(self._ended, RESET, STEP))
        self._run(commands, actions)
        batch, stepped = self._core.batch, commands == STEP
        rewards = batch.outcomes["reward"] * stepped
        terminated = batch.outcomes["terminated"] & stepped
        truncated = batch.outcomes["truncated"] & stepped
        if self._max_steps is not None:
            truncated |= stepped & (self._steps >= self._max_steps)
        self._ended = terminated | truncated
        finals = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            finals = self._finals(self._ended)
            self._run(np.where(self._ended, RESET, IDLE))
            self._ended = np.zeros(self.num_envs, bool)
        infos = self._infos(~self._parked) | finals
        return batch.observations.copy(), rewards, terminated, truncated, infos

    def render(self) -> tuple[Array | None, ...]:  # type: ignore[override]
        return tuple(self._viewer.render(self._core, lane) for lane in range(self.num_envs))

    def close_extras(self, **kwargs: object) -> None:
        self._viewer.close()

    def view(self, lane: int) -> View:
        """What a frame of this lane would show now."""
        return self._core.view(lane)

    def park(self, mask: Array) -> None:
        """Let these lanes sit out every step until they are reset."""
        self._parked |= mask
        self._ended &= ~mask

    def _run(
        self, commands: Array, actions: Array | None = None, scene: Array | None = None
    ) -> None:
        commands, resets = commands.astype(np.int8), commands == RESET
        self._core.run(commands, actions, self._generators if resets.any() else (), scene)
        self._steps = np.where(resets, 0, self._steps + (commands == STEP))
        self._viewer.note(self._core, commands)

    def _require_running(self) -> None:
        if not self._generators:
            raise gym.error.ResetNeeded("No episode has begun. Call reset() first.")
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise gym.error.ResetNeeded(
                f"The episode of lane {np.argmax(self._ended)} has ended, with autoreset off. "
                "Call reset(options={'reset_mask': terminated | truncated})."
            )

    def _reset_mask(self, given: object) -> Array:
        mask = np.ones(self.num_envs, bool) if given is None else np.array(given)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, not {given!r}.")
        if not self._generators and not mask.all():
            raise gym.error.ResetNeeded(
                "The first reset must take every lane. Leave reset_mask out."
            )
        return mask

    def _seeds(self, seed: object) -> list[int | None]:
        if isinstance(seed, Sequence | np.ndarray) and np.ndim(seed):
            meaning = f"one seed or {self.num_envs}"
            seeds = checks.several("seed", list(seed), meaning, self.num_envs)
            return [check_seed(each) for each in seeds]
        first = check_seed(seed)
        return [None if first is None else first + lane for lane in range(self.num_envs)]

    def _infos(self, mask: Array) -> Info:
        outcomes, infos = self._core.batch.outcomes, {}
        for key in INFO_FIELDS:
            infos[key], infos[f"_{key}"] = outcomes[key].copy(), mask.copy()
        return infos

    def _finals(self, ended: Array) -> Info:
        observations = np.full(self.num_envs, None, object)
        for lane in np.flatnonzero(ended):
            observations[lane] = self._core.batch.observations[lane].copy()
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": self._infos(ended),
            "_final_info": ended.copy(),
        }


def __getattr__(name: str) -> object:
    """Stored specs, such as Minari's, may hold the `vector_entry_point`s of release 1.0."""
    ids = {"RotatableArrayVectorEnv": "RotDOA-v0", "TrackingVectorEnv": "RotDOA-Track-v0"}
    if name not in ids:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return load_env_creator(str(gym.spec(ids[name]).vector_entry_point))
