"""Rendering for an environment, according to its `render_mode`."""

from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.lane import IDLE, RESET
from rotdoa_gym.envs.rendering.canvas import warn_of_no_mode
from rotdoa_gym.envs.rendering.view import View

if TYPE_CHECKING:
    from rotdoa_gym.envs.rendering.frame import Frame


class Viewer:
    """Keeps each lane's episode while a render mode is set, and draws it on request."""

    def __init__(self, mode: str | None, known_modes: list[str]):
        self.mode = None if mode is None else checks.choice("render_mode", mode, known_modes)
        self._episodes: dict[int, list[View]] = {}
        self._frame: Frame | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_frame": None}

    def record(self, core: Core, commands: Array) -> None:
        """Keep a view of each lane that was just reset or stepped."""
        if self.mode is None:
            return
        for lane in np.flatnonzero(commands != IDLE).tolist():
            if commands[lane] == RESET:
                self._episodes[lane] = []
            self._episodes[lane].append(core.view(lane))
        if self.mode == "human":
            self.render(core, 0)

    def render(self, core: Core, lane: int) -> Array | None:
        if self.mode is None:
            warn_of_no_mode()
            return None
        if lane not in self._episodes:
            raise RuntimeError("There is nothing to render yet. Call reset() first.")
        if self._frame is None:
            from rotdoa_gym.envs.rendering.frame import Frame

            self._frame = Frame(core.task, in_window=self.mode == "human")
        pixels = self._frame.draw(self._episodes[lane])
        if self.mode == "rgb_array":
            return pixels
        self._frame.canvas.show()
        return None

    def close(self) -> None:
        if self._frame is not None:
            self._frame.canvas.close()
            self._frame = None
