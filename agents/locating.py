"""Which file holds the agent that a user names."""

import os
import re
from pathlib import Path

from agents.checkpoint import LIMIT_MB
from rotdoa_gym.envs.unwrapping import Environment
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import nearest_id_of
from rotdoa_gym.files import require_file

SHIPPED = Path(__file__).parent / "shipped"
BEST_SAMPLED = "best-sampled.npz"
BEST = ("best.npz", BEST_SAMPLED)


def shipped_path(env: Environment) -> Path:
    """The agent shipped for this environment's id, or for the nearest of ours."""
    if not (env_id := nearest_id_of(env)):
        raise InputError(
            "ppo is the agent that is shipped for each of RotDOA's own ids, and this is none of "
            "them. Train one with train.py, and give its folder."
        )
    return SHIPPED / f"{env_id}.npz"


def seed_runs(name: str) -> dict[int, str]:
    """The runs in a folder of `seed-S` folders or `seed-S.zip` files, by seed. Else it is empty."""
    folder = Path(name).expanduser()
    if not (name and folder.is_dir()) or (folder / "best.npz").is_file():
        return {}
    runs: dict[int, str] = {}
    for path in sorted(folder.iterdir()):
        if found := re.fullmatch(r"seed-(\d+)(\.zip)?", path.name, re.IGNORECASE):
            seed = int(found[1])
            if seed in runs:
                raise InputError(
                    f"{runs[seed]} and {path} are both for seed {seed}. Move one away."
                )
            runs[seed] = str(path)
    return dict(sorted(runs.items()))


def best_sampled(name: str) -> str:
    """A run's checkpoint that was chosen by its sampled actions, if it has one, or else `name`."""
    path = Path(name).expanduser() / BEST_SAMPLED
    return str(path) if name and path.is_file() else name


def agent_path(name: str, env: Environment) -> Path | None:
    """The file that holds the agent of this name, if there is one."""
    path = Path(name).expanduser()
    if name.strip().lower() == "ppo":
        return shipped_path(env)
    if runs := seed_runs(name):
        example = next(iter(runs.values()))
        raise InputError(f"{path} holds a run for each training seed. Name one, such as {example}.")
    if path.is_dir() and name:
        if not (path / "best.npz").is_file():
            raise FileNotFoundError(
                f"{path} is not a run's folder, or the run has no best.npz yet."
            )
        return path / "best.npz"
    # Stable-Baselines3 adds the suffix when it saves, and its users leave it out.
    return next(filter(Path.is_file, (path, Path(f"{path}.zip"))), None)


def find_statistics(archive: Path, given: str | os.PathLike[str] | None) -> list[Path]:
    """Find the files that may hold a .zip's `VecNormalize` statistics. Several are a tie."""
    if given is not None:
        if str(given).lower() == "none":
            return []
        require_file(Path(given).expanduser(), LIMIT_MB)
        return [Path(given).expanduser()]
    # RL Zoo keeps them in a folder of the id's name.
    patterns = ("*.pkl", "*-v[0-9]*/*.pkl")
    nearby = sorted(path for each in patterns for path in archive.parent.glob(each))
    for wanted in (_base_name(archive.stem), ""):
        if found := [path for path in nearby if _base_name(path.stem) == wanted]:
            return found
    return []


def _base_name(stem: str) -> str:
    """A file's name without its separators and the usual words for such statistics."""
    return re.sub(r"vec|env|norm(?:ali[sz](?:er?|ation))?|stat(?:istic)?s|[\W_]", "", stem.lower())
