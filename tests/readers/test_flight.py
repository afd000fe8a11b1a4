"""Flights as arrays."""

import json

import gymnasium as gym
import numpy as np
import pytest

from rotdoa_gym.evaluation import evaluate

ID = "RotDOA-Track-v0"
TIME_S, POSITION_M = np.arange(4.0), np.array([[10.0 * step, 100, 50] for step in range(4)])


@pytest.mark.parametrize(
    "flight",
    [
        (TIME_S + 1e9, POSITION_M),
        [[0, 1, 2, 2.5, 3], [*POSITION_M[:3].tolist(), [np.nan] * 3, POSITION_M[3]]],
        (np.datetime64("2025-01-02") + np.arange(4) * np.timedelta64(1000, "ms"), POSITION_M),
    ],
)
def test_arrays_fly_as_the_same_file_does(tmp_path, flight):
    np.savetxt(tmp_path / "log.csv", np.c_[TIME_S, POSITION_M], header="t x y z")
    ours, files = (
        gym.make(ID, flight=each, start_s=1.5).reset(seed=0)
        for each in (flight, tmp_path / "log.csv")
    )
    np.testing.assert_equal(ours, files)


@pytest.mark.parametrize(
    ("flight", "message"),
    [
        ((TIME_S, POSITION_M.T), r"not \(4,\) and \(3, 4\). Transpose"),
        ((TIME_S, POSITION_M * 1j), "real numbers"),
        (POSITION_M, r"\(time_s, position_m\)"),
        ((TIME_S[::-1], POSITION_M), "row 1: time_s is 1 s before"),
        ((TIME_S * 1e6, POSITION_M), "likely in us"),
        ((TIME_S, POSITION_M * 1e4), "km from the station"),
        ((TIME_S[:0], POSITION_M[:0]), "needs two"),
    ],
)
def test_arrays_get_a_files_checks(flight, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gym.make(ID, flight=flight)


def test_doubts_become_warnings():
    with pytest.warns(UserWarning, match="below the station"):
        gym.make(ID, flight=(TIME_S, -POSITION_M))
    with pytest.warns(UserWarning, match="station is not used"):
        gym.make(ID, flight=(TIME_S, POSITION_M), station=(1, 2, 3))


def test_a_result_tells_one_flight_from_another():
    flights = [(TIME_S, POSITION_M + shift_m) for shift_m in (0, 0, 1e-6)]
    records = [
        json.dumps(evaluate(lambda _: [0, 0], ID, 1, flight=each)["settings"]) for each in flights
    ]
    assert records[0] == records[1] != records[2]
