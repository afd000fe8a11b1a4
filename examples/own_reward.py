"""A reward of one's own: python examples/own_reward.py"""

import gymnasium as gym

from baselines import make_policy
from rotdoa_gym.evaluation import evaluate


def spare_the_gimbal(before, after):
    """The usual reward, less 0.2 for each rotation. Both arguments are `info` dicts."""
    turns = after["rotations"] - before["rotations"]
    return after["reward_accuracy"] + after["reward_time"] - 0.2 * turns


if __name__ == "__main__":
    env = gym.make("RotDOA-v0", reward=spare_the_gimbal)
    for name in ("pri-igss", "adaptive"):
        figures = evaluate(make_policy(name, env), episodes=200, reward=spare_the_gimbal)
        print(f"{name}: {figures['return_mean']:.2f}")
