"""The native vector environments: the batched core behind Gymnasium's `VectorEnv`."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from rotdoa_gym import checks
from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.core import Core, as_actions, check_seed
from rotdoa_gym.envs.fix.core import FixCore
from rotdoa_gym.envs.lane import IDLE, INFO_FIELDS, RESET, STEP
from rotdoa_gym.envs.reading import action_masks
from rotdoa_gym.envs.rendering.viewer import RENDER_FPS, Viewer
from rotdoa_gym.envs.track.core import TrackCore


def _autoreset_mode(value: AutoresetMode | str) -> AutoresetMode:
    if isinstance(value, AutoresetMode):
        return value
    modes = {name: mode for mode in AutoresetMode for name in (mode.value, mode.name)}
    return modes[checks.name_from("autoreset_mode", value, modes)]


class NativeVectorEnv(gym.vector.VectorEnv[Any, Any, Any]):
    """Lane i, after `reset(seed=s)`, is a single environment after `reset(seed=s + i)`."""

    metadata = {  # noqa: RUF012
        "render_modes": ["rgb_array"],
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    _core_type: ClassVar[type[Core]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        num_threads: int = 1,
        render_mode: str | None = None,
        **arguments: Any,
    ):
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._max_steps = checks.optional(checks.integer)(
            "max_episode_steps", max_episode_steps, 1, 2**53
        )
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self._core: Any = self._core_type(arguments, num_envs, num_threads)
        self.num_envs, self.render_mode = self._core.lanes, self._viewer.mode
        self.single_observation_space = self._core.layout.space()
        self.single_action_space = self._core.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._generators: list[np.random.Generator | None] = [None] * self.num_envs
        self._steps = np.zeros(self.num_envs, int)
        self._ended = np.zeros(self.num_envs, bool)
        self._parked = np.zeros(self.num_envs, bool)

    @property
    def settings(self) -> Any:
        """The checked arguments, as a frozen dataclass."""
        return self._core.settings

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        options = dict(options or {})
        mask = self._reset_mask(options.pop("reset_mask", None))
        scene, seeds = self._core.scene(options), self._seeds(seed)
        super().reset(seed=seeds[0])
        for lane in np.flatnonzero(mask):
            if seeds[lane] is not None or self._generators[lane] is None:
                self._generators[lane] = seeding.np_random(seeds[lane])[0]
        self._run(np.where(mask, RESET, IDLE), scene=scene)
        self._ended[mask] = self._parked[mask] = False
        return self._core.batch.observations.copy(), self._infos(mask)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        self._require_running()
        actions = as_actions(self._core, actions, self.action_space.shape or ())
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

    def render(self) -> tuple[Any, ...]:
        return tuple(self._viewer.render(self._core, lane) for lane in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._viewer.close()

    def _park(self, mask: Array) -> None:
        """Let these lanes sit out every step until they are reset. Evaluation needs this."""
        self._parked |= mask
        self._ended &= ~mask

    def _run(
        self, commands: Array, actions: Array | None = None, scene: Array | None = None
    ) -> None:
        commands = commands.astype(np.int8)
        self._core.run(commands, actions, self._generators, scene)
        self._steps = np.where(commands == RESET, 0, self._steps + (commands == STEP))
        self._viewer.note(self._core, commands)

    def _require_running(self) -> None:
        if self._generators[0] is None:
            raise gym.error.ResetNeeded("No episode has begun. Call reset() first.")
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise gym.error.ResetNeeded(
                f"The episode of lane {np.argmax(self._ended)} has ended, with autoreset off. "
                "Call reset(options={'reset_mask': terminated | truncated})."
            )

    def _reset_mask(self, given: Any) -> Array:
        mask = np.ones(self.num_envs, bool) if given is None else np.array(given)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, not {given!r}.")
        if self._generators[0] is None and not mask.all():
            raise gym.error.ResetNeeded(
                "The first reset must take every lane. Leave reset_mask out."
            )
        return mask

    def _seeds(self, seed: Any) -> list[int | None]:
        if np.ndim(seed):
            seeds = checks.several(
                "seed", list(seed), f"one seed or {self.num_envs}", self.num_envs
            )
            return [check_seed(each) for each in seeds]
        first = check_seed(seed)
        return [None if first is None else first + lane for lane in range(self.num_envs)]

    def _infos(self, mask: Array) -> dict[str, Any]:
        outcomes, infos = self._core.batch.outcomes, {}
        for key in INFO_FIELDS:
            infos[key], infos[f"_{key}"] = outcomes[key].copy(), mask.copy()
        return infos

    def _finals(self, ended: Array) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for lane in np.flatnonzero(ended):
            observations[lane] = self._core.batch.observations[lane].copy()
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": self._infos(ended),
            "_final_info": ended.copy(),
        }


class RotatableArrayVectorEnv(NativeVectorEnv):
    _core_type = FixCore

    def action_masks(self) -> Array:
        """`RotatableArrayEnv.action_masks` for every lane."""
        return action_masks(self._core.batch.observations)


class TrackingVectorEnv(NativeVectorEnv):
    _core_type = TrackCore
