import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def real_data():
    """Other people's files, which the repository does not hold."""
    if not os.environ.get("ROTDOA_DATA"):
        pytest.skip("ROTDOA_DATA is not set")
    return Path(os.environ["ROTDOA_DATA"])


def pytest_sessionstart(session):
    """Share out the compiling between pytest-xdist's workers, or each would do all of it."""
    if worker := getattr(session.config, "workerinput", None):
        import gymnasium as gym

        import rotdoa_gym  # noqa: F401

        ids = ["Multi-", "", "Track-", "City-", "Uncalibrated-", "Moving-"]
        for name in ids[int(worker["workerid"][2:]) :: worker["workercount"]]:
            env = gym.make(f"RotDOA-{name}v0")
            env.reset(seed=0)
            env.step([1, 1] if env.action_space.shape else 7)
