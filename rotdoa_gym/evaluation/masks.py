"""The action masks of an environment, for a policy that is given only observations."""

from collections.abc import Callable
from typing import cast

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import flatdim

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, batch_size_of, features_of
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.unwrapping import Environment, spaces_of, task_of, wrapper_change
from rotdoa_gym.errors import InputError


def _mask_methods(env: Environment) -> list[Callable[[], Array]]:
    """The outermost `action_masks`: one for a whole environment, or one for each lane."""
    if isinstance(env, gym.Env):
        return [env.get_wrapper_attr("action_masks")]
    if hasattr(type(env), "action_masks"):
        return [env.action_masks]  # type: ignore[union-attr]
    for name in ("venv", "env"):
        if (inner := vars(env).get(name)) is not None:
            return _mask_methods(inner)
    if "envs" not in vars(env):  # Its lanes are in other processes.
        call = getattr(env, "env_method", None) or env.call  # type: ignore[union-attr]
        return [lambda: np.array(call("action_masks"))]
    return [method for lane in vars(env)["envs"] for method in _mask_methods(lane)]


class Masks:
    """Gives the masks that go with an observation, or with a batch.

    RotDOA's own masks are read from a plain observation. Any others are asked of the environment,
    so the observation must be its latest.
    """

    def __init__(self, env: Environment):
        task, (self._observations, actions) = task_of(env), spaces_of(env)
        self._count = flatdim(actions)
        try:
            self._methods = _mask_methods(env)
        except AttributeError as error:
            raise InputError(
                f"A masked policy needs the environment's action_masks(): {error}"
            ) from None
        owner = getattr(self._methods[0], "__self__", None)
        self._core = getattr(getattr(owner, "unwrapped", None), "_core", None)
        are_ours = isinstance(task, KernelTask) and self._methods[0].__module__.startswith(
            "rotdoa_gym."
        )
        if are_ours and actions != task.action_space():
            raise InputError(
                "A wrapper changes this environment's actions, and has no action_masks() for them."
            )
        # The task that reads them from an observation, if one can
        self._task = cast(KernelTask, task) if are_ours and not wrapper_change(env) else None
        self._is_checked = False

    def __call__(self, observation: Observation) -> Array:
        if self._task and not self._is_checked:  # A subclass may rescale them with no wrapper.
            self._is_checked = True
            self._task = (
                self._task if self._task.layout().is_unscaled(features_of(observation)) else None
            )
        if self._task:
            return self._task.action_masks(features_of(observation))
        if not getattr(self._core, "is_ready", True):
            raise ResetNeeded(
                "This policy asks the environment that it was loaded on for its masks, and that "
                "has not been reset. Load the policy on the environment that it plays."
            )
        masks = np.vstack([method() for method in self._methods]).astype(bool)
        lanes = batch_size_of(observation, self._observations)
        if masks.shape != (lanes or 1, self._count):
            raise InputError(
                f"The environment's masks have shape {masks.shape}, and these observations need "
                f"{(lanes or 1, self._count)}. Load the policy on the environment that it plays."
            )
        return masks if lanes else masks[0]
