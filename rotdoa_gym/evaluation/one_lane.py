"""Whether a user's policy must play one episode at a time, as it would in a plain loop."""

import copy
import inspect
import io
import random
import warnings
from collections.abc import Callable
from contextlib import suppress

import cloudpickle
import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.evaluation.episodes import roll_out
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, for_lanes, reset_of, unadapted
from rotdoa_gym.evaluation.sampled_actions import draws_by_lane, seeded_globals

_TRIED_EPISODES = 4
_BATCHED_LIBRARIES = ("stable_baselines3.", "sb3_contrib.", "agents.sb3_zips")


def lanes_for(
    policy: Policy | PolicyFunction, env: Lanes, new_lane: Callable[[], Lanes], deterministic: bool
) -> Lanes:
    """Return `env`, or else `new_lane()` if the policy cannot play episodes side by side."""
    given = unadapted(policy)
    is_ours = draws_by_lane(given) or type(given).__module__.startswith(_BATCHED_LIBRARIES)
    if is_ours or env.num_envs == 1:
        return env
    lane = new_lane()
    with seeded_globals(0):
        if not deterministic and _draws_one_at_a_time(policy, env):
            return lane
        with suppress(Exception):  # The trials must not leave their traces in the policy.
            policy = copy.deepcopy(policy)
        return lane if _mixes_lanes(policy, lane, env) else env


def _draws_one_at_a_time(policy: Policy | PolicyFunction, env: Lanes) -> bool:
    """Up to release 1.3, a policy that drew its actions was never given a batch."""
    observations, starts = env.reset(seed=0)[0], np.ones(env.num_envs, bool)
    try:
        actions = for_lanes(policy, env).predict(observations, None, starts, False)[0]
    except Exception:  # If the batch was not the cause, it will come again.
        return True
    return np.size(actions) != np.prod(env.action_space.shape or ())


def _mixes_lanes(policy: Policy | PolicyFunction, lane: Lanes, env: Lanes) -> bool:
    """Whether the policy keeps a state, and so plays otherwise in a batch than alone."""
    states, count = {_state_of(policy)}, min(_TRIED_EPISODES, env.num_envs)
    first = _actions(policy, lane, 1, 0, lambda: states.add(_state_of(policy)))
    if first is None or (len(states) == 1 and not reset_of(unadapted(policy))):
        return False
    others = _actions(policy, lane, count - 1, 1) or []
    if not _are_same(first, _actions(policy, lane, 1, 0)):
        warnings.warn(
            "A policy plays the same episode in two ways, since it carries a state over from "
            "earlier episodes. It gets them one at a time, as in a plain loop. If it should start "
            "each afresh, give it a method reset(), which is called before every episode.",
            stacklevel=4,
        )
        return True
    if _are_same(first + others, (_actions(policy, env, env.num_envs, 0) or [])[:count]):
        return False
    _actions(policy, lane, 1, 0)  # The batch may have left a closure in the middle of an episode.
    return True


def _actions(
    policy: Policy | PolicyFunction,
    env: Lanes,
    episodes: int,
    first_seed: int,
    at_times: Callable[[], None] = lambda: None,
) -> list[Array] | None:
    """Each episode's actions, or None if the policy fails. `at_times` runs at steps 1, 2, 4, …"""
    steps = -1

    def after_step() -> None:
        nonlocal steps
        steps += 1
        if steps.bit_count() == 1:
            at_times()

    try:
        with seeded_globals(first_seed):  # So that a policy's draws are not taken for a state
            rollouts = list(roll_out(env, policy, episodes, first_seed, None, after_step))
    except Exception:  # If the trial was not the cause, it will come again.
        return None
    at_times()
    return [
        each.steps["action"][each.steps["running"][:, episode], episode]
        for each in rollouts
        for episode in range(len(each.seeds))
    ]


def _are_same(episodes: list[Array], others: list[Array] | None) -> bool:
    if others is None or [each.shape for each in episodes] != [each.shape for each in others]:
        return False
    return np.allclose(np.concatenate(episodes), np.concatenate(others), atol=1e-4)


class _WithoutGenerators(cloudpickle.Pickler):  # type: ignore[misc]
    """Random draws are no state: they tell a policy nothing of another lane."""

    def persistent_id(self, value: object) -> str | None:
        kinds = np.random.Generator, np.random.RandomState, random.Random
        return "generator" if isinstance(value, kinds) else None


def _state_of(policy: object) -> object:
    """A hash of the policy's attributes, closure and globals. If that fails, it equals no other."""
    given, file = unadapted(policy), io.BytesIO()
    function = (
        given if inspect.isroutine(given) else getattr(given, "predict", type(given).__call__)
    )
    try:
        used = inspect.getclosurevars(function).globals if hasattr(function, "__code__") else {}
        _WithoutGenerators(file).dump((given, used))
    except Exception:
        return object()
    return hash(file.getvalue())
