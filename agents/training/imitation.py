"""A head start for PPO: in its first rollouts it also learns what a hand-written policy would do.

The teacher labels the states that the learner itself reached, as in DAgger.
"""

import numpy as np
import torch
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.utils import obs_as_tensor

from rotdoa_gym.envs.fields import Observation, of_lane
from rotdoa_gym.evaluation.policies import Policy

_EPOCHS, _BATCH = 4, 256


def observations_of(model: OnPolicyAlgorithm) -> Observation:
    """Those of the rollout that has just ended, as one batch."""
    seen, flat = model.rollout_buffer.observations, model.rollout_buffer.swap_and_flatten
    return {key: flat(each) for key, each in seen.items()} if isinstance(seen, dict) else flat(seen)


def imitate(model: OnPolicyAlgorithm, teacher: Policy, observations: Observation) -> None:
    actions = torch.as_tensor(teacher.predict(observations)[0])
    for _ in range(_EPOCHS):
        for rows in np.array_split(np.random.permutation(len(actions)), -(-len(actions) // _BATCH)):
            seen = obs_as_tensor(of_lane(observations, rows), model.device)
            loss = -model.policy.get_distribution(seen).log_prob(actions[rows]).mean()
            model.policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.policy.parameters(), model.max_grad_norm)
            model.policy.optimizer.step()
