import itertools
import sys

import numba

from rotdoa_gym.evaluation import progress


def test_away_from_a_terminal_long_work_gets_ten_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress.time, "monotonic", itertools.count(0, 20).__next__)
    with progress.Progress("work", 1000, "steps") as shown:
        for _ in range(1000):
            shown.update()
    lines = capsys.readouterr().err.split("\n")[:-1]
    assert len(lines) == 10
    assert lines[0].startswith("work: 100 of 1,000 steps after ")


def test_compiling_is_no_part_of_the_forecast(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.Progress("work", 10, "steps") as shown:
        began = shown._bar.start_t
        assert [numba.njit(lambda x: x + 1)(each) for each in (1, 2)] == [2, 3]
        assert shown._bar.start_t > began
