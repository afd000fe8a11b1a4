"""Users' own Stable-Baselines3 and sb3-contrib models, with their masks and normalisation."""

import os
import pickle
import sys
import warnings
import zipfile
from pathlib import Path
from typing import cast

from gymnasium.spaces import flatdim
from sb3_contrib import ARS, QRDQN, TQC, TRPO, CrossQ, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import json_to_data
from stable_baselines3.common.vec_env import VecEnv, VecNormalize, unwrap_vec_normalize

from agents.checkpoint import describe_spaces, require_spaces
from agents.locating import find_statistics
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, features_of
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.unwrapping import Environment, spaces_of, task_of, wrapper_change
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.masks import Masks
from rotdoa_gym.evaluation.policies import Policy, State

# Each algorithm, and where several share a policy class, a key that only its files have.
_ALGORITHMS: dict[type[BaseAlgorithm], str] = {
    **dict.fromkeys((MaskablePPO, RecurrentPPO, QRDQN, TQC, CrossQ, ARS, DQN, SAC, TD3), ""),
    TRPO: "cg_max_steps",
    PPO: "clip_range",
    A2C: "",
}
_LIBRARIES = ("torch", "stable_baselines3", "sb3_contrib", "agents")


class _PreprocessedPolicy:
    """A model, given the normalised observations and the masks that it was trained with."""

    def __init__(self, model: BaseAlgorithm, env: Environment, statistics: VecNormalize | None):
        self._model, self._statistics = model, statistics
        self._masks = Masks(env) if isinstance(model, MaskablePPO) else None

    def for_lanes(self, env: Environment) -> "_PreprocessedPolicy":
        """The same policy, with the masks of the lanes that it is about to be evaluated on."""
        return _PreprocessedPolicy(self._model, env, self._statistics)

    def predict(
        self,
        observation: Observation,
        state: State = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        normalised = (
            self._statistics.normalize_obs(observation) if self._statistics else observation
        )
        if self._masks and isinstance(self._model, MaskablePPO):
            masks = self._masks(observation)
            return self._model.predict(normalised, state, episode_start, deterministic, masks)
        return self._model.predict(normalised, state, episode_start, deterministic)


def load_zip(path: Path, env: Environment, vecnormalize: str | os.PathLike[str] | None) -> Policy:
    model = _model_in(path)
    trained = describe_spaces(model.observation_space, model.action_space)
    require_spaces(trained, spaces_of(env), str(path), "an environment")
    statistics, is_rescaled = None, _trained_on_rescaled(model, env)
    has_own = isinstance(env, VecEnv) and unwrap_vec_normalize(env) is not None
    if vecnormalize is not None or not (has_own or is_rescaled is False):
        found = find_statistics(path, vecnormalize)
        if len(found) == 1:
            statistics = _statistics_in(found[0], model)
        elif vecnormalize is None and (found or is_rescaled):
            which = f"could be any of {', '.join(map(str, found))}" if found else "are missing"
            warnings.warn(
                f"{path} was trained on normalised observations, and its VecNormalize statistics "
                f"{which}. Without them its scores are wrong. Name their file with `vecnormalize`.",
                stacklevel=4,
            )
    is_masked = isinstance(model, MaskablePPO)
    return _PreprocessedPolicy(model, env, statistics) if statistics or is_masked else model


def has_users_classes(policy: Policy) -> bool:
    """Whether any part of a loaded model's network is a class of the user's own."""
    model = policy._model if isinstance(policy, _PreprocessedPolicy) else policy
    parts = cast(BaseAlgorithm, model).policy.modules()
    return any(type(part).__module__.partition(".")[0] not in _LIBRARIES for part in parts)


def _trained_on_rescaled(model: BaseAlgorithm, env: Environment) -> bool | None:
    """Whether a model was trained on rescaled observations, judged by the last ones it keeps.

    It is None if the model has kept none.
    """
    under_vecnormalize = model._last_original_obs is not None
    task = task_of(env)
    if wrapper_change(env) or not isinstance(task, KernelTask):  # Plain ones may look any way.
        return under_vecnormalize
    if model._last_obs is None:
        return under_vecnormalize or None
    return not task.layout().is_unscaled(features_of(model._last_obs))


def _model_in(path: Path) -> BaseAlgorithm:
    try:
        with zipfile.ZipFile(path) as archive:
            text = archive.read("data").decode()
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise InputError(
            f"{path} is truncated or not a Stable-Baselines3 model. Save it again."
        ) from None
    print(
        f"Loading {path}. A Stable-Baselines3 .zip can run code, so use only files you trust.",
        file=sys.stderr,
    )
    data = json_to_data(text)
    for kind, key in _ALGORITHMS.items():
        policies = tuple(kind.policy_aliases.values())
        if issubclass(data.get("policy_class", object), policies) and (not key or key in data):
            return kind.load(path, device="cpu")
    raise InputError(
        f"{path} is from none of Stable-Baselines3's or sb3-contrib's algorithms. "
        "Load it yourself, and pass it as module:attribute."
    )


def _statistics_in(path: Path, model: BaseAlgorithm) -> VecNormalize:
    try:
        statistics = pickle.loads(path.read_bytes())
    except Exception:  # A damaged pickle can raise anything.
        statistics = None
    if not isinstance(statistics, VecNormalize):
        raise InputError(f"{path} is damaged, or was not written by VecNormalize.save().")
    if flatdim(statistics.observation_space) != flatdim(model.observation_space):
        raise InputError(
            f"{path} is for observations of shape {statistics.observation_space.shape}, "
            f"and the model's have shape {model.observation_space.shape}."
        )
    print(f"Normalising its observations by {path}.", file=sys.stderr)
    return statistics
