"""The environment for training, with domain randomisation and reward shaping."""

from typing import cast

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from agents.environments import resolved
from agents.sb3_env import Sb3Env
from agents.training.planning import users_arguments
from agents.training.run_folder import Plan
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, features_of
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.scoring import LOST_DEG
from rotdoa_gym.envs.unwrapping import kernel_task_of
from rotdoa_gym.evaluation.lanes import KernelLanes, Lanes
from rotdoa_gym.files import Json
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR


def without_users_arguments(changes: Json, env: Lanes, plan: Plan) -> Json:
    """These changes of the settings, but for those that the user or the user's id has set."""
    own = users_arguments(kernel_task_of(env), plan)
    return {name: value for name, value in changes.items() if name not in own}


def share_out_task(env: Lanes, plan: Plan) -> None:
    """Share the lanes among the settings of a suite's task, of which the plan has the first."""
    settings = plan.suite_task.train_arguments if plan.suite_task else []
    for place, arguments in enumerate(settings[1:], start=1):
        cast(KernelLanes, env).vary(range(place, env.num_envs, len(settings)), arguments)


def allowed_conditions(env: Lanes, plan: Plan) -> list[Json]:
    """The plan's `conditions`, each without the user's arguments."""
    conditions = plan.hyperparameters.get("conditions", [])
    return [without_users_arguments(condition, env, plan) for condition in conditions]


def spread_conditions(env: Lanes, plan: Plan, share: float) -> None:
    """Put this share of the lanes under the plan's `conditions`, but for the user's arguments."""
    lanes = range(env.num_envs - int(share * env.num_envs), env.num_envs)
    # All are chosen first, since varying the first lane changes `env.settings`.
    changes = allowed_conditions(env, plan)
    for place, change in enumerate(changes):
        cast(KernelLanes, env).vary(lanes[place :: len(changes)], change)


class TrainingEnv(Sb3Env):
    """Lanes with a shaped reward, and without the infos that no algorithm reads.

    docs/training.md says what each of the shaping rewards is, and why it is there.
    """

    def __init__(self, plan: Plan, threads: int):
        self._hyperparameters = plan.hyperparameters
        limits: Json = {"num_threads": threads}
        if "episode_steps" in self._hyperparameters:
            limits["max_episode_steps"] = self._hyperparameters["episode_steps"]
        env_id, arguments = resolved(plan.env, plan.arguments)
        super().__init__(env_id, self._hyperparameters["n_envs"], None, **limits, **arguments)
        share_out_task(self.env, plan)
        spread_conditions(self.env, plan, self._hyperparameters.get("spread", 0))
        has_our_actions = self.action_space == self.task.action_space()
        is_charged = has_our_actions and self._hyperparameters.get("repeat_penalty")
        self._redundant_repeats = self._kernel_task.aids.redundant_repeats if is_charged else []
        self._last_rewards = np.zeros(self.num_envs, np.float32)
        self._previous = np.full(self.num_envs, -1)
        self._is_masked = np.zeros(self.num_envs, bool)
        self._was_lost: Array | bool = True

    @property
    def _kernel_task(self) -> KernelTask:
        """The task, for the shaping that only a compiled one has."""
        return cast(KernelTask, self.task)

    def reset(self) -> Observation:
        self._last_rewards[:] = 0
        self._previous[:], self._was_lost = -1, True
        return super().reset()

    def step_async(self, actions: Array) -> None:
        super().step_async(actions)
        if self._redundant_repeats:
            masks = np.array(self.env_method("action_masks"))
            self._is_masked = ~masks[np.arange(self.num_envs), self._actions]

    def _running_infos(self, batched: Info) -> list[Info]:
        return [{} for _ in range(self.num_envs)]

    def _shaped_rewards(self, rewards: Array, batched: Info) -> Array:
        ended, final = batched.get("_final_obs", np.False_), batched.get("final_info", batched)

        def of_step(key: str) -> Array:
            return np.where(ended, final[key], batched[key])

        if "time_weight" in self._hyperparameters:
            rewards += (self._hyperparameters["time_weight"] - 1) * of_step("reward_time")
        if (penalty := self._hyperparameters.get("early_stop_penalty")) and ended.any():
            last = {key: final[key][ended] for key in self.task.info_keys}
            features = np.stack([features_of(each) for each in batched["final_obs"][ended]])
            rewards[ended] -= penalty * self._kernel_task.aids.accuracy_left(last, features)
        if penalty := self._hyperparameters.get("lost_penalty"):
            is_lost = of_step("error_deg") > LOST_DEG
            rewards += penalty * np.subtract(self._was_lost, is_lost, dtype=float)
            self._was_lost = batched["error_deg"] > LOST_DEG
        if bonus := self._hyperparameters.get("facing_bonus"):
            share = 10 ** (of_step("gain_dbi") / 10) / self._kernel_task.rigs[0].boresight_gain
            has_found = of_step("error_deg") != np.degrees(NO_ESTIMATE_ERROR)
            rewards += bonus * self._kernel_task.settings.dwell_s * share * has_found
        if bonus := self._hyperparameters.get("gospa_bonus"):
            rewards = (rewards + bonus * of_step("reward_gospa")) / (1 + bonus)
        if self._redundant_repeats:
            is_repeat = self._actions == self._previous
            idle = is_repeat & np.isin(self._actions, self._redundant_repeats)
            rewards -= self._hyperparameters["repeat_penalty"] * (idle | self._is_masked)
            self._previous = np.where(ended, -1, self._actions)
        if self._hyperparameters.get("reward_differences"):
            rewards, self._last_rewards = rewards - self._last_rewards, np.where(ended, 0, rewards)
        return rewards


class ScaledRewards(VecNormalize):
    """Divides the rewards by the running spread of the returns."""

    def __init__(self, env: VecEnv, gamma: float):
        super().__init__(env, norm_obs=False, gamma=gamma, epsilon=1e-30)

    def get_original_obs(self) -> Observation:
        # Stable-Baselines3's off-policy algorithms index each of these as a row.
        if isinstance(self.observation_space, Discrete):
            return np.reshape(cast(Array, self.old_obs), (-1, 1)).copy()
        return super().get_original_obs()
