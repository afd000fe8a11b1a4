"""The rules of RotDOA-v0."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from rotdoa_gym import Action, crlb_deg, read_observation
from rotdoa_gym.evaluation.lanes import make_task
from tests.support import direction, scores

DWELL_S = 0.0512
SCENE = {"theta_deg": 30, "phi_deg": 45, "snr_db": -5}


def after(*actions, seed=0, **arguments):
    env = gym.make("RotDOA-v0", **SCENE | arguments)
    observation, info = env.reset(seed=seed)
    for action in actions:
        observation, _, _, _, info = env.step(action)
    return read_observation(observation), info


def test_an_episode_starts_at_home_with_one_dwell():
    seen, info = after()
    along_theta, along_phi = crlb_deg(30, 45, -5)
    assert (info["dwells"], info["rotations"], info["error_deg"], info["elapsed_s"]) == (
        1,
        0,
        90,
        DWELL_S,
    )
    assert info["gain_dbi"] == pytest.approx(10 * np.log10(10 * 0.75**2))
    assert info["crlb_deg"] == pytest.approx(np.hypot(along_theta, along_phi / 2))
    assert seen["peak_snr_db"] == pytest.approx(-5 + info["gain_dbi"], abs=0.1)
    np.testing.assert_allclose(info["direction"], direction(30, 45))


@pytest.mark.parametrize(
    ("actions", "spent_s"),
    [
        ([Action.STAY, Action.PLUS_X, Action.WIDEN], 3 * DWELL_S),
        ([Action.ESTIMATE, Action.STOP], 0.01),
        ([Action.PROBE + 2], 150 / 180 + 0.02 + DWELL_S),
        ([Action.PROBE, Action.PROBE], 30 / 180 + 0.02 + 2 * DWELL_S),
    ],
)
def test_the_clock(actions, spent_s):
    assert after(*actions)[1]["elapsed_s"] == pytest.approx(DWELL_S + spent_s)


def test_the_gimbal_pans_the_short_way_round():
    scene = {"theta_deg": 170, "phi_deg": 0, "snr_db": 60}  # α = −170°, which is 40° past 150°
    before = after(Action.PROBE + 6, **scene)[1]["elapsed_s"]
    seen, info = after(Action.PROBE + 6, Action.ALIGN, **scene)
    assert info["elapsed_s"] - before == pytest.approx(0.01 + 40 / 180 + 0.02 + DWELL_S, abs=1e-5)
    assert [seen[f"normal_{axis}"] for axis in "xyz"] == pytest.approx(direction(170, 0), abs=1e-5)


def test_dwells_accumulate_until_the_array_turns():
    one, four = after()[1], after(*[Action.STAY] * 3)[1]
    assert four["crlb_deg"] == pytest.approx(one["crlb_deg"] / 2)
    seen, turned = after(Action.STAY, Action.STAY, Action.ALIGN)
    assert (seen["dwells_here"], seen["aligned"], turned["dwells"]) == (1, 1, 4)
    assert turned["crlb_deg"] == pytest.approx(np.sqrt(2 * 30) * 0.00418, rel=0.002)


@pytest.mark.parametrize(
    ("actions", "level"), [([], 0), ([Action.STAY] * 3, 2), ([Action.WIDEN] * 5, -3)]
)
def test_the_step_is_the_bound_times_a_power_of_gamma(actions, level):
    seen, _ = after(Action.ALIGN, *actions)
    assert seen["refinement"] == level
    assert seen["step_deg"] == pytest.approx(
        0.00418 * np.sqrt(30 / (1 + len(actions))) * 0.5**level, rel=0.02
    )


@pytest.mark.parametrize(("move", "sign"), [(1, (1, 0)), (2, (-1, 0)), (3, (0, 1)), (4, (0, -1))])
def test_a_move_shifts_one_direction_cosine_by_one_step(move, sign):
    (seen, before), (_, moved) = after(Action.ESTIMATE), after(Action.ESTIMATE, move)
    shift = (moved["estimate"] - before["estimate"])[::2]
    np.testing.assert_allclose(shift, np.radians(seen["step_deg"]) * np.array(sign), atol=1e-8)


def test_a_move_with_no_estimate_is_a_dwell_and_is_masked():
    env = gym.make("RotDOA-v0").unwrapped
    env.reset(seed=0)
    assert np.flatnonzero(~env.action_masks()).tolist() == [1, 2, 3, 4]
    info = env.step(Action.PLUS_X)[4]
    assert (info["dwells"], info["estimate"].any()) == (2, False)
    env.step(Action.ESTIMATE)
    assert env.action_masks().all()


def test_the_return_is_the_accuracy_gained_less_the_time_spent():
    env, generator = gym.make("RotDOA-v0", **SCENE), np.random.default_rng(0)
    env.reset(seed=0)
    steps = [env.step(action) for action in [*generator.integers(8, size=40), Action.STOP]]
    info, floor = steps[-1][4], crlb_deg(0, 0, -5, snapshots=160 * 512)[0]
    gained = np.log(np.hypot(90, floor) / np.hypot(info["error_deg"], floor))
    assert sum(step[1] for step in steps) == pytest.approx(
        gained - (info["elapsed_s"] - DWELL_S) / 3
    )
    assert all(step[1] == step[4]["reward_accuracy"] + step[4]["reward_time"] for step in steps)


def test_the_time_limit_terminates():
    env = gym.make("RotDOA-v0", time_limit_s=0.2)
    env.reset(seed=0)
    assert [env.step(Action.STAY)[2:4] for _ in range(3)] == [
        (False, False),
        (False, False),
        (True, False),
    ]


@pytest.mark.parametrize("snapshots", [4, 512])
def test_a_source_behind_the_array_is_neither_detected_nor_paid_for(snapshots):
    envs = gym.make_vec(
        "RotDOA-v0", 256, reward="spectrum", theta_deg=150, snr_db=35, snapshots=snapshots
    )
    envs.reset(seed=0)
    for action in [Action.ESTIMATE, Action.STAY, Action.PLUS_X] * 6:
        info = envs.step([action] * 256)[4]
        assert not info["detected"].any()
        assert not info["reward_accuracy"].any()


def test_the_spectrum_reward_follows_the_true_one():
    # It pays for the expected square error, so Jensen's inequality puts it about 0.17 lower.
    true, judged = (
        scores("pri-igss", 400, reward=reward)["return_mean"] for reward in ("crlb", "spectrum")
    )
    assert true - judged == pytest.approx(0.17, abs=4 * 0.5 / np.sqrt(400))


def test_a_users_reward_gets_the_info_before_and_after():
    env = gym.make(
        "RotDOA-v0", reward=lambda before, after: 10 * before["dwells"] + after["dwells"]
    )
    env.reset(seed=0)
    assert [env.step(Action.STAY)[1] for _ in range(2)] == [12, 23]


def test_nothing_leaks_from_a_hidden_uav():
    one = after(theta_deg=120, phi_deg=10, snr_db=30)[0]
    other = after(theta_deg=170, phi_deg=140, snr_db=-10)[0]
    np.testing.assert_equal(dict(one), dict(other))
    assert one["power_here"] != after(theta_deg=120, seed=1)[0]["power_here"]


def test_the_uav_is_uniform_over_the_sky():
    info = gym.make_vec("RotDOA-Weak-v0", 3000, array_shape=(2, 2)).reset(seed=0)[1]
    x, y, z = info["direction"].T
    shares = [z, np.arctan2(x, y) / (2 * np.pi) + 0.5, (info["snr_db"] + 30) / 10]
    assert min(stats.kstest(share, "uniform").pvalue for share in shares) > 1e-3


def test_fixing_the_scene_leaves_the_noise_and_holds_for_one_episode():
    env = gym.make("RotDOA-v0")
    drawn, info = env.reset(seed=3)
    x, y, z = info["direction"]
    scene = {
        "theta_deg": np.degrees(np.arccos(y)),
        "phi_deg": np.degrees(np.arctan2(z, x)),
        "snr_db": info["snr_db"],
    }
    np.testing.assert_allclose(env.reset(seed=3, options=scene)[0], drawn, atol=1e-5)
    assert env.reset()[1]["snr_db"] != info["snr_db"]


def test_the_two_samplers_give_the_same_errors():
    errors = []
    for sampler in ("wishart", "snapshots"):
        envs = gym.make_vec("RotDOA-v0", 1000, sampler=sampler, snapshots=64, **SCENE)
        envs.reset(seed=0)
        envs.step([Action.STAY] * 1000)
        errors.append(envs.step([Action.ESTIMATE] * 1000)[4]["error_deg"])
    assert not np.array_equal(*errors)
    assert stats.ks_2samp(*errors).pvalue > 1e-3


@pytest.mark.parametrize(
    ("fault", "rms_deg"),
    [
        # A phase error σ on each element tilts the fit by σ / (π·√(L·(M² − 1)/12)) an axis.
        ({"phase_error_deg": 10}, np.sqrt(2) * 10 / (np.pi * 14)),
        ({"pointing_error_deg": 0.5}, np.sqrt(2) * 0.5),
    ],
)
def test_hardware_errors_set_the_floor_that_theory_gives(fault, rms_deg):
    measured = scores("fa-root-music", 1600, theta_deg=0, snr_db=40, **fault)["angle_rmse_deg"]
    assert measured == pytest.approx(rms_deg, rel=4 / (2 * np.sqrt(1600)))


def test_gain_errors_and_the_ground_change_the_received_power():
    def power_db(**fault):
        envs = gym.make_vec("RotDOA-v0", 1000, theta_deg=3, phi_deg=90, snr_db=30, **fault)
        return 10 * np.log10(read_observation(envs.reset(seed=0)[0])["power_here"].mean())

    clean_db = power_db()
    assert power_db(gain_error_db=3) - clean_db == pytest.approx(np.log(10) / 20 * 3**2, abs=0.06)
    assert power_db(ground_reflection=0.7) - clean_db == pytest.approx(10 * np.log10(1.49), abs=0.3)


def test_the_oracle_matches_a_simulation():
    task, generator = make_task("RotDOA-v0", {"array_shape": (4, 9)}), np.random.default_rng(0)
    oracle = task.oracle(
        {"theta_deg": np.array([60.0]), "phi_deg": np.array([0.0]), "snr_db": np.array([0.0])}
    )
    variances = 6 / (30 * 512 * 10 * 36 * np.pi**2 * np.array([15, 80]))
    square_errors = generator.normal(size=(100_000, 2)) ** 2 @ variances
    floor = variances.mean() * 30 / 160
    spent_s = 60 / 180 + 0.02 + 30 * 0.0512
    expected = np.log(np.pi / 2) - np.log(square_errors + floor).mean() / 2 - spent_s / 3
    assert oracle.figures["return_mean"] == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(100_000))
