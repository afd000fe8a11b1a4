"""The network of the agent of `RotDOA-Elements-v0`."""

import gymnasium as gym
import numpy as np

from agents import load_policy, make_sb3_env, to_sb3
from agents.element_network import _interference
from rotdoa_gym import model

ID = "RotDOA-Elements-v0"


def test_the_features_of_interference_are_the_slopes_of_the_rates():
    channels = np.random.default_rng(0).normal(size=(1, 3, 5, 2)) @ [1, 1j]
    own, others = (np.sinh(each[0]) / 20 for each in _interference(channels))
    for element, uav in np.ndindex(5, 3):
        step = np.zeros_like(channels)
        phase = np.exp(1j * np.angle(channels[0, uav, element]))
        step[0, uav, element] = 1e-6 * np.abs(channels[0, uav]).max() * phase
        after, before = channels + step, channels - step
        slopes = (np.log1p(model.sinr(after)) - np.log1p(model.sinr(before)))[0] / 2e-6
        alone = np.diff([np.log1p(np.sum(np.abs(h[0, uav]) ** 2)) for h in (before, after)]) / 2e-6
        assert np.isclose(own[element, uav], slopes[uav] - alone[0], atol=1e-6)
        assert np.isclose(others[element, uav], slopes.sum() - slopes[uav], atol=1e-6)


def test_the_agent_acts_alike_in_numpy_and_in_torch():
    env = make_sb3_env(ID, 8, seed=0)
    agent, policy, observations = load_policy("ppo", gym.make(ID)), to_sb3("ppo", env), env.reset()
    for _ in range(5):
        actions = agent.predict(observations)[0]
        expected = policy.predict(observations, deterministic=True)[0]
        np.testing.assert_allclose(actions, expected, atol=1e-3)
        observations = env.step(actions)[0]
    assert np.abs(actions).max() > 0.3
