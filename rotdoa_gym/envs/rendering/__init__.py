"""Pictures of an episode. Matplotlib is imported only when one is drawn."""

from typing import Any

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.core import Core, lane_info
from rotdoa_gym.envs.lane import IDLE, RESET

RENDER_FPS = 10


class Viewer:
    """Keeps each lane's history while a render mode is set, and draws it on request."""

    def __init__(self, mode: str | None, known_modes: list[str]):
        self.mode = None if mode is None else checks.name_from("render_mode", mode, known_modes)
        self._histories: dict[int, list[dict[str, Any]]] = {}
        self._picture: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_picture": None}

    def note(self, core: Core, commands: Array) -> None:
        if self.mode is None:
            return
        for lane in np.flatnonzero(commands != IDLE).tolist():
            if commands[lane] == RESET:
                self._histories[lane] = []
            self._histories[lane].append(lane_info(core.batch.outcomes, lane))
        if self.mode == "human":
            self.render(core, 0)

    def render(self, core: Core, lane: int) -> Array | None:
        if self.mode is None or lane not in self._histories:
            raise RuntimeError(
                "To render, pass render_mode='rgb_array' or 'human', and call reset()."
            )
        if self._picture is None:
            from rotdoa_gym.envs.rendering.picture import Picture

            self._picture = Picture(core, in_window=self.mode == "human")
        self._picture.update(core, lane, self._histories[lane])
        frame: Array | None = (
            self._picture.show(1 / RENDER_FPS) if self.mode == "human" else self._picture.pixels()
        )
        return frame

    def close(self) -> None:
        if self._picture is not None:
            self._picture.close()
            self._picture = None
