"""The environment as training sees it. Validation and results use the real one."""

from typing import Any

import numpy as np

from agents.run_folder import Plan
from agents.sb3_env import Sb3Env
from rotdoa_gym import Action
from rotdoa_gym.compiling import Array


class TrainingEnv(Sb3Env):
    """It leaves out the infos that no algorithm reads, and changes a fix's reward in two ways.

    `time_weight` scales the cost of time. Below 1, it buys accuracy where the return is flat.
    `repeat_penalty` is charged for `ESTIMATE` twice running. That does nothing, but costs too
    little for a policy gradient to notice, and a deterministic policy then repeats it for ever.
    """

    def __init__(self, plan: Plan, first_seed: int, threads: int):
        self._tuned = plan.hyperparameters
        limits = {"num_threads": threads, "max_episode_steps": self._tuned.get("episode_steps")}
        super().__init__(plan.env, self._tuned["n_envs"], first_seed, **limits, **plan.arguments)
        self._estimated = np.zeros(self.num_envs, bool)

    def _running_infos(self, batched: dict[str, Any]) -> list[dict[str, Any]]:
        return [{} for _ in range(self.num_envs)]

    def _paid(self, rewards: Array, batched: dict[str, Any]) -> Array:
        if "time_weight" not in self._tuned:
            return rewards
        ended, final = batched.get("_final_info", np.False_), batched.get("final_info", batched)
        time_reward = np.where(ended, final["reward_time"], batched["reward_time"])
        estimates = self._actions == Action.ESTIMATE
        rewards += (self._tuned["time_weight"] - 1) * time_reward
        rewards -= self._tuned["repeat_penalty"] * (estimates & self._estimated)
        self._estimated = estimates & ~ended
        return rewards
