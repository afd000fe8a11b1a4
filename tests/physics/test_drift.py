"""A UAV that drifts, on the fixes in free space."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from rotdoa_gym import Action
from rotdoa_gym.envs import settings
from rotdoa_gym.physics import large_dwell
from rotdoa_gym.physics.geometry import angle_between
from rotdoa_gym.physics.rig import WISHART
from tests.support import P_VALUE, direction, model_sampler, plain_root_music

DWELL_S = 0.0512


def flown(lanes, steps, **arguments):
    """The true directions after each dwell at home, as [step, lane, axis]."""
    envs = gym.make_vec("RotDOA-v0", lanes, array_shape=(2, 2), time_limit_s=1000, **arguments)
    infos = [envs.reset(seed=0)[1], *(envs.step([Action.STAY] * lanes)[4] for _ in range(steps))]
    return np.array([info["direction"] for info in infos])


def speeds_deg_s(path):
    return np.degrees(angle_between(path[1:].T, path[:-1].T)).T / DWELL_S


def test_the_speed_is_steady_and_log_uniform_and_it_sets_off_level_to_either_side():
    path = flown(1000, 20, drift_deg_s=(0.03, 3), theta_deg=60, phi_deg=60)
    speeds = speeds_deg_s(path)
    np.testing.assert_allclose(speeds / speeds[0], 1, rtol=1e-4)
    assert stats.kstest(np.log(speeds[0] / 0.03) / np.log(100), "uniform").pvalue > P_VALUE
    first_move = (path[0] - direction(60, 60)) / np.radians(speeds[0] * DWELL_S)[:, None]
    assert np.abs(first_move[:, 2]).max() < 0.03
    assert stats.binomtest(int((first_move[:, 0] > 0).sum()), 1000).pvalue > P_VALUE


def test_the_heading_wanders_by_ten_degrees_a_second_with_a_memory_of_three():
    lanes, lag = 2000, round(3 / DWELL_S)
    path = flown(lanes, lag + 2, drift_deg_s=0.5, theta_deg=60, phi_deg=90)
    moves = np.diff(path, axis=0)
    moves /= np.linalg.norm(moves, axis=-1, keepdims=True)
    turns = np.degrees(np.sum(np.cross(moves[:-1], moves[1:]) * path[1:-1], axis=-1)) / DWELL_S
    assert turns[lag].std() == pytest.approx(10, rel=4 / np.sqrt(2 * lanes))
    assert np.corrcoef(turns[0], turns[lag])[0, 1] == pytest.approx(1 / np.e, abs=4 / lanes**0.5)


def test_it_stays_on_its_side_of_the_horizon():
    path = flown(50, 300, drift_deg_s=30)
    assert 0 <= path[..., 2].min() < 0.01
    assert speeds_deg_s(path).max() < 30.01
    assert flown(50, 100, drift_deg_s=30, theta_deg=40, phi_deg=-20)[..., 2].max() <= 0


def test_it_flies_the_same_path_whatever_the_policy_does_and_on_while_the_gimbal_turns():
    env = gym.make("RotDOA-v0", drift_deg_s=2, theta_deg=50, phi_deg=90)
    env.reset(seed=0)
    stays = [env.step(Action.STAY)[4] for _ in range(60)]
    env.reset(seed=0)
    turned = [env.step(Action.PROBE + probe)[4] for probe in (8, 0)][-1]
    times_s, path = ([info[key] for info in stays] for key in ("elapsed_s", "direction"))
    expected = [np.interp(turned["elapsed_s"], times_s, each) for each in np.transpose(path)]
    assert turned["elapsed_s"] > 1.5
    np.testing.assert_allclose(turned["direction"], expected, atol=1e-5)


@pytest.mark.parametrize("sampler", ["wishart", "snapshots", model_sampler])
@pytest.mark.parametrize("dwells", [1, 10])
def test_a_dwell_hears_its_middle_and_a_fix_is_judged_at_the_last_ones_end(sampler, dwells):
    env = gym.make("RotDOA-v0", drift_deg_s=2, snr_db=50, theta_deg=20, phi_deg=90, sampler=sampler)
    env.reset(seed=0)
    for action in [*[Action.STAY] * (dwells - 1), Action.ESTIMATE, Action.STOP]:
        info = env.step(action)[4]
    assert info["error_deg"] == pytest.approx(2 * dwells * DWELL_S / 2, rel=0.01)


def test_a_users_sampler_is_told_the_direction_that_its_responses_come_from():
    dwells = []

    def sampler(dwell):
        dwells.append(dwell)
        return model_sampler(dwell)

    gym.make("RotDOA-v0", drift_deg_s=30, theta_deg=20, sampler=sampler).reset(seed=0)
    (response,) = dwells[0].responses
    cosines = plain_root_music(np.outer(response, response.conj()))
    np.testing.assert_allclose(cosines, dwells[0].direction[::2], atol=1e-6)


@pytest.mark.parametrize("shape", [(12, 12), (20, 16)])
def test_a_large_arrays_deferred_dwells_keep_each_dwells_own_response(shape, monkeypatch):
    def covariances():
        env = gym.make("RotDOA-v0", array_shape=shape, theta_deg=20, snr_db=10)
        env.reset(seed=0, options={"drift_deg_s": 10})
        for actions in ([Action.STAY] * 3, [Action.STAY] * 2, [Action.PROBE, Action.STAY]):
            for action in actions:
                env.step(action)
            yield env.unwrapped.covariance()

    monkeypatch.setattr(large_dwell, "_FEWEST_ELEMENTS_BY_LAG", 300)
    ours = list(covariances())
    monkeypatch.setattr(settings, "fastest_sampler", lambda *_: WISHART)
    np.testing.assert_allclose(ours, list(covariances()), atol=1e-5)


def test_a_drift_changes_neither_the_scene_nor_the_noise():
    still, drifting = (gym.make("RotDOA-v0", drift_deg_s=each) for each in (0, 1e-9))
    np.testing.assert_allclose(drifting.reset(seed=4)[0], still.reset(seed=4)[0], atol=1e-5)


def test_lanes_and_episodes_may_differ_in_it():
    envs = gym.make_vec("RotDOA-v0", 3)
    envs.unwrapped.vary([1], {"drift_deg_s": 5})
    for options, expected in ((None, [0, 5, 0]), ({"drift_deg_s": 1}, [1] * 3), (None, [0, 5, 0])):
        infos = envs.reset(seed=0, options=options)[1], envs.step([Action.STAY] * 3)[4]
        path = np.array([info["direction"] for info in infos])
        np.testing.assert_allclose(speeds_deg_s(path)[0], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("env_id", "arguments", "reason"),
    [
        ("RotDOA-v0", {"drift_deg_s": 1, "site": "munich"}, "a traced link has one position"),
        ("RotDOA-City-v0", {"drift_deg_s": 1}, "a traced link has one position"),
        ("RotDOA-v0", {"drift_deg_s": -1}, "is a speed from 0 to 60"),
        ("RotDOA-v0", {"drift_deg_s": (0, 3)}, "log-uniformly"),
        ("RotDOA-v0", {"drift_deg_s": 61}, "from 0 to 60"),
        ("RotDOA-Track-v0", {"slew_accel_deg_s2": 0}, "never start to turn"),
        ("RotDOA-v0", {"slew_accel_deg_s2": -5}, "from 0.1 to 1e"),
    ],
)
def test_bad_motion_is_refused_with_the_reason(env_id, arguments, reason):
    with pytest.raises(ValueError, match=reason):
        gym.make(env_id, **arguments)


def test_a_site_refuses_a_drift_that_comes_later_too():
    env = gym.make("RotDOA-v0", site="munich")
    with pytest.raises(ValueError, match="one position"):
        env.reset(options={"drift_deg_s": 1})
    with pytest.raises(ValueError, match="one position"):
        env.unwrapped.vary([0], {"drift_deg_s": 1})
