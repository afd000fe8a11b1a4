"""Checking that a plan can be trained, before its folder is touched."""

from gymnasium.spaces import Box, Dict, Discrete, flatdim

from agents.environments import resolved
from agents.training.defaults import ALGORITHMS
from agents.training.run_folder import Plan
from agents.training.stations import StationDraws
from rotdoa_gym.envs.allocation import lane_bytes
from rotdoa_gym.envs.core import MAX_GB
from rotdoa_gym.envs.unwrapping import spaces_of
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.masks import Masks


def require_trainable(plan: Plan) -> None:
    env, chosen = make_lanes(*resolved(plan.env, plan.arguments), 1), plan.hyperparameters
    observations, actions = spaces_of(env)
    parts = observations.values() if isinstance(observations, Dict) else [observations]
    takes_observations = all(isinstance(part, Box) and part.dtype.kind == "f" for part in parts)
    gives_actions = isinstance(actions, Discrete) or (
        isinstance(actions, Box) and len(actions.shape) == 1 and actions.is_bounded()
    )
    suits = {"dqn": Discrete, "maskable-ppo": Discrete, "sac": Box}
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
                env.settings.from_arguments(vars(env.settings) | change)
            except InputError as error:
                raise InputError(
                    f"other_stations draws stations that {plan.env} refuses: {error} "
                    f"Hold {' and '.join(change)} fixed with --set."
                ) from None
    if "n_steps" in chosen:
        kept = chosen["n_envs"] * chosen["n_steps"]
    else:
        kept = 2 * chosen["buffer_size"]  # A replay buffer holds each observation and the next.
    needed_gb = (4 * kept * flatdim(observations) + chosen["n_envs"] * lane_bytes(env.task)) / 1e9
    if needed_gb > 2 * MAX_GB:
        raise InputError(
            f"Training with observation={env.settings.observation!r} on this array needs "
            f"{needed_gb:.0f} GB, past the limit of {2 * MAX_GB} GB. Lower n_envs, n_steps or "
            "buffer_size with --hyper."
        )
