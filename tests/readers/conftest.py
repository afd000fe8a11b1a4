import pytest

from rotdoa_gym.readers.columns import check_columns
from rotdoa_gym.readers.flight_log import read_flight


@pytest.fixture
def read(tmp_path):
    def read(content, station=(0, 10, 100), named=None):
        (tmp_path / "log.txt").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_flight(tmp_path / "log.txt", station, named and check_columns("named", named))

    return read
