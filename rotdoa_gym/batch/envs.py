"""The single and the vector environment of a `BatchTask`, and registering them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NoReturn, cast

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Space
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.batch.core import BatchCore, all_arguments
from rotdoa_gym.batch.task import BatchTask, State
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.gym_task import GymTask
from rotdoa_gym.envs.lane import RESET, STEP
from rotdoa_gym.envs.lane_core import check_seed
from rotdoa_gym.envs.lane_vector import GymVectorEnv, LaneVectorEnv
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.canvas import RENDER_FPS, Canvas, warn_of_no_mode
from rotdoa_gym.envs.single import GymEnv
from rotdoa_gym.errors import InputError, InputTypeError

_INCHES, _DPI = (4.8, 4.8), 100


def register_task(env_id: str, task_type: type[BatchTask[State]], **arguments: object) -> None:
    """Register a `BatchTask` with Gymnasium, for `gym.make`, `gym.make_vec` and our commands.

    Args:
        env_id: The new id, such as "Mine-v0".
        task_type: A subclass of `BatchTask`.
        **arguments: Defaults for this id, in place of those in the class's `__init__`.

    Raises:
        TypeError: `task_type` is no such class, or lacks `start`, `step` or `observe`.
    """
    if not (isinstance(task_type, type) and issubclass(task_type, BatchTask)):
        raise InputTypeError(f"task_type must be a subclass of BatchTask, not {task_type!r}.")
    if missing := sorted(task_type.__abstractmethods__):
        raise InputTypeError(f"{task_type.__name__} needs the method {' and '.join(missing)}.")
    gym.register(
        env_id,
        entry_point=partial(BatchEnv, task_type),
        vector_entry_point=partial(BatchVectorEnv, task_type),
        kwargs=arguments,
    )


class BatchEnvBase:
    """What the two environments share. They have the task's arguments as read-only attributes."""

    metadata: Info
    render_mode: str | None

    def _start(
        self,
        task_type: type[BatchTask[State]],
        arguments: Mapping[str, object],
        lanes: object,
        render_mode: str | None,
    ) -> None:
        named = all_arguments(task_type, arguments)
        self.rules = rules = cast(BatchTask[object], task_type(**arguments))
        self._core = BatchCore(rules, lanes)
        spaces = rules.observation_space, rules.action_space
        self.task = GymTask(rules, spaces, named, self._core.max_steps)
        self._canvas: Canvas | None = None
        if not hasattr(self.rules, "draw"):
            self.metadata = self.metadata | {"render_modes": []}
            if render_mode is not None:
                raise InputError(f"To render, give {task_type.__name__} draw(figure, state).")
        modes = self.metadata["render_modes"]
        self.render_mode = checks.optional(checks.choice)("render_mode", render_mode, modes)
        self.arguments = named

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_canvas": None}

    def _masks(self) -> Callable[[], Array]:
        if not hasattr(self.rules, "action_masks"):
            raise AttributeError  # Then `__getattr__` gives the message.
        return self._core.action_masks

    def _render(self, lane: int) -> Array | None:
        if self.render_mode is None:
            warn_of_no_mode()
            return None
        self._core.require_ready()
        self._canvas = self._canvas or Canvas(_INCHES, _DPI, self.render_mode == "human")
        self._canvas.figure.clear()
        self._core.call("draw", self._canvas.figure, self._core.state(lane))
        pixels = self._canvas.pixels()
        self._canvas.show()
        return pixels if self.render_mode == "rgb_array" else None

    def _close(self) -> None:
        if self._canvas is not None:
            self._canvas.close()
            self._canvas = None

    def _is_argument(self, name: str) -> bool:
        return name in vars(self).get("arguments", ())

    def _refuse_change(self, name: str) -> NoReturn:
        raise AttributeError(
            f"{name} cannot be set once the environment is made. Make a new one with that argument."
        )

    if not TYPE_CHECKING:  # A type checker would take these to allow any attribute.

        def __getattr__(self, name):
            if self._is_argument(name):
                return self.arguments[name]
            raise AttributeError(f"The task's environment has no attribute {name!r}.")

        def __setattr__(self, name, value):
            if self._is_argument(name) and not hasattr(type(self), name) and name not in vars(self):
                self._refuse_change(name)
            super().__setattr__(name, value)


class BatchEnv(BatchEnvBase, GymEnv):
    """One episode at a time of a `BatchTask`, which is its `rules`."""

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        task_type: type[BatchTask[State]],
        /,
        render_mode: str | None = None,
        **arguments: object,
    ):
        self._start(task_type, arguments, 1, render_mode)
        self.observation_space = cast(Space[Observation], self.task.observation_space())
        self.action_space = cast(Space[ArrayLike], self.task.action_space())
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Observation, Info]:
        self._core.scenes_for([options])
        super().reset(seed=check_seed(seed))
        self._run(RESET)
        self._running = True
        return self._core.observations(0), {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        if not (self._running and self._core.is_ready):
            raise gym.error.ResetNeeded("The episode has ended or not begun. Call reset() first.")
        self._run(STEP, self._core.actions.one(action))
        reward, terminated, truncated = (each.item() for each in self._core.outcomes())
        self._running = not (terminated or truncated)
        return self._core.observations(0), reward, terminated, truncated, self._core.first_info()

    def _run(self, command: int, actions: Array | None = None) -> None:
        self._core.run(np.array([command]), actions, [self.np_random])
        if self.render_mode == "human":
            self.render()

    @property
    def action_masks(self) -> Callable[[], Array]:
        """The method that gives the allowed actions. It exists only if the task has masks."""
        masks = self._masks()
        return lambda: masks()[0]

    def render(self) -> Array | None:
        return self._render(0)

    def close(self) -> None:
        self._close()


class BatchVectorEnv(BatchEnvBase, LaneVectorEnv, GymVectorEnv):
    """Many episodes of a `BatchTask`, which is its `rules`, stepped together."""

    _core: BatchCore

    def __init__(
        self,
        task_type: type[BatchTask[State]],
        /,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **arguments: object,
    ):
        self._start(task_type, arguments, num_envs, render_mode)
        spaces = self.task.observation_space(), self.task.action_space()
        super().__init__(spaces, autoreset_mode, max_episode_steps)
        self.task.limit_steps(self._max_steps)

    @property
    def action_masks(self) -> Callable[[], Array]:
        """The method that gives each lane's allowed actions, if the task has masks."""
        return self._masks()

    def set_argument(self, name: str, assignments: Sequence[tuple[Sequence[int], object]]) -> None:
        self._refuse_change(name)

    def render(self) -> tuple[Array | None, ...]:  # type: ignore[override]
        return tuple(map(self._render, range(self.num_envs)))

    def close_extras(self, **kwargs: object) -> None:
        self._close()
