"""Two changes to a fix's reward, for training only. Validation and results use the real one."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from rotdoa_gym import Action
from rotdoa_gym.compiling import Array


class ShapedFix(VecEnvWrapper):
    """`time_weight` scales the cost of time. Below 1, it buys accuracy where the return is flat.

    `repeat_penalty` is charged for `ESTIMATE` twice running. That does nothing, but costs too
    little for a policy gradient to notice, and a deterministic policy then repeats it for ever.
    """

    def __init__(self, env: VecEnv, time_weight: float, repeat_penalty: float):
        super().__init__(env)
        self._time_weight, self._repeat_penalty = time_weight, repeat_penalty
        self._estimating = self._repeating = np.zeros(self.num_envs, bool)

    def reset(self) -> Any:
        self._estimating = np.zeros(self.num_envs, bool)
        return self.venv.reset()

    def step_async(self, actions: Array) -> None:
        self._repeating = self._estimating & (actions == Action.ESTIMATE)
        self._estimating = actions == Action.ESTIMATE
        self.venv.step_async(actions)

    def step_wait(self) -> Any:
        observations, rewards, ended, infos = self.venv.step_wait()
        self._estimating = self._estimating & ~ended
        rewards += (self._time_weight - 1) * np.array([info["reward_time"] for info in infos])
        rewards -= self._repeat_penalty * self._repeating
        return observations, rewards, ended, infos
