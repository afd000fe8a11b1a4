"""Checking that a plan can be trained, before its folder is touched."""

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, Space, flatdim

from agents.environments import resolved
from agents.training.defaults import ALGORITHMS
from agents.training.run_folder import Plan
from agents.training.stations import StationDraws
from rotdoa_gym.envs.actions import ARRAY_SPACES, limits_of
from rotdoa_gym.envs.allocation import lane_bytes
from rotdoa_gym.envs.core import MAX_GB
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.unwrapping import kernel_task_of, spaces_of
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.masks import Masks


def _is_flat_input(space: Space[object]) -> bool:
    """Whether Stable-Baselines3 gives it to a network as numbers in a row, and not as a picture."""
    if isinstance(space, Box):
        return space.dtype != np.uint8 or len(space.shape) < 3
    return (
        isinstance(space, ARRAY_SPACES)
        and len(space.shape or ()) < 2
        and not limits_of(space)[0].any()
    )


def require_trainable(plan: Plan) -> None:
    env, chosen = make_lanes(*resolved(plan.env, plan.arguments), 1), plan.hyperparameters
    observations, actions = spaces_of(env)
    parts = observations.values() if isinstance(observations, Dict) else [observations]
    takes_observations = all(map(_is_flat_input, parts))
    gives_actions = (
        actions.is_bounded() and actions.dtype.kind == "f"
        if isinstance(actions, Box)
        else _is_flat_input(actions)
    )
    suits = {"dqn": Discrete, "maskable-ppo": Discrete, "sac": Box, "td3": Box}
    if not isinstance(actions, suits.get(plan.algo, object)):
        others = [algo for algo in ALGORITHMS if isinstance(actions, suits.get(algo, object))]
        raise InputError(
            f"{plan.algo} does not suit the actions of {plan.env}. Use {' or '.join(others)}."
        )
    if not (takes_observations and gives_actions):
        raise InputError(
            f"{plan.algo} cannot be trained here on observations in {observations} and actions in "
            f"{actions}. Use make_sb3_env in a script of your own."
        )
    if plan.algo == "maskable-ppo":
        Masks(env)  # It refuses an environment that has none.
    if chosen.get("other_stations"):
        for change in StationDraws(plan).extremes():
            try:
                kernel_task_of(env).settings.changed(change)
            except InputError as error:
                raise InputError(
                    f"other_stations draws stations that {plan.env} refuses: {error} "
                    f"Hold {' and '.join(change)} fixed with --set."
                ) from None
    if "n_steps" in chosen:
        kept = chosen["n_envs"] * chosen["n_steps"]
    else:
        kept = 2 * chosen["buffer_size"]  # A replay buffer holds each observation and the next.
    each_lane = lane_bytes(env.task) if isinstance(env.task, KernelTask) else 0
    needed_gb = (4 * kept * flatdim(observations) + chosen["n_envs"] * each_lane) / 1e9
    if needed_gb > 2 * MAX_GB:
        raise InputError(
            f"Training on observations of {flatdim(observations):,} numbers needs "
            f"{needed_gb:.0f} GB, past the limit of {2 * MAX_GB} GB. Lower n_envs, n_steps or "
            "buffer_size with --hyper."
        )
