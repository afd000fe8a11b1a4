import gymnasium as gym
import numpy as np
import pytest

from baselines import make_policy
from rotdoa_gym.evaluation import evaluate
from rotdoa_gym.evaluation.episodes import episode_columns
from rotdoa_gym.evaluation.metrics import figures, intervals
from rotdoa_gym.evaluation.rollouts import (
    MAX_EPISODES,
    MAX_SEED,
    Wave,
    first_episode_seed,
    make_lanes,
)
from rotdoa_gym.evaluation.runs import play
from rotdoa_gym.evaluation.tables import with_interval
from rotdoa_gym.evaluation.told import told_direction
from tests.support import columns_of


@pytest.fixture(scope="module")
def columns():
    return columns_of("pri-igss", 600)


def test_figures_are_the_plain_statistics(columns):
    measured = figures(columns)
    assert measured["return_mean"] == pytest.approx(columns["return"].mean())
    assert measured["angle_median_deg"] == pytest.approx(np.median(columns["error_deg"]))
    assert measured["angle_rmse_deg"] == pytest.approx(np.sqrt(np.mean(columns["error_deg"] ** 2)))


def test_intervals_match_the_normal_ones_and_pairing_narrows_them(columns):
    other = columns_of("pri", 600)
    for reference, values in (
        (None, columns["return"]),
        (other, columns["return"] - other["return"]),
    ):
        half = 1.96 * values.std() / np.sqrt(600)
        expected = [values.mean() - half, values.mean() + half]
        assert intervals(columns, reference)["return_mean"] == pytest.approx(
            expected, abs=0.15 * half
        )


def test_no_lost_episode_does_not_mean_a_certain_zero(columns):
    assert intervals(columns)["lost_rate"] == pytest.approx([0, 1 - 0.025 ** (1 / 600)])


def test_an_evaluated_episode_is_the_single_environments_on_any_number_of_lanes(columns):
    envs = make_lanes("RotDOA-v0", {}, 7, threads=2)
    np.testing.assert_allclose(
        play(envs, make_policy("pri-igss", envs), 20, 0).columns["return"],
        columns["return"][:20],
        rtol=1e-14,
    )
    env = gym.make("RotDOA-v0")
    policy, total, ended = make_policy("pri-igss", env), 0, False
    observation, _ = env.reset(seed=300)
    while not ended:
        observation, reward, ended, _, _ = env.step(policy.predict(observation)[0])
        total += reward
    assert total == pytest.approx(columns["return"][300])


def test_seeds_for_reports_selection_and_training_never_meet():
    assert first_episode_seed(MAX_SEED) + MAX_EPISODES < first_episode_seed(0, "selection")
    assert first_episode_seed(MAX_SEED, "selection") + MAX_EPISODES < first_episode_seed(
        0, "training"
    )


def test_one_episode_has_figures_and_no_interval():
    result = evaluate(make_policy("pri", gym.make("RotDOA-v0")), episodes=1)
    assert (
        result["episodes"],
        result["ci95"]["return_mean"],
        result["eigendecompositions_mean"],
    ) == (1, [None, None], 1)


def test_the_told_reference_matches_a_simulation():
    env, generator = make_lanes("RotDOA-v0", {"array_shape": (4, 9)}, 1), np.random.default_rng(0)
    told = told_direction(
        env, {"theta_deg": np.array([60.0]), "phi_deg": np.array([0.0]), "snr_db": np.array([0.0])}
    )
    variances = 6 / (30 * 512 * 10 * 36 * np.pi**2 * np.array([15, 80]))
    square_errors, floor = (
        generator.normal(size=(100_000, 2)) ** 2 @ variances,
        variances.mean() * 30 / 160,
    )
    spent_s = 60 / 180 + 0.02 + 30 * 0.0512
    expected = np.log(np.pi / 2) - np.log(square_errors + floor).mean() / 2 - spent_s / 3
    assert told["return_mean"] == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(100_000))


def test_tracking_figures_on_a_made_up_episode():
    rows = {"detected": "0011000010", "blocked": "0000110000", "running": "1111111111"}
    steps = {key: np.array([[mark == "1"] for mark in marks]) for key, marks in rows.items()}
    steps["error_deg"] = np.array([[90, 90, 1, 1, 1, 7, 9, 9, 3, 2.0]]).T
    steps |= {
        "elapsed_s": np.arange(1, 11.0)[:, None],
        "reward": np.ones((10, 1)),
        "dwells": np.ones((10, 1), int),
    }
    env = make_lanes("RotDOA-Track-v0", {"snapshot_rate_hz": 512}, 1)
    measured = figures(episode_columns(env, Wave(np.array([0]), steps)))
    assert list(measured.values()) == pytest.approx([10, 0.5, np.sqrt(16 / 5), 3, 3])


@pytest.mark.parametrize(
    ("name", "value", "interval", "text"),
    [
        ("return_mean", 9.5512, [9.49, 9.61], "9.551 ±0.060"),
        ("lost_rate", 0.0, [0.0, 0.0018], "0% [0, 0.180]"),
        ("rotations_mean", 29.0, [29.0, 29.0], "29"),
        ("refind_s_mean", None, [None, None], "–"),
    ],
)
def test_a_cell_shows_its_interval(name, value, interval, text):
    assert with_interval({name: value, "ci95": {name: interval}}, name) == text
