"""What Gymnasium and its users expect of every id."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from rotdoa_gym import Action, read_observation
from rotdoa_gym.evaluation.lanes import env_ids

every_id = pytest.mark.parametrize("env_id", env_ids())


def wander(env, steps=30, seed=0):
    env.action_space.seed(seed)
    results = []
    for _ in range(steps):
        results.append(env.step(env.action_space.sample()))
        if any(results[-1][2:4]):
            results.append(env.reset())
    return results


@every_id
def test_gymnasiums_checker_passes_with_no_warning(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id).unwrapped)


@every_id
def test_a_seed_fixes_the_rollout_whatever_came_before(env_id):
    env, rollouts = gym.make(env_id, phase_error_deg=3), []
    for seed in (5, 6, 5):
        rollouts.append([env.reset(seed=seed), *wander(env)])
    assert data_equivalence(rollouts[0], rollouts[2], exact=True)
    assert not data_equivalence(rollouts[0][0], rollouts[1][0])


@every_id
def test_every_policy_meets_the_same_uav_in_later_episodes_too(env_id):
    firsts = []
    for steps in (0, 3):
        env = gym.make(env_id)
        env.reset(seed=1)
        for _ in range(steps):
            env.step(np.zeros(env.action_space.shape, int))
        firsts.append(env.reset())
    assert data_equivalence(*firsts, exact=True)


@every_id
def test_what_was_returned_is_never_overwritten(env_id):
    env = gym.make(env_id)
    returned = [env.reset(seed=0), *wander(env, 1)]
    kept = copy.deepcopy(returned)
    wander(env, seed=1)
    assert data_equivalence(returned, kept, exact=True)


@every_id
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_from_the_middle_of_the_episode(env_id, clone):
    env = gym.make(env_id)
    env.reset(seed=0)
    wander(env, 3)
    twin = clone(env)
    assert data_equivalence(wander(env), wander(twin), exact=True)


@every_id
@pytest.mark.parametrize(
    "arguments",
    [
        {"snr_db": -80},
        {"snr_db": 60, "snapshots": 1_000_000, "snapshot_rate_hz": 1e8, "directivity": 50},
        {"probes_per_axis": 1, "directivity": 0},
        {"element": "3gpp", "ground_reflection": 1, "gain_error_db": 20, "spacing": 0.05},
    ],
)
def test_observations_stay_in_their_space_at_the_extremes(env_id, arguments):
    if "probes_per_axis" in arguments:
        shape, snapshots = ((2, 5), 20) if "Multi" in env_id else ((2, 2), 1)
        arguments = arguments | {"array_shape": shape, "snapshots": snapshots}
    env = gym.make(env_id, **arguments)
    for result in [env.reset(seed=0), *wander(env, 300)]:
        assert result[0].dtype == np.float32
        assert result[0] in env.observation_space
        assert all(np.isfinite(value).all() for value in result[-1].values())


def test_the_ids_with_one_uav_have_the_same_info_keys():
    infos = [gym.make(env_id).reset(seed=0)[1] for env_id in env_ids() if "Multi" not in env_id]
    shared = list(min(infos, key=len))
    assert all(list(each)[: len(shared)] == shared for each in infos)


def test_a_32_by_32_array_works():
    env = gym.make("RotDOA-v0", array_shape=(32, 32), theta_deg=20, snr_db=0)
    env.reset(seed=0)
    info = env.step(Action.ESTIMATE)[4]
    assert info["error_deg"] < 4 * info["crlb_deg"] < 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snapshot": 3}, "Did you mean 'snapshots'"),
        ({"spacing": float("nan")}, "spacing must be from"),
        ({"snr_db": ()}, "snr_db must be a number or a range"),
        ({"snr_db": (5, -5)}, "snr_db is a reversed range"),
        ({"array_shape": (1, 7)}, "array_shape .* one row"),
        ({"array_shape": (100, 100)}, "limit of 4096"),
        ({"snapshots": 2.5}, "snapshots must be a whole number"),
        ({"snapshots": True}, "snapshots must be a number"),
        ({"probes_per_axis": 10**400}, "probes_per_axis must be from"),
        ({"reward": "crbl"}, "Did you mean 'crlb'"),
        ({"element": "3gp"}, "Did you mean '3gpp'"),
        ({"element": "nowhere.msi"}, "nowhere.msi is not a file"),
        ({"time_limit_s": 0.01}, "spent by the first dwell"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError, FileNotFoundError), match=message):
        gym.make("RotDOA-v0", **arguments)


def test_lists_numpy_numbers_and_any_letter_case_are_accepted():
    loose = {
        "array_shape": np.array([5, 6]),
        "snr_db": [np.float32(1), 2],
        "snapshots": np.int16(9),
        "reward": "Spectrum",
    }
    exact = {"array_shape": (5, 6), "snr_db": (1.0, 2.0), "snapshots": 9, "reward": "spectrum"}
    assert repr(gym.make("RotDOA-v0", **loose).unwrapped.settings) == repr(
        gym.make("RotDOA-v0", **exact).unwrapped.settings
    )


def test_wide_spacing_warns_of_grating_lobes():
    with pytest.warns(UserWarning, match="grating lobes"):
        gym.make("RotDOA-v0", spacing=0.7)


def test_mistakes_leave_the_environment_as_it_was():
    env, untouched = (gym.make("RotDOA-v0").unwrapped for _ in range(2))
    env.reset(seed=0)
    untouched.reset(seed=0)
    for action in (18, -1, 1.5, float("nan"), "stop", None, [1, 2], True):
        with pytest.raises((ValueError, TypeError), match="action"):
            env.step(action)
    for options in ({"theta": 3}, {"snr_db": float("nan")}):
        with pytest.raises(ValueError, match=r"theta_deg|snr_db"):
            env.reset(seed=9, options=options)
    assert data_equivalence(env.step(Action.STOP), untouched.step(Action.STOP), exact=True)
    with pytest.raises(gym.error.ResetNeeded, match="has ended"):
        env.step(Action.STAY)
    assert data_equivalence(env.reset(), untouched.reset(), exact=True)


def test_reading_names_the_mistake():
    with pytest.raises(ValueError, match=r"shape \(5,\)"):
        read_observation(np.zeros(5))
    with pytest.raises(KeyError, match="Did you mean 'dwells_here'"):
        read_observation(np.zeros(70))["dwell_here"]


@pytest.mark.parametrize("env_id", ["RotDOA-v0", "RotDOA-Multi-v0"])
def test_video_is_recorded_headless_and_the_second_episode_is_not_black(env_id, tmp_path):
    import imageio_ffmpeg

    env = gym.make(env_id, render_mode="rgb_array", max_episode_steps=2)
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"), episode_trigger=lambda _: True)
    for seed in (0, 1):
        env.reset(seed=seed)
        for _ in range(2):
            env.step(np.ones(env.action_space.shape, int))
    env.close()
    _, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "videos/rl-video-episode-1.mp4"))
    pixels = [np.frombuffer(frame, np.uint8) for frame in frames]
    assert all(each.mean() > 150 and each.std() > 15 for each in pixels)
    assert not np.array_equal(pixels[0], pixels[-1])
