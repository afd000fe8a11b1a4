"""Imitation of a hand-written policy, as a warm start in PPO's first rollouts.

The expert labels the states that the learner itself reached, as in DAgger.
"""

import math
from dataclasses import dataclass

import numpy as np
import torch
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.utils import obs_as_tensor

from agents.training.env import without_users_arguments
from agents.training.run_folder import Plan
from agents.training.stations import DRAWN_ARGUMENTS
from baselines.memoryless import Memoryless
from baselines.registry import baselines_of
from baselines.suite import HAND_WRITTEN, make_suite_policy
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, of_lane
from rotdoa_gym.envs.unwrapping import kernel_task_of
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.evaluation.policies import Policy
from rotdoa_gym.files import Json

_EPOCHS, _BATCH = 4, 256


def make_expert(plan: Plan, env: Lanes) -> Policy:
    """The strongest baseline, told the settings in the plan's `expert_assumes`.

    One expert labels every lane, so it must allow for the hardware of the spread too. On a
    suite's task it is the hand-written reference, unless that was tuned on settings held out.
    """
    if (task := plan.suite_task) and task.test_arguments in task.train_arguments:
        return make_suite_policy(HAND_WRITTEN, task.name, kernel_task_of(env))
    assumed = without_users_arguments(plan.hyperparameters.get("expert_assumes", {}), env, plan)
    return _strongest(env, assumed)


def _strongest(env: Lanes, changes: Json) -> Policy:
    baselines = baselines_of(env.task)
    settings = kernel_task_of(env).settings.changed(changes)
    return baselines.factories[baselines.strongest](settings)


class ExpertByStation(Memoryless):
    """An expert for each station. It labels a rollout, in which a lane's steps are together.

    Like the agent, each is told its station's settings, and not its faults or its SNR.
    """

    def __init__(self, plan: Plan, env: Lanes, stations: list[tuple[int, Json]]):
        assumed = plan.hyperparameters.get("expert_assumes", {})
        assumed = without_users_arguments(assumed, env, plan)
        self._lanes = np.array([lanes for lanes, _ in stations])
        self._experts = []
        for _, change in stations:
            known = {name: value for name, value in change.items() if name in DRAWN_ARGUMENTS}
            self._experts.append(_strongest(env, assumed | known))

    def act(self, observations: Array) -> Array:
        steps = len(observations) // self._lanes.sum()
        parts = np.split(observations, steps * self._lanes.cumsum()[:-1])
        pairs = zip(self._experts, parts, strict=True)
        return np.concatenate([expert.predict(part)[0] for expert, part in pairs])


@dataclass(frozen=True)
class ImitationBatch:
    """A rollout's observations, and for each the action before it, or −1 if there was none."""

    observations: Observation
    previous_actions: Array


def batch_of(model: OnPolicyAlgorithm) -> ImitationBatch:
    """The rollout that has just ended."""
    buffer = model.rollout_buffer
    obs, flat = buffer.observations, buffer.swap_and_flatten
    previous = np.roll(buffer.actions[..., 0], 1, axis=0)
    previous[0] = -1
    previous[buffer.episode_starts == 1] = -1
    previous = flat(previous)[:, 0]
    if isinstance(obs, dict):
        return ImitationBatch({key: flat(each) for key, each in obs.items()}, previous)
    return ImitationBatch(flat(obs), previous)


def imitate(
    model: OnPolicyAlgorithm,
    expert: Policy,
    batch: ImitationBatch,
    repeats: list[int],
    margin: float,
) -> None:
    """Take behaviour-cloning steps towards the expert's actions.

    A hinge loss also holds the log-probability of taking one of `repeats` twice running under
    −`margin`. Such a repeat changes nothing, so a deterministic policy that makes it once makes it
    until the time limit. Plain cloning weighs it like any other slip.
    """
    labels = expert.predict(batch.observations)[0]
    actions, previous = torch.as_tensor(labels), torch.as_tensor(batch.previous_actions)
    is_redundant = np.isin(batch.previous_actions, repeats)
    minibatches = math.ceil(len(actions) / _BATCH)
    for _ in range(_EPOCHS):
        for rows in np.array_split(np.random.permutation(len(actions)), minibatches):
            obs = obs_as_tensor(of_lane(batch.observations, rows), model.device)
            distribution = model.policy.get_distribution(obs)
            loss = -distribution.log_prob(actions[rows]).mean()
            if margin and repeats:
                excess = (distribution.log_prob(previous[rows].clamp(min=0)) + margin).relu()
                is_wrong = torch.as_tensor(is_redundant[rows]) & (previous[rows] != actions[rows])
                loss += (excess * is_wrong).mean()
            model.policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.policy.parameters(), model.max_grad_norm)
            model.policy.optimizer.step()
