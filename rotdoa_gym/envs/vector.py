"""The native vector environment of a compiled task."""

from collections.abc import Sequence

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator
from gymnasium.vector import AutoresetMode

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.envs.base import EnvBase
from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.lane_vector import LaneVectorEnv
from rotdoa_gym.envs.rendering.viewer import Viewer


class NativeVectorEnv(EnvBase, LaneVectorEnv):
    """Many episodes of the task in `task_type`, stepped together by its kernel."""

    _core: Core

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        num_threads: int = 1,
        render_mode: str | None = None,
        **arguments: object,
    ):
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self.render_mode = self._viewer.mode
        self._start(arguments, num_envs, num_threads)
        spaces = self.task.observation_space(), self.task.action_space()
        super().__init__(spaces, autoreset_mode, max_episode_steps)

    def get_attr(self, name: str) -> tuple[object, ...]:
        if self._is_argument(name):
            return tuple(self._core.scenes.get(name, lane) for lane in range(self.num_envs))
        return super().get_attr(name)

    def set_argument(self, name: str, assignments: Sequence[tuple[Sequence[int], object]]) -> None:
        if not self._is_argument(name):
            known = checks.suggestion(name, self.settings.scene_options)
            raise AttributeError(f"Lanes have no argument {name!r} to set. {known}")
        self._core.scenes.change(name, assignments)
        self._refresh_attributes([name])

    def render(self) -> tuple[Array | None, ...]:  # type: ignore[override]
        return tuple(self._viewer.render(self._core, lane) for lane in range(self.num_envs))

    def close_extras(self, **kwargs: object) -> None:
        self._viewer.close()

    def covariance(self) -> Array:
        """Each lane's sample covariance at its orientation, shape (lanes, L, L)."""
        return self._core.covariances()

    def _run(
        self, commands: Array, actions: Array | None = None, scenes: Records[Record] | None = None
    ) -> None:
        super()._run(commands, actions, scenes)
        self._viewer.record(self._core, commands)


def __getattr__(name: str) -> object:
    """Stored specs, such as Minari's, may hold the `vector_entry_point`s of release 1.0."""
    ids = {"RotatableArrayVectorEnv": "RotDOA-v0", "TrackingVectorEnv": "RotDOA-Track-v0"}
    if name not in ids:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return load_env_creator(str(gym.spec(ids[name]).vector_entry_point))
