"""Making a policy's random draws follow the episodes' seeds.

Our own policies take a generator for each lane. Any other draws from the global generators, which
are seeded for each batch of episodes. The batches do not depend on the count of jobs.
"""

import random
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.evaluation.policies import Policy

_POLICY_STREAM = 1  # Keeps a policy's draws apart from those of the episode with the same seed


class DrawsByLane(Protocol):
    def with_generators(self, generators: Sequence[np.random.Generator]) -> Policy:
        """The same policy, which draws each lane's actions from that lane's generator."""


def draws_by_lane(policy: object) -> bool:
    return hasattr(policy, "with_generators")


def action_generator(episode_seed: int) -> np.random.Generator:
    return np.random.default_rng([episode_seed, _POLICY_STREAM])


def draws(generators: Sequence[np.random.Generator], law: str, shape: tuple[int, ...]) -> Array:
    """Draw a row for each lane by NumPy's method `law`. With no generators, use the global one."""
    if not generators:
        return np.asarray(getattr(np.random, law)(size=shape))
    return np.array([getattr(each, law)(size=shape[1:]) for each in generators])


@contextmanager
def seeded_globals(episode_seed: int) -> Iterator[None]:
    """Seed Python's, NumPy's and any torch's global generators, and put them back afterwards."""
    seed = int(action_generator(episode_seed).integers(2**32))
    torch_generator = getattr(sys.modules.get("torch"), "default_generator", None)
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    if torch_generator:
        torch_state = torch_generator.get_state()
        torch_generator.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        if torch_generator:
            torch_generator.set_state(torch_state)
