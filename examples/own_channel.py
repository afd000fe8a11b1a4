"""Mutual coupling and a scattered path: python examples/own_channel.py

Or: python evaluate.py --set sampler=examples.own_channel:channel
"""

import gymnasium as gym
import numpy as np

from baselines import make_policy
from rotdoa_gym.evaluation import evaluate

ROW, COLUMN = np.divmod(np.arange(49), 7)  # x runs fastest
NEIGHBOURS = np.hypot(ROW - ROW[:, None], COLUMN - COLUMN[:, None]) == 1
COUPLING = np.eye(49) + 0.1 * np.exp(0.7j) * NEIGHBOURS


def channel(dwell):
    """The direct wave, and one 15 dB weaker from about 10° away that fades from dwell to dwell."""
    rng, (direct,) = dwell.rng, dwell.responses
    apart_x, apart_z = rng.normal(scale=0.12, size=2)
    fading = 10 ** (-15 / 20) * rng.normal(size=2) @ [1, 1j] / np.sqrt(2)
    scattered = fading * direct * np.exp(1j * np.pi * (apart_x * COLUMN + apart_z * ROW))
    symbols = np.exp(2j * np.pi * rng.random(dwell.snapshots))
    noise = rng.normal(size=(49, 2 * dwell.snapshots)).view(complex) / np.sqrt(2)  # Of power 1
    return np.outer(COUPLING @ (direct + scattered), symbols) + noise


if __name__ == "__main__":
    for name in ("pri-igss", "adaptive"):
        policy = make_policy(name, gym.make("RotDOA-v0"))
        clean, ours = (evaluate(policy, episodes=30, sampler=each) for each in ("wishart", channel))
        errors_deg = clean["angle_median_deg"], ours["angle_median_deg"]
        print(f"{name}: median error {errors_deg[0]:.2g}° becomes {errors_deg[1]:.2g}°")
