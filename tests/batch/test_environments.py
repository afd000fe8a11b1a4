"""What a `BatchTask` gets from its three methods. The one of our own is held to the same."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from agents import make_sb3_env
from rotdoa_gym import LaneGenerators
from tests import own_tasks
from tests.envs.test_api import wander
from tests.support import assert_same, rollout

every_id = pytest.mark.parametrize("env_id", ["Walk-v0", "Guess-v0", "RotDOA-Elements-v0"])


@every_id
def test_gymnasiums_and_sb3s_checkers_pass(env_id):
    from stable_baselines3.common import env_checker

    check_env(gym.make(env_id).unwrapped)
    env_checker.check_env(gym.make(env_id), warn=False)


@every_id
@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_lane_is_the_single_environment_in_every_autoreset_mode(env_id, mode):
    native = gym.make_vec(env_id, 4, autoreset_mode=mode)
    singles = gym.make_vec(env_id, 4, "sync", vector_kwargs={"autoreset_mode": mode})
    assert type(native) is not type(singles)
    assert_same(rollout(native), rollout(singles))


def test_a_time_limit_from_outside_counts_afresh_in_each_episode():
    arguments = {"max_episode_steps": 2}
    singles = gym.vector.SyncVectorEnv([lambda: gym.make("Walk-v0", **arguments)] * 3)
    assert_same(rollout(gym.make_vec("Walk-v0", 3, **arguments)), rollout(singles))


@every_id
def test_a_seed_fixes_the_rollout_and_what_was_returned_is_never_overwritten(env_id):
    env = gym.make(env_id)
    first = [env.reset(seed=5), *wander(env)]
    kept = copy.deepcopy(first)
    other, again = ([env.reset(seed=seed), *wander(env)] for seed in (6, 5))
    assert data_equivalence(first, kept, exact=True)
    assert data_equivalence(first, again, exact=True)
    assert not data_equivalence(first, other)


@every_id
def test_every_policy_meets_the_same_scene_in_later_episodes_too(env_id):
    firsts = []
    for steps in (0, 1):
        env = gym.make(env_id)
        env.reset(seed=1)
        wander(env, steps)
        firsts.append(env.reset())
    assert data_equivalence(*firsts, exact=True)


@every_id
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_from_the_middle_of_the_episode(env_id, clone):
    env, envs = gym.make(env_id), gym.make_vec(env_id, 3)
    env.reset(seed=0)
    wander(env, 2)
    twin = clone(env)
    assert data_equivalence(wander(env), wander(twin), exact=True)
    rollout(envs, 2)
    twin, actions = clone(envs), envs.action_space.sample()
    assert_same(*([each.step(actions) for _ in range(9)] for each in (envs, twin)))


@pytest.mark.slow
def test_spawned_workers_know_the_task():
    spawned = gym.make_vec("Walk-v0", 2, "async", vector_kwargs={"context": "spawn"})
    assert_same(rollout(spawned, 20), rollout(gym.make_vec("Walk-v0", 2), 20))
    spawned.close()


def test_sb3_gets_the_last_observation_and_whether_time_ran_out():
    envs, single = make_sb3_env("Walk-v0", 8, seed=0), gym.make("Walk-v0")
    envs.reset()
    steps = [envs.step(np.zeros(8, int)) for _ in range(8)]
    endings = set()
    for lane in range(8):
        single.reset(seed=lane)
        length = 1 + next(place for place, step in enumerate(steps) if step[2][lane])
        observation, _, terminated, _, info = [single.step(0) for _ in range(length)][-1]
        last = steps[length - 1][3][lane]
        np.testing.assert_equal(last["terminal_observation"], observation)
        assert (last["distance_m"], last["episode"]["l"]) == (info["distance_m"], length)
        assert last["TimeLimit.truncated"] == (not terminated)
        endings.add(terminated)
    assert endings == {True, False}


def test_masks_exist_only_if_the_task_has_them():
    envs = make_sb3_env("Walk-v0", 20, seed=0)
    x = envs.reset()[:, 0]
    np.testing.assert_equal(envs.env_method("action_masks"), np.c_[x > -3, x == x, x < 3].tolist())
    env = gym.make("Walk-v0")
    env.reset(seed=0)
    np.testing.assert_equal(env.unwrapped.action_masks(), envs.env_method("action_masks")[0])
    assert not gym.make("Guess-v0").has_wrapper_attr("action_masks")


def test_an_argument_can_be_read_and_setting_it_later_is_refused():
    env, envs = gym.make("Walk-v0", noise_dB=3), gym.make_vec("Walk-v0", 2)
    assert (env.get_wrapper_attr("noise_dB"), envs.get_attr("noise_dB")) == (3, (-10, -10))
    for change in (env.set_wrapper_attr, envs.set_attr, make_sb3_env("Walk-v0", 2).set_attr):
        with pytest.raises(AttributeError, match="noise_dB cannot be set once"):
            change("noise_dB", 0)
    with pytest.raises(ValueError, match="takes no reset options"):
        env.reset(options={"noise_dB": 0})


@pytest.mark.parametrize("env_id", ["Walk-v0", "RotDOA-Elements-v0"])
def test_frames_stay_as_they_were_and_are_drawn_in_the_second_episode_too(env_id):
    env, frames = gym.make(env_id, render_mode="rgb_array"), []
    for seed in (0, 1, 0):
        env.reset(seed=seed)
        frames.append(env.render())
    assert (frames[0] == frames[2]).all()
    assert (frames[0] != frames[1]).any()
    assert frames[1].mean() > 200
    envs = gym.make_vec(env_id, 2, render_mode="rgb_array")
    envs.reset(seed=0)
    np.testing.assert_equal(envs.render(), frames[:2])


def test_a_task_with_no_picture_says_how_to_get_one():
    with pytest.raises(ValueError, match=r"give Guess draw\(figure, state\)"):
        gym.make("Guess-v0", render_mode="rgb_array")


def test_floats_that_replace_whole_numbers_in_the_state_are_kept():
    envs = gym.make_vec("Walk-v0", 6)
    results = rollout(envs, 20)
    moved = [step for step in results[1:] if "distance_m" in step[4]]
    assert len(moved) > 10
    for observations, *_, info in moved:
        stepped = info["_distance_m"]
        np.testing.assert_allclose(abs(observations[stepped, 0]), info["distance_m"][stepped], 1e-6)


def test_an_action_is_checked_or_clipped_before_the_task_sees_it():
    env = gym.make("Guess-v0")
    targets = [env.reset(seed=0)[0]["settings"] > 0]
    assert env.step(np.where(targets[0], 9e9, -9e9)[:, None])[1] == 0
    env = gym.make("Guess-v0", actions="choices")
    env.reset(seed=0)
    with pytest.raises(ValueError, match="out of range"):
        env.step([2, 2])


def test_each_row_of_a_draw_is_from_that_lanes_own_stream():
    rng = LaneGenerators([np.random.default_rng(seed) for seed in range(3)])
    assert rng[[False, True, False]].random().tolist() == [np.random.default_rng(1).random()]
    assert rng[np.zeros(3, bool)].normal(size=4).shape == (0, 4)
    drawn = rng.normal(size=(3, 2))
    np.testing.assert_equal(drawn[2], np.random.default_rng(2).normal(size=(3, 2)))
    with pytest.raises(AttributeError, match="Did you mean 'normal'"):
        rng.norma()
    assert len(pickle.loads(pickle.dumps(rng))) == len(own_tasks.Walk().start(rng)["x"]) == 3
