"""Learned agents for the RotDOA environments. Only training and `to_sb3` need torch."""

import os
from typing import TYPE_CHECKING

from agents.loading import load_policy
from rotdoa_gym.envs.unwrapping import Environment
from rotdoa_gym.extras import require_extra

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

    from agents.sb3_env import Sb3Env

__all__ = ["load_policy", "make_sb3_env", "to_sb3"]


def make_sb3_env(
    env_id: str, num_envs: int, seed: int | None = None, **arguments: object
) -> "Sb3Env":
    """Lanes of our id, or of one that is built on ours, as a Stable-Baselines3 `VecEnv`."""
    require_extra("train", "make_sb3_env")
    from agents.sb3_env import Sb3Env

    return Sb3Env(env_id, num_envs, seed, **arguments)


def to_sb3(
    agent: str | os.PathLike[str], env: Environment, **hyperparameters: object
) -> "BaseAlgorithm":
    """A Stable-Baselines3 model on `env`, from "ppo", a run's folder or a checkpoint."""
    require_extra("train", "to_sb3")
    from agents.sb3_models import model_from_agent

    return model_from_agent(agent, env, hyperparameters)
