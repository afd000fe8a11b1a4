"""Any policy from what a user types: a name, a run, a checkpoint, a .zip or module:attribute."""

import importlib
import inspect
import os
import re
import sys
from pathlib import Path
from types import ModuleType

from agents.checkpoint import load_checkpoint
from agents.locating import agent_path
from agents.numpy_agent import NumpyAgent
from baselines.registry import make_policy, policy_names
from rotdoa_gym import checks
from rotdoa_gym.envs.unwrapping import Environment, task_of
from rotdoa_gym.evaluation.episodes import Policy
from rotdoa_gym.extras import require_extra
from rotdoa_gym.files import file_digest

_IMPORT = re.compile(r"([A-Za-z_][\w.]*|.+\.py):([A-Za-z_]\w*)")


def load_policy(name: str | os.PathLike[str], env: Environment) -> Policy:
    """A policy for `env`, with Stable-Baselines3's `predict`.

    `name` is a baseline's, "ppo" for the shipped agent, a run's folder, a .npz checkpoint,
    `module:attribute`, or a Stable-Baselines3 .zip. The last two run code, so use only your own.
    """
    name = os.fspath(name)
    if name.strip().lower() in policy_names(env):
        return make_policy(name, env)
    if path := agent_path(name, env):
        if path.suffix.lower() == ".zip":
            require_extra("train", "A Stable-Baselines3 .zip")
            from agents.sb3_models import load_zip

            return load_zip(path, env)
        checkpoint = load_checkpoint(path)
        checkpoint.require_fit(env, f"The agent {name!r}")
        return NumpyAgent(checkpoint, task_of(env))
    if match := _IMPORT.fullmatch(name):
        return _imported(_module(match[1]), match[2], env)
    raise ValueError(
        f"Unknown policy {name!r}. {checks.suggestion(name, [*policy_names(env), 'ppo'])} "
        "Or give a run's folder, a checkpoint, a Stable-Baselines3 .zip, or module:attribute."
    )


def is_imported(name: str) -> bool:
    return bool(_IMPORT.fullmatch(name)) and not Path(name).exists()


def fingerprint(name: str, env: Environment) -> str | None:
    """A digest of the file behind a policy, which tells a stored result that it is out of date."""
    if name.strip().lower() in policy_names(env):
        return None
    path = agent_path(name, env) or _module(name.rpartition(":")[0]).__file__
    return file_digest(Path(path)) if path else None


def _module(name: str) -> ModuleType:
    """Import as `python -m` would, with the working folder on the path. A .py path works too."""
    folder, module = (
        (Path(name).parent, Path(name).stem) if name.endswith(".py") else (Path(), name)
    )
    if str(folder.resolve()) not in sys.path:
        sys.path.insert(0, str(folder.resolve()))
    try:
        return importlib.import_module(module)
    except (ImportError, SyntaxError) as error:
        raise ValueError(f"Cannot import the policy's module {name!r}: {error}.") from None


def _imported(module: ModuleType, attribute: str, env: Environment) -> Policy:
    """The policy itself, or what a class or function makes of no argument or of the settings."""
    if not hasattr(module, attribute):
        public = [name for name in vars(module) if not name.startswith("_")]
        raise ValueError(
            f"{module.__name__} has no {attribute!r}. {checks.suggestion(attribute, public)}"
        )
    policy = getattr(module, attribute)
    if isinstance(policy, type) or (callable(policy) and not hasattr(policy, "predict")):
        parameters = inspect.signature(policy).parameters.values()
        needed = [
            each.name
            for each in parameters
            if each.default is each.empty and each.kind < each.VAR_POSITIONAL
        ]
        if len(needed) > 1 or set(needed) & {"obs", "observation"}:
            policy = None
        else:
            policy = policy(task_of(env).settings) if needed else policy()
    if not hasattr(policy, "predict"):
        raise TypeError(
            f"{module.__name__}:{attribute} must have predict(observation, state, episode_start, "
            "deterministic), or be a class or function that makes such a policy from the settings."
        )
    return policy
