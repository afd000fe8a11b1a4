"""Agents that are told the station's settings, and the warning for one that is far from home."""

import json
import warnings
from contextlib import contextmanager

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy, make_sb3_env, to_sb3
from agents.checkpoint import Checkpoint, load_checkpoint
from agents.locating import SHIPPED
from agents.trained_settings import trained_ranges
from rotdoa_gym.evaluation.lanes import env_ids
from tests.support import ROOT

TRACK = "RotDOA-Track-v0"
TOLD = ["RotDOA-Uncalibrated-v0", "RotDOA-City-v0", TRACK]
OTHER_STATION = {"slew_rate_deg_s": 45, "array_shape": (4, 2), "snapshots": 2048}


@contextmanager
def no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def played(agent, env, steps=20):
    observations, seen = env.reset(seed=0)[0], []
    for _ in range(steps):
        seen.append(agent.predict(observations)[0])
        observations = env.step(seen[-1])[0]
    return np.array(seen)


@pytest.mark.parametrize("env_id", TOLD)
def test_the_agent_takes_the_settings_from_its_environment_or_from_the_observation(env_id):
    plain, with_settings, with_image = (
        gym.make_vec(env_id, 8, observation=name, **OTHER_STATION)
        for name in ("features", "settings", "spectrum")
    )
    actions = played(load_policy("ppo", plain), plain)
    loaded_elsewhere = load_policy("ppo", gym.make(env_id))
    np.testing.assert_array_equal(played(loaded_elsewhere, with_settings), actions)
    np.testing.assert_array_equal(played(load_policy("ppo", with_image), with_image), actions)
    assert not np.array_equal(played(loaded_elsewhere, plain), actions)


def test_loading_does_not_ask_for_the_antennas_pattern_again():
    calls = []

    def element(directions):
        calls.append(1)
        return 8 - 30 * (1 - directions[:, 1])

    env = gym.make(TRACK, element=element)
    load_policy("ppo", env)
    assert len(calls) == 1


def test_a_setting_that_training_never_varied_does_not_reach_the_network():
    usual = gym.make_vec(TRACK, 4)
    actions = played(load_policy("ppo", usual), usual)
    for observation in ("features", "settings"):
        longer = gym.make_vec(TRACK, 4, observation=observation, time_limit_s=3600)
        np.testing.assert_array_equal(played(load_policy("ppo", longer), longer), actions)


def test_to_sb3_warns_of_settings_far_from_the_trainings():
    with pytest.warns(UserWarning, match="slew_rate_deg_s is 5,") as caught:
        to_sb3("ppo", make_sb3_env(TRACK, 2, slew_rate_deg_s=5))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("observation", ["features", "settings"])
def test_to_sb3_gives_the_same_actions_and_values_on_another_station(observation):
    station = OTHER_STATION | {"time_limit_s": 120}  # It never changed in training.
    env = make_sb3_env(TRACK, 8, seed=0, observation=observation, **station)
    whole = make_sb3_env(TRACK, 8, seed=0, observation="settings", **station)
    results = []
    for each in (env, whole):
        policy, observations = to_sb3("ppo", each).policy, each.reset()
        actions = policy.predict(observations, deterministic=True)[0]
        expected = load_policy("ppo", each).predict(observations)[0]
        np.testing.assert_allclose(actions, expected, atol=1e-4)
        results.append(policy.predict_values(policy.obs_to_tensor(observations)[0]).detach())
    np.testing.assert_allclose(*results, atol=1e-4)


@pytest.mark.parametrize(
    ("env_id", "version"), [("RotDOA-v0", 1), ("RotDOA-Multi-v0", 2), (TRACK, 3)]
)
def test_a_checkpoint_is_saved_in_the_lowest_format_that_holds_it(env_id, version, tmp_path):
    load_checkpoint(SHIPPED / f"{env_id}.npz").save(tmp_path / "a.npz")
    assert json.loads(str(np.load(tmp_path / "a.npz")["description"]))["format"] == version


@pytest.mark.parametrize("env_id", env_ids())
def test_no_agent_warns_on_or_near_its_own_settings(env_id):
    with no_warning():
        load_policy("ppo", gym.make(env_id))
        load_policy("ppo", gym.make(env_id, element="3gpp", slew_rate_deg_s=120, time_limit_s=9))


@pytest.mark.parametrize("env_id", env_ids())
def test_every_agent_warns_far_outside_its_training(env_id):
    with pytest.warns(UserWarning, match="'ppo' was not trained.*slew_rate_deg_s is 6, against"):
        load_policy("ppo", gym.make(env_id, slew_rate_deg_s=6))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"array_shape": (20, 4)}, "columns is 20, against 2 to 10 in training. It may"),
        ({"snapshots": 32}, r"snapshots is 32, against 128 to 4096 in training; dwell_s [^;]*$"),
        ({"snr_db": (-10, 30)}, "snr_db is -10 to 30, against -28 to -5"),
    ],
)
def test_the_warning_names_each_setting_and_its_range(arguments, message):
    with no_warning():
        load_policy("ppo", gym.make(TRACK, **OTHER_STATION))
    with pytest.warns(UserWarning, match=message):
        load_policy("ppo", gym.make(TRACK, **arguments))


def test_a_checkpoint_of_release_1_0_warns_too():
    with pytest.warns(UserWarning, match="slew_rate_deg_s is 45, against 180"):
        load_policy(
            ROOT / "tests/release/stored/1.0/run", gym.make("RotDOA-v0", slew_rate_deg_s=45)
        )


def test_an_earlier_checkpoints_ranges_come_from_its_arguments_and_no_code_is_run():
    shipped = load_checkpoint(SHIPPED / "RotDOA-v0.npz")

    def ranges(**changes):
        return trained_ranges(Checkpoint(shipped.description | changes, {}))

    assert ranges()["front_to_back_db"] == pytest.approx([30, 60])
    assert ranges()["snr_db"] == [-30, 35]
    assert ranges(arguments={"snr_db": 5, "array_shape": [4, 2]})["snr_db"] == [5, 5]
    assert ranges(arguments={"element": "cosine"})["front_to_back_db"] == [60, 60]
    unknown = ranges(arguments={"element": "absent:horn", "sampler": "absent:f", "snapshots": 64})
    assert unknown["snapshots"] == [64, 64] and "front_to_back_db" not in unknown
    assert ranges(env="absent:Mine-v0") == {}
