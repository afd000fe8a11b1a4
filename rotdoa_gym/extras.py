"""The message for an optional dependency that is not installed."""

from importlib.util import find_spec

_MODULES = {
    "train": ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"),
    "dask": ("distributed",),
    "station": ("zmq", "sigmf"),
}


def require_extra(extra: str, purpose: str) -> None:
    for module in _MODULES[extra]:
        if find_spec(module) is None:
            raise ModuleNotFoundError(
                f'{purpose} needs {module}. In a clone of RotDOA, run: pip install ".[{extra}]"',
                name=module,
            )
