"""2-D ESPRIT against Root-MUSIC: python examples/own_estimator.py

Or: python evaluate.py --set estimator=examples.own_estimator:esprit
"""

import gymnasium as gym
import numpy as np

from baselines import make_policy
from rotdoa_gym.evaluation import evaluate


def esprit(covariances, snapshots, array):
    """For one source, the signal vector shifted by one element is itself, turned by a phase."""
    if array.shape is None:
        raise ValueError("ESPRIT needs an even grid, given as array_shape.")
    columns, rows = array.shape
    signal = np.linalg.eigh(covariances)[1][:, :, -1].reshape(-1, rows, columns)  # [lane, z, x]
    along_x = np.sum(signal[:, :, :-1].conj() * signal[:, :, 1:], axis=(1, 2))
    along_z = np.sum(signal[:, :-1].conj() * signal[:, 1:], axis=(1, 2))
    return np.angle([along_x, along_z]).T / (2 * np.pi * array.spacing)


if __name__ == "__main__":
    policy = make_policy("adaptive", gym.make("RotDOA-v0"))
    for name, estimator in (("root-music", "root-music"), ("esprit", esprit)):
        figures = evaluate(policy, episodes=300, estimator=estimator)
        print(
            f"{name}: return {figures['return_mean']:.2f}, bound ratio {figures['bound_ratio']:.2f}"
        )
