"""Any policy from what a user types: a name, a run, a checkpoint, a .zip or module:attribute."""

import inspect
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import cast

from agents.checkpoint import load_checkpoint
from agents.importing import import_module, is_reference, resolve
from agents.locating import agent_path, find_statistics
from agents.numpy_agent import NumpyAgent
from agents.trained_settings import warn_if_far_outside
from baselines.registry import make_policy, policy_names
from rotdoa_gym import checks
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.unwrapping import (
    Environment,
    spaces_of,
    task_of,
)
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, as_policy
from rotdoa_gym.extras import require_extra
from rotdoa_gym.files import file_digest
from rotdoa_gym.readers.docstrings import arguments_from

_OTHER_FORMATS = {
    "PyTorch": (".pt", ".pth", ".ckpt"),
    "ONNX": (".onnx",),
    "safetensors": (".safetensors",),
    "pickle": (".pkl", ".pickle"),
    "Keras": (".keras", ".h5"),
}


@arguments_from(policy_names)
def load_policy(
    name: str | os.PathLike[str],
    env: Environment,
    *,
    vecnormalize: str | os.PathLike[str] | None = None,
) -> Policy:
    """Load a baseline, a trained agent or a user's own policy, for an environment.

    Args:
        name: A baseline's name, "ppo" for the shipped agent, a run's folder, a .npz checkpoint,
            `module:attribute`, or a Stable-Baselines3 .zip. The last two run code, so use only
            your own.
        vecnormalize: The file of a .zip's `VecNormalize` statistics, where it is not beside the
            .zip, or "none" to use none.

    Returns:
        An object with Stable-Baselines3's `predict`.

    Raises:
        ValueError: The name is unknown, its file is damaged, or the policy does not fit `env`.
        FileNotFoundError: A folder holds no checkpoint.
        ModuleNotFoundError: A .zip needs the `train` extra, which is not installed.
    """
    name = os.fspath(name)
    if name.strip().lower() in policy_names(env):
        return make_policy(name, env)
    if is_zip(name, env):
        require_extra("train", "A Stable-Baselines3 .zip")
        from agents.sb3_zips import load_zip

        return load_zip(cast(Path, agent_path(name, env)), env, vecnormalize)
    if path := agent_path(name, env):
        _refuse_other_formats(path)
        checkpoint = load_checkpoint(path)
        checkpoint.require_fit(env, f"The agent {name!r}")
        warn_if_far_outside(checkpoint, task_of(env), f"The agent {name!r}")
        return NumpyAgent(checkpoint, env)
    if is_reference(name):
        return _user_policy(resolve(name), env)
    raise InputError(
        f"Unknown policy {name!r}. {checks.suggestion(name, [*policy_names(env), 'ppo'])} "
        "Or give a run's folder, a checkpoint, a Stable-Baselines3 .zip, or module:attribute."
    )


def needs_plain(name: str, env: Environment) -> bool:
    """Whether it is a baseline, or an agent that was trained on plain observations and actions."""
    if name.strip().lower() in policy_names(env):
        return True
    path = None if is_zip(name, env) else agent_path(name, env)
    if path:
        _refuse_other_formats(path)
    return path is not None and load_checkpoint(path).reads_plain


def is_zip(name: str, env: Environment) -> bool:
    path = None if name.strip().lower() in policy_names(env) else agent_path(name, env)
    return path is not None and (
        path.suffix.lower() == ".zip" or "policy.pth" in _zip_members(path)
    )


def fingerprints(name: str, env: Environment, vecnormalize: str | None) -> dict[str, str]:
    """Digest each file behind a policy, so that a stored result can be seen to be out of date."""
    if name.strip().lower() in policy_names(env):
        return {}
    paths = {name: agent_path(name, env) or import_module(name.rpartition(":")[0]).__file__}
    if is_zip(name, env):
        paths |= {
            str(each): each for each in find_statistics(Path(paths[name] or ""), vecnormalize)
        }
    return {label: file_digest(Path(path)) for label, path in paths.items() if path}


def _zip_members(path: Path) -> list[str]:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.namelist()
    return []


def _refuse_other_formats(path: Path) -> None:
    is_torch = any(member.endswith("/data.pkl") for member in _zip_members(path))
    for kind, suffixes in _OTHER_FORMATS.items():
        if is_torch or path.suffix.lower() in suffixes:
            raise InputError(
                f"{path} is a {kind} file, which does not say how its network gives an action. "
                "Load it in a function of the observation, and pass that as file.py:function."
            )


def _user_policy(given: object, env: Environment) -> Policy:
    task = task_of(env)
    if isinstance(given, type) or (callable(given) and not hasattr(given, "predict")):
        given = _call_factory(given, task.settings)
    policy = as_policy(cast(Policy | PolicyFunction, given), spaces_of(env))
    has_full_signature = (
        hasattr(given, "predict") and len(inspect.signature(given.predict).parameters) > 2
    )
    return cast(Policy, given) if has_full_signature else policy


def _call_factory(factory: Callable[..., object], settings: Settings) -> object:
    """Call a class or function that makes a policy. A function of the observation is returned."""
    parameters = inspect.signature(factory).parameters.values()
    needed = [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    is_class = isinstance(factory, type)
    if len(needed) > 1:
        raise InputTypeError(
            f"It needs {', '.join(needed)}. A class may take the settings, and a function may take "
            "the settings or the observation, and nothing more."
        )
    if not needed:  # A torch module hides its one argument as *args.
        return factory if hasattr(factory, "forward") and not is_class else factory()
    if is_class or needed[0] in ("settings", "config", "cfg"):
        return factory(settings)
    if not needed[0].startswith("obs"):
        with suppress(Exception):  # If it is no function of the observation either, that will show.
            if hasattr(made := factory(settings), "predict") or callable(made):
                return made
    return factory
