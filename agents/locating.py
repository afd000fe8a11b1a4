"""Which file holds the agent that a user names."""

from pathlib import Path

from rotdoa_gym.envs.unwrapping import Environment, attribute_of, task_of

SHIPPED = Path(__file__).parent / "shipped"


def shipped_path(env: Environment) -> Path:
    """The agent shipped for this environment's id, or else for its task."""
    own = SHIPPED / f"{getattr(attribute_of(env, 'spec'), 'id', '')}.npz"
    return own if own.is_file() else SHIPPED / f"{task_of(env).usual_id}.npz"


def agent_path(name: str, env: Environment) -> Path | None:
    """The file that holds the agent of this name, if there is one."""
    path = Path(name).expanduser()
    if name.strip().lower() == "ppo":
        return shipped_path(env)
    if path.is_dir() and name:
        if not (path / "best.npz").is_file():
            raise FileNotFoundError(
                f"{path} is not a run's folder, or the run has no best.npz yet."
            )
        return path / "best.npz"
    return path if path.is_file() else None
