"""The link's rate, and the reward for throughput."""

import gymnasium as gym
import numpy as np
import pytest

from rotdoa_gym import Action
from tests.arrays import L_SHAPE
from tests.support import columns_of, wave


@pytest.mark.parametrize("array", [{"array_shape": (5, 3)}, {"positions": L_SHAPE}])
def test_the_rate_is_that_of_a_beam_towards_the_estimate(array):
    responses = []

    def sampler(dwell):
        responses.append(dwell.responses[0])
        return dwell.rng.normal(size=(len(responses[0]), dwell.snapshots)) + 0j

    def estimator(covariances, snapshots):
        return [[0.35, 0.3]]

    scene = {"theta_deg": 30, "phi_deg": 45, "snr_db": 0, "phase_error_deg": 20}
    env = gym.make("RotDOA-v0", sampler=sampler, estimator=estimator, **scene, **array)
    assert env.reset(seed=0)[1]["rate_bps_hz"] == 0
    beam = wave(env.unwrapped.settings.array.positions, [0.35, 0.3])
    expected = np.log2(1 + abs(np.vdot(beam, responses[0])) ** 2 / len(beam))
    assert env.step(Action.ESTIMATE)[4]["rate_bps_hz"] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["rr-root-music", "pri-igss"])
def test_facing_the_uav_gives_the_whole_arrays_gain(name):
    rates = columns_of(name, 20, snr_db=-5, theta_deg=40)["rate_bps_hz"]
    np.testing.assert_allclose(rates, np.log2(1 + 49 * 10 * 10**-0.5), atol=1e-3)


@pytest.mark.parametrize("cost", [{}, {"time_cost_per_s": 0.5}])
def test_the_return_is_the_rate_times_the_share_of_the_time_left(cost):
    columns = columns_of("pri", 10, reward="throughput", **cost)
    charged = cost.get("time_cost_per_s", 0) * (columns["time_s"] - 0.0512)
    expected = columns["rate_bps_hz"] * (1 - columns["time_s"] / 15) - charged
    np.testing.assert_allclose(columns["return"], expected)


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        ("RotDOA-v0", "adaptive"),
        ("RotDOA-Weak-v0", "adaptive"),
        ("RotDOA-Uncalibrated-v0", "two-face"),
        ("RotDOA-City-v0", "survey"),
        ("RotDOA-Moving-v0", "adaptive"),
    ],
)
def test_the_best_policy_stops_sooner_for_throughput_and_gains_by_it(env_id, name):
    quick, patient = (columns_of(name, 200, env_id, reward=each) for each in ("throughput", "crlb"))
    gained = quick["return"] - patient["rate_bps_hz"] * (1 - patient["time_s"] / 15)
    assert gained.mean() > 4 * gained.std() / np.sqrt(200)
    assert quick["time_s"].mean() < patient["time_s"].mean() - 0.3
