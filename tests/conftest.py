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
