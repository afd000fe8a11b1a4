import multiprocessing

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from rotdoa_gym import Action
from rotdoa_gym.evaluation.lanes import env_ids
from tests.support import assert_same, rollout


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", env_ids())
def test_lanes_equal_single_environments_over_several_episodes(env_id, mode):
    arguments = {"max_episode_steps": 11, "pointing_error_deg": 0.1}
    native = rollout(gym.make_vec(env_id, 4, autoreset_mode=mode, **arguments))
    singles = gym.make_vec(env_id, 4, "sync", vector_kwargs={"autoreset_mode": mode}, **arguments)
    assert_same(native, rollout(singles))
    assert sum(result[3].sum() for result in native if len(result) == 5) >= 8


@pytest.mark.parametrize("env_id", env_ids())
def test_results_do_not_depend_on_threads(env_id):
    one, three = (rollout(gym.make_vec(env_id, 7, num_threads=count)) for count in (1, 3))
    assert_same(one, three)


def test_one_bad_action_raises_before_any_lane_moves():
    envs, untouched = (gym.make_vec("RotDOA-v0", 3) for _ in range(2))
    envs.reset(seed=0)
    untouched.reset(seed=0)
    for actions, message in (([0, 7, 99], "99 of lane 2"), ([0, 0], r"shape \(3,\)")):
        with pytest.raises(ValueError, match=message):
            envs.step(actions)
    assert_same([envs.step([0, 1, 2])], [untouched.step([0, 1, 2])])


def test_an_ended_lane_must_be_reset_when_autoreset_is_disabled():
    envs = gym.make_vec("RotDOA-v0", 2, autoreset_mode="Disabled")
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0)
    envs.step([Action.STAY, Action.STOP])
    with pytest.raises(gym.error.ResetNeeded, match="lane 1"):
        envs.step([0, 0])
    with pytest.raises(ValueError, match="reset_mask"):
        envs.reset(options={"reset_mask": [0, 1]})


def test_too_much_memory_is_refused_at_once():
    with pytest.raises(ValueError, match="past the limit of 8 GB"):
        gym.make_vec("RotDOA-v0", 4096, array_shape=(32, 32))


def test_the_standard_vector_wrappers_work():
    envs = wrappers.RecordEpisodeStatistics(gym.make_vec("RotDOA-v0", 2, render_mode="rgb_array"))
    envs = wrappers.NormalizeReward(wrappers.NormalizeObservation(envs))
    envs.reset(seed=0)
    envs.step([Action.STAY, Action.STAY])
    infos = envs.step([Action.STAY, Action.STOP])[4]
    assert infos["_episode"].tolist() == [False, True]
    assert (infos["episode"]["l"][1], infos["episode"]["r"][1]) == (2, pytest.approx(-0.0512 / 3))
    listed = wrappers.DictInfoToList(envs.unwrapped).reset(seed=0)[1]
    assert [info["dwells"] for info in listed] == [1, 1]
    assert [frame.shape for frame in envs.render()] == [(480, 480, 3)] * 2


@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_forked_and_spawned_workers_run(context):
    workers = gym.make_vec("RotDOA-v0", 2, "async", vector_kwargs={"context": context})
    assert_same(rollout(workers, 10), rollout(gym.make_vec("RotDOA-v0", 2), 10))
    workers.close()


def test_threads_survive_a_fork():
    envs = gym.make_vec("RotDOA-v0", 4, num_threads=2)
    expected = rollout(envs, 5)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_same(rollout(envs, 5), expected), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_the_seed_of_an_unseeded_reset_replays_it():
    envs = gym.make_vec("RotDOA-v0", 3)
    first = envs.reset()
    assert_same([first], [gym.make_vec("RotDOA-v0", 3).reset(seed=envs.np_random_seed)])


def test_an_assigned_generator_decides_every_lane():
    snrs_db = []
    for seed in (5, 5, 6):
        envs = gym.make_vec("RotDOA-v0", 3)
        envs.reset(seed=0)
        envs.np_random = np.random.default_rng(seed)
        snrs_db.append(envs.reset()[1]["snr_db"].tolist())
    assert snrs_db[0] == snrs_db[1]
    assert (len({*snrs_db[0], *snrs_db[2]}), envs.np_random_seed) == (6, -1)


def test_no_step_limit_and_a_column_of_actions_are_taken():
    loose, exact = gym.make_vec("RotDOA-v0", 2, max_episode_steps=-1), gym.make_vec("RotDOA-v0", 2)
    assert_same(
        [loose.reset(seed=0), loose.step([[7], [9]])], [exact.reset(seed=0), exact.step([7, 9])]
    )


@pytest.mark.parametrize("env_id", env_ids())
def test_what_torchrl_and_skrl_look_for(env_id):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(env_id, frameskip=1)
    assert gym.vector.VectorEnv in type(gym.make_vec(env_id)).__bases__
    assert gym.Env in type(gym.make(env_id).unwrapped).__bases__


def test_call_gives_each_lanes_result_as_gymnasiums_vector_does():
    results = []
    for mode in ("vector_entry_point", "sync"):
        envs = gym.make_vec("RotDOA-v0", 2, mode)
        envs.reset(seed=0)
        envs.step([Action.ESTIMATE, Action.STAY])
        with pytest.warns(UserWarning, match="render_mode"):
            results.append([envs.call(name) for name in ("action_masks", "render", "snr_db")])
    np.testing.assert_equal(*results)
