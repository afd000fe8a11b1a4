"""RotDOA-Elements-v0. tests/batch has what it shares with every `BatchTask`."""

from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.commands import station
from rotdoa_gym import model, read_observation
from tests.support import ROOT, columns_of

ID = "RotDOA-Elements-v0"
STILL = {"uavs": 1, "speed_deg_s": 0}


def started(lanes, **arguments):
    envs = gym.make_vec(ID, lanes, **arguments)
    observations = envs.reset(seed=0)[0]
    return envs, observations, envs._core.state(np.arange(lanes)).directions


def play(envs, observations, choose, steps):
    for _ in range(steps):
        observations, rewards, *_, info = envs.step(choose(observations))
    return observations, rewards, info


def degrees_between(one, other):
    return np.degrees(np.arccos(np.sum(one * other, axis=-1).clip(-1, 1)))


@pytest.mark.parametrize("name", ["together", "share", "gradient"])
def test_with_one_uav_every_element_faces_it_as_far_as_the_cone_allows(name):
    envs, observations, uavs = started(40, snr_db=20, pilots=10**6, max_tilt_deg=40, **STILL)
    policy = load_policy(name, envs)
    _, rewards, info = play(envs, observations, lambda seen: policy.predict(seen)[0], 20)
    off = np.radians((degrees_between(uavs[:, 0], [0, 0, 1]) - 40).clip(0))
    assert 5 < np.count_nonzero(off) < 35
    best = np.log2(1 + 100 * 16 * 18 * np.cos(off) ** 8)
    assert (info["rate_bps_hz"] <= best + 1e-9).all()
    np.testing.assert_allclose(info["rate_bps_hz"], best, atol=0.01)
    np.testing.assert_allclose(rewards, 0.1 * info["rate_bps_hz"])


def test_each_element_turns_by_itself_at_its_rate_and_within_the_cone():
    envs, _, _ = started(1, slew_rate_deg_s=250)
    action = np.zeros((1, 16, 2))
    action[0, :3] = (1, 0), (-1, -1), (0, 0.1 / np.sin(np.radians(60)))
    tilts_deg = []
    for _ in range(3):
        boresights = read_observation(envs.step(action.reshape(1, -1))[0], envs)["boresights"][0]
        tilts_deg.append(degrees_between(boresights[:4], [0, 0, 1]))
    slight = np.degrees(np.arcsin(0.1))
    np.testing.assert_allclose(tilts_deg, [[t, t, slight, 0] for t in (25, 50, 60)], atol=1e-4)
    np.testing.assert_allclose(boresights[:2], model.direction([90, 225], 30), atol=1e-6)


def test_the_uavs_wander_at_their_speed_within_the_sky_and_the_first_estimates_are_rough():
    envs, observations, uavs = started(500, snr_db=-60, uavs=1)
    seen = read_observation(observations, envs)
    # The RMS of 1,000 normal errors is within 9% at four sigmas.
    assert np.sqrt(np.mean(degrees_between(seen["directions"], uavs) ** 2)) == pytest.approx(
        2, rel=0.1
    )
    play(envs, observations, lambda _: np.zeros((500, 32)), 49)
    state = envs._core.state(np.arange(500))
    assert np.degrees(np.sqrt(np.sum(state.velocities**2) / 1000)) == pytest.approx(4, rel=0.1)
    assert degrees_between(state.directions, [0, 0, 1]).max() <= 70


def test_an_observation_tells_nothing_of_a_uav_that_no_element_hears():
    envs, _, _ = started(20, directivity=50, slew_rate_deg_s=1e4, **STILL)
    twin, _, _ = started(20, directivity=50, slew_rate_deg_s=1e4, **STILL)
    for each, azimuth_deg, snr in ((envs, 170, 1), (twin, 190, 9)):
        each._core._state["directions"][:] = model.direction(azimuth_deg, 25)
        each._core._state["snr"][:] = snr
    north = np.tile([0, 1], (20, 16))
    np.testing.assert_equal(envs.step(north)[0], twin.step(north)[0])


