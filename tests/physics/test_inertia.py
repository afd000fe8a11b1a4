"""A gimbal whose acceleration has a limit, and the policies that allow for it."""

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from baselines.track.steering import rates_for
from rotdoa_gym import Action, read_observation
from tests.support import columns_of

DWELL_S = 0.0512


def integrated_turn_s(angle_deg, top_deg_s, accel_deg_s2, step_s=1e-5):
    """Twice the time to the turn's middle, flat out."""
    rates = np.minimum(accel_deg_s2 * np.arange(0, 5, step_s), top_deg_s)
    return 2 * step_s * np.searchsorted(np.cumsum(rates) * step_s, angle_deg / 2)


@pytest.mark.parametrize("accel", [20, 215, 217, 5000])
def test_a_turn_takes_as_long_as_its_profile_of_speed(accel):
    envs = gym.make_vec("RotDOA-v0", 2)
    envs.unwrapped.vary([1], {"slew_accel_deg_s2": accel})
    envs.reset(seed=0)
    elapsed_s = envs.step([Action.PROBE + 2] * 2)[4]["elapsed_s"]  # A tilt of 150°
    expected = [150 / 180, integrated_turn_s(150, 180, accel)]
    np.testing.assert_allclose(elapsed_s - 2 * DWELL_S - 0.02, expected, atol=1e-4)


@pytest.mark.parametrize("env_id", ["RotDOA-Track-v0", "RotDOA-Multi-v0"])
def test_the_rate_ramps_towards_the_action_and_is_observed(env_id):
    env = gym.make(env_id, slew_accel_deg_s2=200)
    env.reset(seed=0)
    step_s, rate, pan_deg, fine = env.unwrapped.settings.step_s, 0.0, 0.0, 2000
    for wanted in [1, 1, 1, 0.2, 0.2, 0.21, -1, -1, -1, -1, 0]:
        obs = read_observation(env.step(np.array([wanted, 0.0]))[0])
        for _ in range(fine):
            rate += np.clip(180 * wanted - rate, -200 * step_s / fine, 200 * step_s / fine)
            pan_deg += rate * step_s / fine
        assert obs["pan_rate"] == pytest.approx(rate / 180, abs=1e-6)
        assert obs["pan_deg"] == pytest.approx(pan_deg, abs=0.01)


def test_the_tilt_stops_dead_at_its_limit():
    env = gym.make("RotDOA-Track-v0", slew_accel_deg_s2=90)
    env.reset(seed=0)
    obs = [read_observation(env.step([0, -1])[0]) for _ in range(20)][-1]
    assert (obs["tilt_deg"], obs["tilt_rate"]) == (pytest.approx(-20), 0)


@pytest.mark.parametrize("accel", [20, 90, 2000])
def test_steering_brakes_in_time_and_not_much_sooner(accel):
    env = gym.make("RotDOA-Track-v0", slew_accel_deg_s2=accel)
    pans_deg = [read_observation(env.reset(seed=0)[0])["pan_deg"]]
    for _ in range(round(integrated_turn_s(120, 180, accel) / DWELL_S) + 5):
        (action,) = rates_for(env.unwrapped.settings, np.array([120 - pans_deg[-1]]), np.zeros(1))
        pans_deg.append(read_observation(env.step(action)[0])["pan_deg"])
    assert max(pans_deg) < 120 + accel * DWELL_S**2 / 2  # What one step's ramp can add
    assert pans_deg[-1] == pytest.approx(120, abs=0.5)


@pytest.mark.parametrize("env_id", ["RotDOA-v0", "RotDOA-Moving-v0", "RotDOA-Track-v0"])
def test_an_agent_warns_of_it(env_id):
    with pytest.warns(UserWarning, match="slew_accel_deg_s2 is 90, against none in training"):
        load_policy("ppo", gym.make(env_id, slew_accel_deg_s2=90))


@pytest.mark.slow
def test_predictive_does_better_than_it_does_knowing_nothing_of_it():
    returns = columns_of("predictive", 128, "RotDOA-Track-v0", slew_accel_deg_s2=90)["return"]
    assert returns.mean() - 2 * returns.std() / np.sqrt(128) > 25.8
