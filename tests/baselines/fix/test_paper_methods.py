"""The paper's methods against an independent NumPy reading of the paper, of 600 trials."""

import gymnasium as gym
import numpy as np
import pytest

from baselines import make_policy
from rotdoa_gym import Action
from tests.support import columns_of, figures, scores

EPISODES = 1000
# Three standard errors of the ratio of two RMS values of normal errors.
TOLERANCE = 3 * np.sqrt(1 / (2 * 600) + 1 / (2 * EPISODES))


@pytest.mark.parametrize(
    ("policy", "theta_deg", "rmse_deg", "bound_ratio"),
    [
        ("fa-root-music", 5, 0.0234, 5.4),
        ("fa-root-music", 85, 40, None),
        ("fa-root-music", 175, 123, None),
        ("rr-root-music", 5, 0.0229, 5.6),
        ("rr-root-music", 85, 0.0228, 5.6),
        ("pri", 5, 0.0446, 9.6),
        ("pri", 85, 0.0263, 6.2),
        ("pri", 175, 0.0447, 9.9),
        ("pri-igss-printed", 5, 0.0224, 5.3),
        ("pri-igss-printed", 85, 0.0110, 3.8),
        ("pri-igss-printed", 175, 0.0230, 5.5),
        ("pri-igss", 5, 0.0043, 1.0),
        ("pri-igss", 85, 0.0041, 1.0),
        ("pri-igss", 175, 0.0042, 1.0),
    ],
)
def test_the_right_values(policy, theta_deg, rmse_deg, bound_ratio):
    columns = columns_of(policy, EPISODES, theta_deg=theta_deg, phi_deg=45, snr_db=-5)
    if (
        policy == "rr-root-music"
    ):  # One lost trial would rule the RMSE. The reading had none in 600.
        assert columns["lost"].mean() < 3 / 600
        columns = {key: values[~columns["lost"]] for key, values in columns.items()}
    measured = figures(columns)
    assert measured["theta_rmse_deg"] == pytest.approx(rmse_deg, rel=TOLERANCE)
    assert bound_ratio is None or measured["bound_ratio"] == pytest.approx(
        bound_ratio, rel=TOLERANCE
    )
    assert policy != "pri-igss" or measured["bound_ratio"] <= 1.10


@pytest.mark.parametrize(
    "arguments",
    [
        {"snr_db": -15},
        {"snr_db": 35},
        {"array_shape": (4, 9)},
        {"array_shape": (8, 8), "snr_db": 35, "snapshots": 8192, "snapshot_rate_hz": 1e6},
        {"spacing": 0.3},
        {"directivity": 4},
        {"snapshots": 32},
        {"probes_per_axis": 4},
    ],
    ids=str,
)
def test_pri_igss_reaches_the_bound_on_other_settings(arguments):
    assert scores("pri-igss", EPISODES, **{"snr_db": -5} | arguments)["bound_ratio"] <= 1.10


def test_pri_igss_scans_returns_aligns_searches_and_stops():
    env = gym.make("RotDOA-v0", theta_deg=175, phi_deg=45, snr_db=-5)
    policy, actions, ended = make_policy("PRI-IGSS", env), [], False
    observation, _ = env.reset(seed=0)
    while not ended:
        actions.append(policy.predict(observation)[0])
        observation, _, ended, _, _ = env.step(actions[-1])
    assert actions[:11] == [*range(9, 18), Action.PROBE + 2, Action.ALIGN]
    assert (len(actions), max(actions[11:-1]), actions[-1]) == (41, Action.MINUS_Z, Action.STOP)


def test_the_printed_search_asks_for_its_environment():
    with pytest.raises(ValueError, match="search='polar'"):
        make_policy("pri-igss-printed", gym.make("RotDOA-v0"))