def test_the_receiver_nears_the_bound_and_finds_a_lost_uav_again():
    envs, observations, uavs = started(200, snr_db=-10, slew_rate_deg_s=1e4, **STILL)
    envs._core._state["cosines"] *= -1  # As if it had followed something else
    facing = np.tile(uavs[:, 0, :2] / np.sin(np.radians(60)), 16)
    observations, _, info = play(envs, observations, lambda _: facing, 1)
    is_far = np.linalg.norm(uavs[:, 0, :2], axis=1) > 0.3
    assert not info["lost_share"][is_far].any()

    def respond(cosines):
        up = np.sqrt(1 - np.sum(cosines**2, axis=-1, keepdims=True))
        return np.sqrt(0.1) * envs.rules.responses(np.c_[cosines, up][:, None], seen["boresights"])

    seen = read_observation(observations, envs)
    bounds = np.trace(np.linalg.inv(model.fisher(respond, uavs[:, 0, :2], 64)), axis1=1, axis2=2)
    squares = np.sum((seen["directions"] - uavs)[:, 0, :2] ** 2, axis=1)
    # Each ratio is exponential, so the mean of n has a standard error of 1 / √n.
    assert np.mean((squares / bounds)[is_far]) == pytest.approx(1, abs=4 / np.sqrt(is_far.sum()))
    assert np.median(seen["snr_db"]) == pytest.approx(-10, abs=0.3)


def test_the_uavs_are_listed_weakest_first_and_accuracy_can_be_the_reward():
    envs, observations, _ = started(20, reward="crlb", positions="ring:12", uavs=4)
    policy = load_policy("share", envs)
    observations, rewards, info = play(envs, observations, lambda seen: policy.predict(seen)[0], 12)
    assert (np.diff(read_observation(observations, envs)["snr_db"], axis=1) >= 0).all()
    np.testing.assert_allclose(rewards, 0.1 * info["accuracy"])
    assert 0.5 < info["accuracy"].mean() < 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {"snr_db": -60, "pilots": 3},
        {"snr_db": 60, "pilots": 10**6, "directivity": 50, "max_tilt_deg": 89},
        {"array_shape": (2, 2), "uavs": 16, "speed_deg_s": 60, "max_tilt_deg": 1},
        {"array_shape": (2, 16), "directivity": 0.5, "slew_rate_deg_s": 1e6, "speed_deg_s": 0},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["random", "gradient"])
def test_all_stays_finite_and_in_its_space_at_the_extremes(name, arguments):
    assert all(np.isfinite(each).all() for each in columns_of(name, 3, ID, **arguments).values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"uav": 2}, "Did you mean 'uavs'"),
        ({"uavs": 0}, "uavs must be from 1"),
        ({"pilots": 2}, "pilots must be from 3"),
        ({"max_tilt_deg": 120}, "max_tilt_deg must be from"),
        ({"snr_db": (0, -5)}, "snr_db is a reversed range"),
        ({"reward": "rates"}, "Did you mean 'rate'"),
        ({"array_shape": (1, 8)}, "one row"),
        ({"array_shape": (32, 32)}, "elements in array_shape must be from 4 to 128"),
        ({"array_shape": (4, 4), "positions": "ring:8"}, "Leave one out"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gym.make(ID, **arguments)


def test_a_station_and_the_agent_refuse_what_they_cannot_do(capsys):
    assert station.main(["fix", "--simulate", "--env", ID]) == 2
    assert "no rules for a station" in capsys.readouterr().err
    with pytest.raises(ValueError, match="does not fit this environment's spaces"):
        load_policy("ppo", gym.make(ID, uavs=2))


def test_it_stays_short_enough_to_be_read():
    files = (ROOT / "rotdoa_gym/tasks/elements").glob("*.py")
    assert sum(len(path.read_text("utf-8").splitlines()) for path in files) < 400


@pytest.mark.slow
def test_the_policies_rank_as_the_manual_says():
    names = ["fixed", "random", "together", "share", "ppo"]
    rates = {name: columns_of(name, 256, ID)["rate_bps_hz_mean"] for name in (*names, "gradient")}
    for worse, better in [*pairwise(names), ("share", "gradient")]:
        leads = rates[better] - rates[worse]
        assert leads.mean() > 3 * leads.std() / np.sqrt(len(leads)), (worse, better)
