"""Converting between checkpoints and Stable-Baselines3's models."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import cast

import numpy as np
import torch
from gymnasium.spaces import Box, Dict, MultiBinary
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.common.vec_env import VecEnv

from agents.checkpoint import Checkpoint, Description, describe_spaces, load_checkpoint
from agents.locating import agent_path
from agents.sb3_networks import (
    ElementPolicy,
    RateLevelsPolicy,
    ScaledPolicy,
    Standardised,
    SumOverMembers,
)
from agents.trained_settings import is_constant, kinds_of, settings_input, warn_if_far_outside
from agents.training.hyperparameters import ROTDOA_ONLY
from agents.training.run_folder import Plan
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.gym_task import GymTask
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.unwrapping import (
    Environment,
    kernel_task_of,
    spaces_of,
    task_of,
    wrapper_change,
)
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.generic import GenericLanes
from rotdoa_gym.evaluation.records import versions
from rotdoa_gym.files import Json

_CLASSES: dict[str, Callable[..., BaseAlgorithm]] = {
    "ppo": PPO,
    "maskable-ppo": MaskablePPO,
    "dqn": DQN,
    "sac": SAC,
    "td3": TD3,
}
_LOG_ENT_COEF = "optimiser/log_ent_coef"  # SAC's, where it learns that
# For each algorithm, the modules of the policy that lead to an action.
_ACTING = {
    "ppo": ("mlp_extractor.policy_net", "action_net"),
    "maskable-ppo": ("mlp_extractor.policy_net", "action_net"),
    "dqn": ("q_net.q_net",),
    "sac": ("actor.latent_pi", "actor.mu"),
    "td3": ("actor.mu",),
}


def new_model(algo: str, env: Environment, hyperparameters: Mapping[str, object]) -> BaseAlgorithm:
    options = {name: value for name, value in hyperparameters.items() if name not in ROTDOA_ONLY}
    network: Json = {
        name: options.pop(name) for name in ("net_arch", "log_std_init") if name in options
    }
    # On networks this small, tanh and the unfused optimiser would take a sixth of the time.
    network["activation_fn"] = partial(torch.nn.ReLU, inplace=True)
    network["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
    observations, actions = spaces_of(env)
    is_dict = isinstance(observations, Dict)
    kind: object = "MultiInputPolicy" if is_dict else "MlpPolicy"
    if levels := hyperparameters.get("rate_levels"):
        kind, network["levels"] = RateLevelsPolicy, levels
        network |= {"features_extractor_class": CombinedExtractor} if is_dict else {}
    if widths := hyperparameters.get("track_arch"):
        members = kernel_task_of(env).aids.members
        network["features_extractor_class"] = SumOverMembers
        network["features_extractor_kwargs"] = {"members": members, "widths": widths}
    if width := hyperparameters.get("element_width"):
        kind = ElementPolicy
        network |= {"rules": cast(GymTask, task_of(env)).rules, "width": width}
    elif hyperparameters.get("normalise"):
        network["features_extractor_class"] = Standardised
        kind = ScaledPolicy if algo == "ppo" and isinstance(actions, Box) else kind
    if noise := cast(float, options.pop("action_noise", 0)):
        options["action_noise"] = NormalActionNoise(
            np.zeros(actions.shape or ()), np.full(actions.shape or (), noise)
        )
    return _CLASSES[algo](kind, env, policy_kwargs=network, **{"device": "cpu", **options})


def _head_of(model: BaseAlgorithm) -> str:
    """How the network's last layer gives an action, as `NumpyAgent` names it."""
    heads = {RateLevelsPolicy: "levels", ScaledPolicy: "scaled", ElementPolicy: "aims"}
    if isinstance(model, MaskablePPO):
        return "masked-argmax"
    if isinstance(model, SAC | TD3):
        return "tanh"
    if isinstance(model.action_space, Box):
        return heads.get(type(model.policy), "clip")
    return "sign" if isinstance(model.action_space, MultiBinary) else "argmax"


def _linear_layers(model: BaseAlgorithm, module: str) -> list[str]:
    named = model.policy.get_submodule(module).named_modules(prefix=module)
    return [name for name, layer in named if isinstance(layer, torch.nn.Linear)]


def weights_of(model: BaseAlgorithm, plan: Plan) -> Checkpoint:
    """Make a checkpoint of a model's networks, with how they were made and how to run them."""
    algo = plan.algo
    acting = ("mlp_extractor",) if isinstance(model.policy, ElementPolicy) else _ACTING[algo]
    layers = [name for module in acting for name in _linear_layers(model, module)]
    description = Description(
        env=plan.env,
        arguments=plan.arguments,
        hyperparameters=plan.hyperparameters,
        seed=plan.seed,
        command=plan.command(),
        versions=versions(),
        algo=algo,
        spaces=describe_spaces(model.observation_space, model.action_space),
        layers=layers,
        head=_head_of(model),
        steps=model.num_timesteps,
    )
    if isinstance(extractor := model.policy.features_extractor, SumOverMembers):
        description["members"] = extractor.members
        description["member_layers"] = _linear_layers(model, "features_extractor")
    if isinstance(model.observation_space, Dict):
        description["inputs"] = list(model.observation_space)
    env = cast(VecEnv, model.env)
    if not isinstance(task := task_of(env), KernelTask):
        description["gym_settings"] = task.settings.as_record()
    else:
        description["kinds"] = kinds_of(task.settings)
        if task.settings.probes:
            description["probe_poses"] = task.settings.probe_poses.tolist()
    if task.hides_features:
        description["hides_features"] = True
    if isinstance(getattr(env.unwrapped, "env", None), GenericLanes):
        description["wrapped"], description["altered"] = True, bool(wrapper_change(env))
    if scaled := model.get_vec_normalize_env():
        moments = scaled.ret_rms.mean, scaled.ret_rms.var, scaled.ret_rms.count
        description["return_moments"] = np.array(moments).tolist()
    arrays = {name: value.numpy().copy() for name, value in model.policy.state_dict().items()}
    return Checkpoint(description, arrays)


