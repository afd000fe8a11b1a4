"""A trained network, run by NumPy."""

import numpy as np

from agents.checkpoint import Checkpoint
from baselines.memoryless import Memoryless
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.task import Task


class NumpyAgent(Memoryless):
    """Always takes the action that Stable-Baselines3 takes with `deterministic=True`."""

    def __init__(self, checkpoint: Checkpoint, task: Task):
        description, arrays = checkpoint.description, checkpoint.arrays
        self._head, self._task = description["head"], task
        # Doubles, so that the batch's size does not tip a close choice through its rounding.
        self._layers = [
            (arrays[f"{name}.weight"].T.astype(float), arrays[f"{name}.bias"])
            for name in description["layers"]
        ]

    def act(self, observations: Array) -> Array:
        values = observations
        for weight, bias in self._layers[:-1]:
            values = np.maximum(values @ weight + bias, 0)
        values = values @ self._layers[-1][0] + self._layers[-1][1]
        if self._head == "masked-argmax":
            values = np.where(self._task.action_masks(observations), values, -np.inf)
        if self._head.endswith("argmax"):
            return np.argmax(values, axis=1)
        return (np.tanh(values) if self._head == "tanh" else values.clip(-1, 1)).astype(np.float32)
