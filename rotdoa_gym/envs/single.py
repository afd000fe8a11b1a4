"""The single environments: the batched core with one lane."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.core import Core, as_actions, check_seed, lane_info
from rotdoa_gym.envs.fix.core import FixCore
from rotdoa_gym.envs.lane import RESET, STEP
from rotdoa_gym.envs.reading import action_masks
from rotdoa_gym.envs.rendering.viewer import RENDER_FPS, Viewer
from rotdoa_gym.envs.track.core import TrackCore

_RESET, _STEP = np.array([RESET], np.int8), np.array([STEP], np.int8)


class SingleEnv(gym.Env[Array, Any]):
    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012
    _core_type: ClassVar[type[Core]]

    def __init__(self, render_mode: str | None = None, **arguments: Any):
        self._core: Any = self._core_type(arguments)
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self._running = False
        self.render_mode = self._viewer.mode
        self.observation_space = self._core.layout.space()
        self.action_space = self._core.action_space()

    @property
    def settings(self) -> Any:
        """The checked arguments, as a frozen dataclass."""
        return self._core.settings

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        scene = None if options is None else self._core.scene(options)
        super().reset(seed=check_seed(seed))
        self._core.run(_RESET, None, [self.np_random], scene)
        self._running = True
        self._viewer.note(self._core, _RESET)
        return self._core.batch.observations[0].copy(), lane_info(self._core.batch.outcomes, 0)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise gym.error.ResetNeeded("The episode has ended or not begun. Call reset() first.")
        batch = self._core.batch
        self._core.run(_STEP, as_actions(self._core, action, self.action_space.shape or ()))
        reward, terminated, truncated = batch.outcomes.item(0)[-3:]
        self._running = not (terminated or truncated)
        self._viewer.note(self._core, _STEP)
        return (
            batch.observations[0].copy(),
            reward,
            terminated,
            truncated,
            lane_info(batch.outcomes, 0),
        )

    def render(self) -> Any:
        return self._viewer.render(self._core, 0)

    def close(self) -> None:
        self._viewer.close()


class RotatableArrayEnv(SingleEnv):
    """Find the direction of a UAV that stands still. See docs/rotdoa-v0.md for the arguments."""

    _core_type = FixCore

    def action_masks(self) -> Array:
        """False for the four moves while there is no estimate to move."""
        return action_masks(self._core.batch.observations[0])


class TrackingEnv(SingleEnv):
    """Keep a UAV in flight on target. See docs/rotdoa-track-v0.md for the arguments."""

    _core_type = TrackCore