def _optimisers(model: BaseAlgorithm) -> dict[str, torch.optim.Optimizer]:
    if not isinstance(model, SAC | TD3):
        return {"policy": model.policy.optimizer}
    optimisers = {"actor": model.actor.optimizer, "critic": model.critic.optimizer}
    if isinstance(model, SAC) and model.ent_coef_optimizer:
        optimisers["entropy"] = model.ent_coef_optimizer
    return optimisers


def optimiser_arrays(model: BaseAlgorithm) -> dict[str, Array]:
    arrays = {
        f"optimiser/{name}/{index}/{key}": value.numpy().copy()
        for name, optimiser in _optimisers(model).items()
        for index, state in optimiser.state_dict()["state"].items()
        for key, value in state.items()
    }
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        arrays[_LOG_ENT_COEF] = model.log_ent_coef.detach().numpy().copy()
    return arrays


def restore(model: BaseAlgorithm, checkpoint: Checkpoint) -> None:
    """Load the networks and, where the checkpoint has them, the optimisers' moments."""
    tensors = {name: torch.tensor(value) for name, value in checkpoint.arrays.items()}
    model.policy.load_state_dict(
        {name: value for name, value in tensors.items() if "/" not in name}
    )
    if isinstance(model, SAC) and model.log_ent_coef is not None and _LOG_ENT_COEF in tensors:
        model.log_ent_coef.data.copy_(tensors[_LOG_ENT_COEF])
    for name, optimiser in _optimisers(model).items():
        state: dict[int, dict[str, torch.Tensor]] = {}
        for path, value in tensors.items():
            if path.startswith(f"optimiser/{name}/"):
                index, key = path.split("/")[2:]
                state.setdefault(int(index), {})[key] = value
        optimiser.load_state_dict(optimiser.state_dict() | {"state": state})


def _with_settings_in_biases(checkpoint: Checkpoint, task: KernelTask, is_told: bool) -> Checkpoint:
    """Make an agent that acts as this one does, and reads no setting that it must not be told.

    Each network's first layer takes those as a bias. They are the ones that never changed in its
    training, or if the environment does not tell its settings, all of them.
    """
    told, about = settings_input(checkpoint, task), checkpoint.description
    end = checkpoint.arrays[f"{about['layers'][0]}.weight"].shape[1]
    is_fixed = is_constant(checkpoint) | (not is_told)
    columns = np.arange(end - len(told), end)[is_fixed]
    # The optimisers' moments may have the old shapes, and are then left behind.
    arrays = {
        name: value for name, value in checkpoint.arrays.items() if is_told or "/" not in name
    }
    for name in list(arrays):
        if name.endswith(".0.weight") and "member_net" not in name:
            weight, bias_name = arrays[name].copy(), name.removesuffix("weight") + "bias"
            arrays[bias_name] = arrays[bias_name] + weight[:, columns] @ told[is_fixed]
            weight[:, columns] = 0
            arrays[name] = weight if is_told else np.delete(weight, columns, axis=1)
    return Checkpoint(about if is_told else about | {"inputs": ["features"]}, arrays)


def model_from_agent(
    agent: str | os.PathLike[str], env: Environment, overrides: Mapping[str, object]
) -> BaseAlgorithm:
    path = agent_path(os.fspath(agent), env)
    if path is None:
        raise FileNotFoundError(f"{agent} is not 'ppo', a run's folder or a checkpoint.")
    checkpoint = load_checkpoint(path)
    checkpoint.require_fit(env, f"The agent {str(agent)!r}")
    task, observations = task_of(env), spaces_of(env)[0]
    warn_if_far_outside(checkpoint, task, f"The agent {str(agent)!r}", stacklevel=4)
    if checkpoint.is_told_settings:
        checkpoint = _with_settings_in_biases(
            checkpoint, kernel_task_of(env), isinstance(observations, Dict)
        )
    if isinstance(observations, Dict) and list(observations) != checkpoint.inputs:
        raise InputError(
            f"The agent {str(agent)!r} reads only the {' and the '.join(checkpoint.inputs)}. "
            "Use observation='features'."
        )
    options = dict(checkpoint.description["hyperparameters"])
    if "n_steps" in options:  # Keep the rollout's size on any number of lanes.
        options["n_steps"] = max(
            options["n_steps"] * options["n_envs"] // getattr(env, "num_envs", 1), 2
        )
    model = new_model(checkpoint.description["algo"], env, options | dict(overrides))
    restore(model, checkpoint)
    return model
