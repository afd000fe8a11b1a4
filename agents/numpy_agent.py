"""A trained network, run by NumPy."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from gymnasium.spaces import Box

from agents.checkpoint import Checkpoint
from agents.trained_settings import is_constant, settings_input
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, batch_size_of, features_of
from rotdoa_gym.envs.unwrapping import Environment, spaces_of, task_of
from rotdoa_gym.evaluation.masks import Masks
from rotdoa_gym.evaluation.policies import State
from rotdoa_gym.evaluation.sampled_actions import draws

_SAC_LOG_STD_LIMITS = (-20, 2)


def _relu_layers(layers: Sequence[tuple[Array, Array]], values: Array) -> Array:
    for weight, bias in layers:
        values = np.maximum(values @ weight + bias, 0)
    return values


class NumpyAgent:
    """A checkpoint's policy in NumPy. It acts as Stable-Baselines3 does.

    Unless `deterministic`, it draws its actions, from NumPy's global generator.
    """

    def __init__(self, checkpoint: Checkpoint, env: Environment):
        description, arrays = checkpoint.description, checkpoint.arrays
        self.reads_plain = checkpoint.reads_plain
        self._checkpoint, self._inputs = checkpoint, checkpoint.inputs
        self._head = description["head"]
        self._generators: Sequence[np.random.Generator] = ()
        self._masks = Masks(env) if self._head == "masked-argmax" else None
        self._observations, actions = spaces_of(env)
        self._limits = (
            (actions.low, actions.high)
            if isinstance(actions, Box) and not self.reads_plain
            else (-1, 1)
        )
        # Doubles, so that the batch's size does not tip a close choice through its rounding.
        self._layers, self._member_layers = (
            [(arrays[f"{name}.weight"].T.astype(float), arrays[f"{name}.bias"]) for name in names]
            for names in (description["layers"], description.get("member_layers", []))
        )
        self._members, self._axes = description.get("members"), description["spaces"]["actions"]
        self._settings: Array | None = None
        if checkpoint.is_told_settings:
            self._settings = settings_input(checkpoint, task_of(env))
            self._is_constant = is_constant(checkpoint)

    def for_lanes(self, env: Environment) -> "NumpyAgent":
        """The same agent, with the masks of the lanes that it is about to be evaluated on."""
        agent = copy.copy(self)
        agent._masks = Masks(env) if self._masks else None
        return agent

    def with_generators(self, generators: Sequence[np.random.Generator]) -> "NumpyAgent":
        agent = copy.copy(self)
        agent._generators = generators
        return agent

    def predict(
        self,
        observation: Observation,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        named = dict(observation) if isinstance(observation, Mapping) else {"features": observation}
        if self._settings is not None or (self.reads_plain and self._inputs == ["features"]):
            features = features_of(observation)
            lanes = len(features) if features.ndim > 1 else None
        else:
            lanes = batch_size_of(observation, self._observations)
        if self._settings is not None:
            # An observation's own settings come first, since lanes may differ.
            given = named.get("settings", np.tile(self._settings, (lanes or 1, 1)))
            named["settings"] = np.where(self._is_constant, self._settings, given)
        parts = {name: np.reshape(named[name], (lanes or 1, -1)) for name in self._inputs}
        if self._members:
            parts["features"] = self._pool_members(parts["features"], **self._members)
        actions = self._act(np.hstack(list(parts.values())), observation, deterministic)
        return actions if lanes else actions[0], None

    def _pool_members(self, features: Array, fields: int, count: int) -> Array:
        """Replace the set that ends the features by the sum of the member network over it."""
        slots = features[:, -fields * count :].reshape(-1, fields, count).swapaxes(1, 2)
        total = np.sum(_relu_layers(self._member_layers, slots), axis=1, where=slots[..., :1] > 0)
        return np.hstack([features[:, : -fields * count], total])

    def _act(self, inputs: Array, observation: Observation, deterministic: bool) -> Array:
        latent, (weight, bias) = _relu_layers(self._layers[:-1], inputs), self._layers[-1]
        values = latent @ weight + bias
        if not deterministic:
            values = self._sampled(values, latent)
        if self._head == "levels":
            scores = values.reshape(len(values), self._axes, -1)
            return np.linspace(-1, 1, scores.shape[2], dtype=np.float32)[scores.argmax(axis=2)]
        if self._masks:
            values = np.where(self._masks(observation), values, -np.inf)
        if self._head.endswith("argmax"):
            return np.argmax(values, axis=1)
        low, high = self._limits
        if self._head == "tanh":
            values = (high + low) / 2 + (high - low) / 2 * np.tanh(values)
        return values.clip(low, high).astype(np.float32)

    def _sampled(self, values: Array, latent: Array) -> Array:
        """Add such noise to the network's output that the head gives a draw from the policy."""
        description, arrays = self._checkpoint.description, self._checkpoint.arrays
        if description["algo"] == "dqn":  # ε-greedy
            epsilon = description["hyperparameters"]["exploration_final_eps"]
            explores = draws(self._generators, "random", (len(values), 1)) < epsilon
            return np.where(explores, draws(self._generators, "random", values.shape), values)
        if self._head == "clip":
            log_std = arrays["log_std"]
        elif self._head == "tanh":
            log_std = latent @ arrays["actor.log_std.weight"].T + arrays["actor.log_std.bias"]
            log_std = log_std.clip(*_SAC_LOG_STD_LIMITS)
        else:  # The highest of logits with Gumbel noise is a draw from their softmax.
            return values + draws(self._generators, "gumbel", values.shape)
        return values + np.exp(log_std) * draws(self._generators, "normal", values.shape)
