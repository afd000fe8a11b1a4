"""Which episodes a seed stands for. No two of the purposes ever share one."""

from rotdoa_gym import checks

MAX_EPISODES = 10_000_000
MAX_SEED = 2**31 - 1
_FIRST_SEED = {"report": 0, "suite": 2**59, "selection": 2**60, "training": 2**61}


def first_episode_seed(seed: int, purpose: str = "report") -> int:
    """The seed of a run's first episode. Episode i is `reset(seed=that + i)`."""
    return _FIRST_SEED[purpose] + MAX_EPISODES * checks.integer("seed", seed, 0, MAX_SEED)
