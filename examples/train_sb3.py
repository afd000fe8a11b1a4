"""Stock Stable-Baselines3 on a plain gym.make: python examples/train_sb3.py [STEPS]"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

from baselines import make_policy

if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    model = PPO("MlpPolicy", gym.make("rotdoa_gym:RotDOA-v0"), gamma=1.0, seed=0, verbose=1)
    model.learn(steps)
    model.save("ppo_rotdoa.zip")  # python evaluate.py --policy pri-igss ppo_rotdoa.zip

    env = Monitor(gym.make("rotdoa_gym:RotDOA-v0"))
    for name, policy in (("ppo", model), ("pri-igss", make_policy("pri-igss", env))):
        env.reset(seed=1)
        mean, spread = evaluate_policy(policy, env, n_eval_episodes=20)
        print(f"{name}: return {mean:.2f}, standard deviation {spread:.2f}")
