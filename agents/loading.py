"""Any policy from what a user types: a name, a run, a checkpoint, a .zip or module:attribute."""

import os
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import cast

from agents.checkpoint import Checkpoint, load_checkpoint
from agents.locating import BEST, agent_path, find_statistics
from agents.numpy_agent import NumpyAgent
from agents.trained_settings import warn_if_far_outside
from agents.training.run_folder import warn_if_unfinished
from baselines.registry import make_policy, policy_names, spelt_baseline
from rotdoa_gym import checks
from rotdoa_gym.envs.unwrapping import (
    Environment,
    task_of,
)
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.factories import Entry, user_policy
from rotdoa_gym.evaluation.importing import import_module, is_reference, resolve
from rotdoa_gym.evaluation.lanes import nearest_id_of
from rotdoa_gym.evaluation.policies import Policy, made_by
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
    return load_entry(os.fspath(name), env, vecnormalize, Entry())


def load_entry(
    name: str, env: Environment, vecnormalize: str | os.PathLike[str] | None, entry: Entry
) -> Policy:
    """As `load_policy`, with the task and the seed for a user's factory."""
    if spelt := spelt_baseline(name, task := task_of(env)):
        if not isinstance(own := task.policies.get(spelt), str | os.PathLike):
            return make_policy(name, env)
        name = os.fspath(own)
    if _is_zip_file(path := agent_path(name, env)):
        require_extra("train", "A Stable-Baselines3 .zip")
        from agents.sb3_zips import load_zip

        return load_zip(cast(Path, path), env, vecnormalize)
    if path:
        _refuse_other_formats(path)
        agent = made_by(partial(_agent, load_checkpoint(path), f"The agent {name!r}"), env)
        if path.name in BEST:
            warn_if_unfinished(path.parent)
        return agent
    if is_reference(name):
        return user_policy(name, resolve(name), env, entry)
    raise InputError(
        f"Unknown policy {name!r}. {checks.suggestion(name, usual_policies(env))} "
        "Or give a run's folder, a checkpoint, a Stable-Baselines3 .zip, or module:attribute."
    )


def _agent(checkpoint: Checkpoint, label: str, env: Environment) -> Policy:
    checkpoint.require_fit(env, label)
    warn_if_far_outside(checkpoint, task_of(env), label, stacklevel=6)
    return NumpyAgent(checkpoint, env)


def usual_policies(env: Environment) -> list[str]:
    """Every baseline, and the shipped agent if there is one."""
    return list(dict.fromkeys([*policy_names(env), *["ppo"] * bool(nearest_id_of(env))]))


def needs_plain(name: str, env: Environment) -> bool:
    """Whether it is a baseline, or an agent that was trained on plain observations and actions."""
    if spelt_baseline(name, task_of(env)):
        return True
    path = None if is_zip(name, env) else agent_path(name, env)
    if path:
        _refuse_other_formats(path)
    return path is not None and load_checkpoint(path).reads_plain


def is_zip(name: str, env: Environment) -> bool:
    return not spelt_baseline(name, task_of(env)) and _is_zip_file(agent_path(name, env))


def _is_zip_file(path: Path | None) -> bool:
    return path is not None and (
        path.suffix.lower() == ".zip" or "policy.pth" in _zip_members(path)
    )


def runs_users_code(name: str, policy: Policy, env: Environment) -> bool:
    """Whether a policy holds code of the user's, which may load other weights another time."""
    if is_zip(name, env):
        from agents.sb3_zips import has_users_classes

        return has_users_classes(policy)
    return is_reference(name)


def fingerprints(name: str, env: Environment, vecnormalize: str | None) -> dict[str, str]:
    """Digest each file behind a policy, so that a stored result can be seen to be out of date."""
    if spelt_baseline(name, task_of(env)):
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
    if path.suffix.lower() == ".json":
        raise InputError(f"{path} is no policy. The rows of an earlier result need `suite`.")
    is_torch = any(member.endswith("/data.pkl") for member in _zip_members(path))
    for kind, suffixes in _OTHER_FORMATS.items():
        if is_torch or path.suffix.lower() in suffixes:
            raise InputError(
                f"{path} is a {kind} file, which does not say how its network gives an action. "
                "Load it in a function of the observation, and pass that as file.py:function."
            )
