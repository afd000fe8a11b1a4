"""Between checkpoints and Stable-Baselines3's models."""

import json
import os
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3

from agents.checkpoint import Checkpoint, describe_spaces, load_checkpoint
from agents.hyperparameters import OWN
from agents.loading import agent_path
from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.reading import action_masks

_CLASSES: dict[str, Any] = {"ppo": PPO, "maskable-ppo": MaskablePPO, "dqn": DQN, "sac": SAC}
# For each algorithm, the modules of the policy that lead to an action.
_ACTING = {
    "ppo": ("mlp_extractor.policy_net", "action_net"),
    "maskable-ppo": ("mlp_extractor.policy_net", "action_net"),
    "dqn": ("q_net.q_net",),
    "sac": ("actor.latent_pi", "actor.mu"),
}


def new_model(algo: str, env: Any, hyperparameters: Mapping[str, Any]) -> Any:
    options = {name: value for name, value in hyperparameters.items() if name not in OWN}
    network: dict[str, Any] = {
        name: options.pop(name) for name in ("net_arch", "log_std_init") if name in options
    }
    # On networks this small, tanh and the unfused optimiser would take a sixth of the time.
    network |= {"activation_fn": torch.nn.ReLU, "optimizer_kwargs": {"eps": 1e-5, "fused": True}}
    return _CLASSES[algo]("MlpPolicy", env, policy_kwargs=network, **{"device": "cpu", **options})


def weights_of(model: Any, algo: str, description: Mapping[str, Any]) -> Checkpoint:
    """The model's networks, with `description` and what NumPy needs to run them."""
    layers = [
        name
        for module in _ACTING[algo]
        for name, layer in model.policy.get_submodule(module).named_modules(prefix=module)
        if isinstance(layer, torch.nn.Linear)
    ]
    spaces = describe_spaces(model)
    head = {"maskable-ppo": "masked-argmax", "sac": "tanh"}.get(
        algo, "argmax" if spaces["discrete"] else "clip"
    )
    own = {"algo": algo, "spaces": spaces, "layers": layers, "head": head}
    arrays = {name: value.numpy().copy() for name, value in model.policy.state_dict().items()}
    return Checkpoint({**description, **own, "steps": model.num_timesteps}, arrays)


def _optimisers(model: Any) -> dict[str, Any]:
    owners = (
        {"policy": model.policy}
        if not isinstance(model, SAC)
        else {"actor": model.actor, "critic": model.critic}
    )
    return {name: owner.optimizer for name, owner in owners.items()}


def optimiser_arrays(model: Any) -> dict[str, Array]:
    return {
        f"optimiser/{name}/{index}/{key}": value.numpy().copy()
        for name, optimiser in _optimisers(model).items()
        for index, state in optimiser.state_dict()["state"].items()
        for key, value in state.items()
    }


def restore(model: Any, checkpoint: Checkpoint) -> None:
    """Load the networks and, where the checkpoint has them, the optimisers' moments."""
    tensors = {name: torch.tensor(value) for name, value in checkpoint.arrays.items()}
    model.policy.load_state_dict(
        {name: value for name, value in tensors.items() if "/" not in name}
    )
    for name, optimiser in _optimisers(model).items():
        state: dict[int, dict[str, Any]] = {}
        for path, value in tensors.items():
            if path.startswith(f"optimiser/{name}/"):
                index, key = path.split("/")[2:]
                state.setdefault(int(index), {})[key] = value
        optimiser.load_state_dict(optimiser.state_dict() | {"state": state})


def model_from_agent(agent: str | os.PathLike[str], env: Any, overrides: Mapping[str, Any]) -> Any:
    path = agent_path(os.fspath(agent), env)
    if path is None:
        raise FileNotFoundError(f"{agent} is not 'ppo', a run's folder or a checkpoint.")
    checkpoint = load_checkpoint(path)
    checkpoint.require_fit(env, f"The agent {str(agent)!r}")
    options = dict(checkpoint.description["hyperparameters"])
    if "n_steps" in options:  # Keep the rollout's size on any number of lanes.
        options["n_steps"] = max(
            options["n_steps"] * options["n_envs"] // getattr(env, "num_envs", 1), 2
        )
    model = new_model(checkpoint.description["algo"], env, options | dict(overrides))
    restore(model, checkpoint)
    return model


class _Masked:
    """MaskablePPO, given the masks that it was trained with."""

    def __init__(self, model: Any):
        self._model = model

    def predict(self, observation: Array, *args: Any, **kwargs: Any) -> Any:
        return self._model.predict(
            observation, *args, action_masks=action_masks(observation), **kwargs
        )


def load_zip(path: Path, env: Any) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        module = data["policy_class"]["__module__"]
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise ValueError(
            f"{path} is truncated or not a Stable-Baselines3 model. Save it again."
        ) from None
    print(
        f"Loading {path}. A Stable-Baselines3 .zip can run code, so use only files you trust.",
        file=sys.stderr,
    )
    by_module = {"maskable": MaskablePPO, "dqn": DQN, "sac": SAC, "td3": TD3}
    on_policy = PPO if "clip_range" in data else A2C
    kind: Any = next(
        (each for word, each in by_module.items() if word in module.split(".")), on_policy
    )
    if "sb3_contrib" in module and kind is not MaskablePPO:
        raise ValueError(
            f"{path} is from {module}. Load it yourself and pass it as module:attribute."
        )
    model = kind.load(path, device="cpu")
    trained = {"spaces": describe_spaces(model), "env": "an environment", "arguments": {}}
    Checkpoint(trained, {}).require_fit(env, str(path))
    return _Masked(model) if kind is MaskablePPO else model
