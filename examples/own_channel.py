"""Mutual coupling and a scattered path: python examples/own_channel.py

Or: python evaluate.py --set sampler=examples.own_channel:channel
"""

import gymnasium as gym
import numpy as np

from baselines import make_policy
from rotdoa_gym.evaluation import evaluate


def channel(dwell):
    """Each source's direct wave, and one 15 dB weaker from about 10° away that fades."""
    rng, positions, direct = dwell.rng, dwell.array.positions, dwell.responses  # [source, element]

    def gaussian(rows, columns):  # Complex, of power 1
        return rng.normal(size=(rows, 2 * columns)).view(complex) / np.sqrt(2)

    sources, elements = direct.shape
    cosine_offsets = rng.normal(scale=0.12, size=(sources, 2))
    fading = 10 ** (-15 / 20) * gaussian(sources, 1)
    scattered = fading * direct * np.exp(2j * np.pi * cosine_offsets @ positions.T)
    distances = np.linalg.norm(positions - positions[:, None], axis=2)
    are_neighbours = np.isclose(distances, distances[distances > 0].min())
    coupling = np.eye(elements) + 0.1 * np.exp(0.7j) * are_neighbours
    symbols = np.exp(2j * np.pi * rng.random((sources, dwell.snapshots)))
    return coupling @ (direct + scattered).T @ symbols + gaussian(elements, dwell.snapshots)


if __name__ == "__main__":
    for name in ("pri-igss", "adaptive"):
        policy = make_policy(name, gym.make("RotDOA-v0"))
        clean, ours = (evaluate(policy, episodes=30, sampler=each) for each in ("wishart", channel))
        errors_deg = clean["angle_median_deg"], ours["angle_median_deg"]
        print(f"{name}: median error {errors_deg[0]:.2g}° becomes {errors_deg[1]:.2g}°")
