"""A trained network, run by NumPy."""

import copy
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from gymnasium.spaces import Dict, Discrete, MultiDiscrete, Space, flatten

from agents.checkpoint import Checkpoint
from agents.element_network import ElementRules, aim, features_of_pairs
from agents.trained_settings import is_constant, settings_input
from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.envs.actions import limits_of
from rotdoa_gym.envs.fields import Observation, batch_size_of, features_of
from rotdoa_gym.envs.unwrapping import Environment, kernel_task_of, spaces_of, task_of
from rotdoa_gym.evaluation.masks import Masks
from rotdoa_gym.evaluation.policies import State
from rotdoa_gym.evaluation.sampled_actions import draws

_SAC_LOG_STD_LIMITS = (-20, 2)


def _relu_layers(layers: Sequence[tuple[Array, Array]], values: Array) -> Array:
    for weight, bias in layers:
        values = np.maximum(values @ weight + bias, 0)
    return values


def standardised(values: Numeric, mean: Numeric, variance: Numeric) -> Numeric:
    """Scale NumPy's or torch's values to a mean of 0 and a variance of 1, within ±10."""
    # The floor is relative, since a channel's gain may well be 10⁻⁹.
    return ((values - mean) / (variance + 1e-6 * mean**2 + 1e-60) ** 0.5).clip(-10, 10)


def _flattened(values: Array, space: Space[object] | None, lanes: int) -> Array:
    """A row for each lane, in which a choice is one-hot."""
    rows = np.reshape(values, (lanes, -1))
    if isinstance(space, Discrete | MultiDiscrete):
        return np.array([flatten(space, row.reshape(space.shape)) for row in rows])
    return rows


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
        self._observations, self._actions = spaces_of(env)
        if self.reads_plain:
            self._actions = task_of(env).action_space()
        self._rules = getattr(task_of(env), "rules", None)
        # Doubles, so that the batch's size does not tip a close choice through its rounding.
        self._layers, self._member_layers = (
            [(arrays[f"{name}.weight"].T.astype(float), arrays[f"{name}.bias"]) for name in names]
            for names in (description["layers"], description.get("member_layers", []))
        )
        self._members, self._axes = description.get("members"), description["spaces"]["actions"]
        self._settings: Array | None = None
        if checkpoint.is_told_settings:
            self._settings = settings_input(checkpoint, kernel_task_of(env))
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
        is_dict = isinstance(self._observations, Dict)
        spaces = (
            dict(cast(Dict, self._observations)) if is_dict else {"features": self._observations}
        )
        spaces = {} if self.reads_plain else spaces
        parts = {
            name: _flattened(named[name], spaces.get(name), lanes or 1) for name in self._inputs
        }
        if self._members:
            parts["features"] = self._pool_members(parts["features"], **self._members)
        actions = self._act(np.hstack(list(parts.values())), observation, deterministic)
        actions = actions.reshape(len(actions), *self._actions.shape or ())
        return actions if lanes else actions[0], None

    def _pool_members(self, features: Array, fields: int, count: int) -> Array:
        """Replace the set that ends the features by the sum of the member network over it."""
        slots = features[:, -fields * count :].reshape(-1, fields, count).swapaxes(1, 2)
        total = np.sum(_relu_layers(self._member_layers, slots), axis=1, where=slots[..., :1] > 0)
        return np.hstack([features[:, : -fields * count], total])

    def _outputs(self, inputs: Array) -> tuple[Array, Array]:
        """The network's last layer, and the one before it."""
        arrays = self._checkpoint.arrays
        if self._head == "aims":
            weights = {name.removeprefix("mlp_extractor."): each for name, each in arrays.items()}
            rules = cast(ElementRules, self._rules)
            return aim(weights, features_of_pairs(rules, inputs), rules.reach)[0], inputs
        if means := [name for name in arrays if name.endswith("features_extractor.mean")]:
            inputs = standardised(
                inputs, arrays[means[0]], arrays[means[0].replace(".mean", ".variance")]
            )
        latent, (weight, bias) = _relu_layers(self._layers[:-1], inputs), self._layers[-1]
        return latent @ weight + bias, latent

    def _act(self, inputs: Array, observation: Observation, deterministic: bool) -> Array:
        values, latent = self._outputs(inputs)
        if not deterministic:
            values = self._sampled(values, latent)
        if self._head == "levels":
            scores = values.reshape(len(values), self._axes, -1)
            return np.linspace(-1, 1, scores.shape[2], dtype=np.float32)[scores.argmax(axis=2)]
        if self._masks:
            values = np.where(self._masks(observation), values, -np.inf)
        low, high = (end.ravel() for end in limits_of(self._actions))
        if self._head.endswith("argmax"):  # A `MultiDiscrete` has several choices, side by side.
            choices = np.split(values, np.cumsum(high - low + 1)[:-1], axis=1)
            return np.column_stack([each.argmax(axis=1) for each in choices])
        if self._head == "sign":
            return (values > 0).astype(np.int8)
        if self._head in ("tanh", "scaled"):
            within_one = np.tanh(values) if self._head == "tanh" else values
            values = (high + low) / 2 + (high - low) / 2 * within_one
        return values.clip(low, high).astype(self._actions.dtype)

    def _sampled(self, values: Array, latent: Array) -> Array:
        """Add such noise to the network's output that the head gives a draw from the policy."""
        description, arrays = self._checkpoint.description, self._checkpoint.arrays
        if description["algo"] == "dqn":  # ε-greedy
            epsilon = description["hyperparameters"]["exploration_final_eps"]
            explores = draws(self._generators, "random", (len(values), 1)) < epsilon
            return np.where(explores, draws(self._generators, "random", values.shape), values)
        if self._head == "sign":  # A logit with logistic noise is over 0 as often as it says.
            return values + draws(self._generators, "logistic", values.shape)
        if self._head not in ("clip", "scaled", "aims", "tanh"):
            # The highest of logits with Gumbel noise is a draw from their softmax.
            return values + draws(self._generators, "gumbel", values.shape)
        noise = draws(self._generators, "normal", values.shape)
        if description["algo"] == "td3":  # It has no law of its own, so this is how it explored.
            noisy = np.tanh(values) + description["hyperparameters"]["action_noise"] * noise
            return np.arctanh(noisy.clip(-1 + 1e-12, 1 - 1e-12))
        if self._head != "tanh":
            return values + np.exp(arrays["log_std"]) * noise
        log_std = latent @ arrays["actor.log_std.weight"].T + arrays["actor.log_std.bias"]
        return values + np.exp(log_std.clip(*_SAC_LOG_STD_LIMITS)) * noise
