import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from agents import load_policy, make_sb3_env
from baselines import make_policy, policy_names
from baselines.registry import arguments_for
from rotdoa_gym.evaluation.lanes import env_ids


@pytest.mark.parametrize("env_id", env_ids())
def test_one_observation_and_a_batch_get_the_same_actions(env_id):
    for name in set(policy_names(gym.make(env_id))) - {"random"}:
        envs = gym.make_vec(env_id, 2, **arguments_for(name, gym.make(env_id).unwrapped.task))
        batched = make_policy(name, envs)
        single = make_policy(name, envs)
        observations, _ = envs.reset(seed=0)
        for _ in range(80):
            actions, action = batched.predict(observations)[0], single.predict(observations[1])[0]
            assert action in envs.single_action_space
            np.testing.assert_array_equal(action, actions[1])
            observations = envs.step(actions)[0]


def single(wrap):
    return lambda: wrap(gym.make("RotDOA-v0"))


@pytest.mark.parametrize("name", ["pri-igss", "ppo"])
@pytest.mark.parametrize(
    "make",
    [
        single(wrappers.NormalizeObservation),
        single(lambda env: wrappers.TransformObservation(env, np.tanh, env.observation_space)),
        single(lambda env: wrappers.TransformAction(env, lambda action: action + 1, None)),
        single(lambda env: wrappers.FrameStackObservation(env, 2)),
        lambda: wrappers.vector.NormalizeObservation(gym.make_vec("RotDOA-v0", 2)),
        lambda: gym.vector.SyncVectorEnv([single(wrappers.NormalizeObservation)]),
        lambda: VecNormalize(make_sb3_env("RotDOA-v0", 2)),
        lambda: VecFrameStack(make_sb3_env("RotDOA-v0", 2), 2),
    ],
)
def test_our_policies_refuse_altered_observations_and_actions(name, make):
    with pytest.raises(ValueError, match=r"cannot play this environment|does not fit"):
        load_policy(name, make())


@pytest.mark.parametrize(
    "make",
    [
        single(lambda env: wrappers.FlattenObservation(wrappers.NormalizeReward(env))),
        single(lambda env: wrappers.DtypeObservation(env, np.float64)),
        lambda: VecNormalize(make_sb3_env("RotDOA-v0", 2), norm_obs=False),
        lambda: wrappers.ClipAction(gym.make("RotDOA-Track-v0")),
    ],
)
def test_wrappers_that_alter_neither_are_accepted(make):
    env = make()
    assert load_policy("ppo", env).predict(env.observation_space.sample())[0] in env.action_space
