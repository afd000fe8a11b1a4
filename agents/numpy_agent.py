"""A trained network, run by NumPy."""

from collections.abc import Mapping

import numpy as np
from gymnasium.spaces import Box

from agents.checkpoint import Checkpoint
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.fields import Observation, features_of
from rotdoa_gym.envs.unwrapping import Environment, spaces_of, task_of
from rotdoa_gym.evaluation.policies import State, lanes_in


class NumpyAgent:
    """Always takes the action that Stable-Baselines3 takes with `deterministic=True`."""

    def __init__(self, checkpoint: Checkpoint, env: Environment):
        description, arrays = checkpoint.description, checkpoint.arrays
        self.reads_plain = not description.get("wrapped")
        self._head, self._inputs, self._task = description["head"], checkpoint.inputs, task_of(env)
        self._observations, actions = spaces_of(env)
        self._limits = (
            (actions.low, actions.high)
            if isinstance(actions, Box) and not self.reads_plain
            else (-1, 1)
        )
        # Doubles, so that the batch's size does not tip a close choice through its rounding.
        self._layers = [
            (arrays[f"{name}.weight"].T.astype(float), arrays[f"{name}.bias"])
            for name in description["layers"]
        ]

    def predict(
        self,
        observation: Observation,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        if self.reads_plain and self._inputs == ["features"]:
            observation = features_of(observation)
            lanes = len(observation) if observation.ndim > 1 else None
        else:
            lanes = lanes_in(observation, self._observations)
        parts = (
            [observation[name] for name in self._inputs]
            if isinstance(observation, Mapping)
            else [observation]
        )
        actions = self._act(
            np.hstack([np.reshape(part, (lanes or 1, -1)) for part in parts]), observation
        )
        return actions if lanes else actions[0], None

    def _act(self, values: Array, observation: Observation) -> Array:
        for weight, bias in self._layers[:-1]:
            values = np.maximum(values @ weight + bias, 0)
        values = values @ self._layers[-1][0] + self._layers[-1][1]
        if self._head == "masked-argmax":
            values = np.where(self._task.action_masks(features_of(observation)), values, -np.inf)
        if self._head.endswith("argmax"):
            return np.argmax(values, axis=1)
        low, high = self._limits
        if self._head == "tanh":
            values = (high + low) / 2 + (high - low) / 2 * np.tanh(values)
        return values.clip(low, high).astype(np.float32)
