import gymnasium as gym
import numpy as np
import pytest

from baselines import make_policy, policy_names
from baselines.registry import arguments_for
from rotdoa_gym.evaluation.lanes import env_ids


@pytest.mark.parametrize("env_id", env_ids())
def test_one_observation_and_a_batch_get_the_same_actions(env_id):
    for name in set(policy_names(gym.make(env_id))) - {"random"}:
        envs = gym.make_vec(env_id, 2, **arguments_for(name, gym.make(env_id).unwrapped.task))
        batched, single, (observations, _) = (
            make_policy(name, envs),
            make_policy(name, envs),
            envs.reset(seed=0),
        )
        for _ in range(80):
            actions, action = batched.predict(observations)[0], single.predict(observations[1])[0]
            assert action in envs.single_action_space
            np.testing.assert_array_equal(action, actions[1])
            observations = envs.step(actions)[0]
