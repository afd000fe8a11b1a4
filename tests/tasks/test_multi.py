import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from rotdoa_gym import read_observation
from rotdoa_gym.compiled.records import new_record
from rotdoa_gym.evaluation.episodes import Rollout, columns_of
from rotdoa_gym.evaluation.lanes import make_task
from rotdoa_gym.physics.geometry import pose_facing
from rotdoa_gym.sensing.assignment import Assignment
from rotdoa_gym.tasks.multi.score import gospa
from tests import support
from tests.support import (
    CLEAR,
    FOUR_SOURCES,
    figures,
    flown,
    four_responses,
    line,
    snapshots_of_sources,
)

ID, DWELL_S = "RotDOA-Multi-v0", 0.0512


def held(env, steps):
    return [env.reset(seed=0), *(env.step(np.zeros(2))[::4] for _ in range(steps))]


def four_sources(phase_error_deg):
    """The peaks that the receiver reads from one dwell each, as (u_x, u_z)."""

    def sampler(dwell):
        errors = np.exp(1j * np.radians(phase_error_deg) * dwell.rng.normal(size=49))
        return snapshots_of_sources(errors * four_responses(), 512, dwell.rng)

    envs = gym.make_vec(ID, 400, sampler=sampler, uavs=0, jammer_db=None)
    envs.reset(seed=0)
    tracks = envs._core.batch.receivers["targets"]["track"]
    return [each["direction"][each["locked"]][:, ::2] for each in tracks]


def test_each_of_four_sources_is_within_1_25_of_its_bound_beside_one_60_db_stronger():
    dwells = four_sources(0)
    for cosines, _, bound in FOUR_SOURCES:
        errors = [np.linalg.norm(found - cosines, axis=1).min() for found in dwells]
        assert 0.85 < np.sqrt(np.mean(np.square(errors))) / bound < 1.25


def test_all_four_are_found_with_3_degrees_of_phase_error():
    dwells = four_sources(3)
    for cosines, *_ in FOUR_SOURCES:
        assert max(np.linalg.norm(found - cosines, axis=1).min() for found in dwells) < 0.04
    assert sum(map(len, dwells)) < 4.04 * len(dwells)


def test_capons_level_is_the_plain_formula_and_is_gamma_for_noise():
    envs = gym.make_vec(ID, 1000, uavs=0, jammer_db=None, observation="spectrum")
    scores = envs.reset(seed=0)[0]["spectrum"][:, 0, 3, 12].astype(float) * 6
    wave = support.steering(4.5 / 8, -4.5 / 8)
    levels = 49 * 512 / (wave.conj() @ np.linalg.inv(envs.covariance()) @ wave).real
    np.testing.assert_allclose(scores, np.sqrt(464) * np.log(levels / 464), atol=1e-4)
    assert stats.kstest(levels, stats.gamma(464).cdf).pvalue > support.P_VALUE


@pytest.mark.parametrize(
    "arguments",
    [{"jammer_db": None}, {}, {"phase_error_deg": 3}, {"phase_error_deg": 3, "element": "3gpp"}],
    ids=str,
)
def test_ten_minutes_of_an_empty_sky_start_no_track_and_the_jammer_is_known(arguments):
    for policy in ("hold", "spin"):
        steps = flown(policy, 10, uavs=0, **arguments)
        assert not steps["tracks"].any()
        assert not steps["reward"].any()
    np.testing.assert_allclose(
        steps["jammer_estimate"][-1], steps["jammer_direction"][-1], atol=0.03
    )


def test_a_loud_uav_is_no_jammer():
    steps = flown(
        "spin",
        4,
        flight=[line((0, 30, 20), (9, 30, 20), 5)],
        **CLEAR | {"snr_db": 30, "jammer_db": 40},
    )
    assert steps["on_target"][-1, :, 0].all()
    np.testing.assert_allclose(
        steps["jammer_estimate"][-1], steps["jammer_direction"][-1], atol=0.01
    )


def test_two_uavs_that_cross_come_out_as_two_tracks():
    east, west = line((-100, 150, 30), (100, 150, 30)), line((100, 150, 30), (-100, 150, 30))
    steps = flown("hold", 8, flight=[east, west], **CLEAR)
    for step in (10, -1):
        assert (steps["tracks"][step] == 2).all()
        assert steps["errors_deg"][step].max() < 1
    assert np.allclose(steps["directions"][65, 0, 0], steps["directions"][65, 0, 1], atol=0.01)


def test_a_track_coasts_for_5_s_and_is_false_once_it_is_5_degrees_off():
    time_s = np.array([0, 2, 2.1, 9])
    position_m = [[0, 50, 20], [0, 50, 20], [0, -10, 20], [0, -50, 20]]
    steps = flown("hold", 1, flight=[(time_s, position_m)], **CLEAR)
    false_s = steps["elapsed_s"][steps["false_tracks"] == 1]
    assert [false_s.min(), false_s.max()] == pytest.approx([2.1, 7], abs=0.2)
    assert steps["reward"][20, 0] == pytest.approx(-0.5 * 3 * DWELL_S)


def test_the_reward_is_the_mean_score_over_the_uavs():
    flights = [line((0, 100, 30), (20, 100, 30), 2), line((0, -100, 30), (9, -100, 30), 2)]
    steps = flown("hold", 1, flight=flights, dwells_per_step=1, **CLEAR)
    bound = 0.00418**2 * 2 * 30 * 10 ** ((-5 - steps["snr_db"][:, 0, 0]) / 10)
    score = 1 - np.log1p(steps["errors_deg"][:, 0, 0] ** 2 / bound) / np.log1p(5**2 / bound)
    assert score[1:].min() > 0.3
    np.testing.assert_allclose(steps["reward"][1:, 0], DWELL_S * score[1:] / 2, atol=1e-4)


def test_the_floor_rises_with_the_received_power_and_a_sampler_is_told_every_source():
    dwells = []
    sampler = lambda dwell: dwells.append(dwell) or support.model_sampler(dwell)  # noqa: E731
    envs = gym.make_vec(ID, 16, uavs=3, jammer_db=50, sampler=sampler)
    floors_db = envs.reset(seed=0)[1]["floor_db"]
    for dwell, floor_db in zip(dwells, floors_db, strict=True):
        powers = 10 ** (dwell.snr_db / 10) * 10 * dwell.direction[:, 1].clip(0) ** 4
        assert (len(powers), dwell.snr_db[-1], dwell.direction[-1, 2]) == (4, 50, 0)
        assert 10 ** (floor_db / 10) == pytest.approx(1 + powers.sum() / 1e4)
        assert np.abs(dwell.responses[:, 0]) ** 2 == pytest.approx(powers / 10 ** (floor_db / 10))
    assert floors_db.max() > 15


def test_a_uav_that_is_never_heard_changes_no_observation():
    heard, behind = line((0, 200, 50), (90, 200, 50)), line((30, -90, 20), (-30, -60, 30))
    alone, both = (held(gym.make(ID, flight=each), 40) for each in ([heard], [heard, behind]))
    assert (alone[-1][1]["tracks"], both[-1][1]["uavs"]) == (1, 2)
    np.testing.assert_array_equal(*([step[0] for step in each] for each in (alone, both)))
    empty, faint = (held(gym.make(ID, uavs=n, snr_db=-80, jammer_db=None), 40) for n in (0, 8))
    np.testing.assert_array_equal(*([step[0] for step in each] for each in (empty, faint)))


def test_the_observation_says_where_the_tracks_are_and_what_was_searched():
    env = gym.make(ID, flight=[line((-100, 100, 50), (-100, 100.1, 50), 5)], **CLEAR)
    env.reset(seed=0)
    for _ in range(3):
        seen = read_observation(env.step([30 / (9 * 180 * DWELL_S), 0])[0])
    expected = {"pan_deg": 15, "elevation_deg": 19.5, "snr_db": -3.5, "present": 1, "unseen_s": 0}
    assert {name: seen[f"track_{name}"][0] for name in expected} == pytest.approx(expected, abs=0.5)
    assert seen["stale_s"][0] < 0.1 < 19 < seen["stale_s"][6]
    assert not any(seen[name][1:].any() for name in seen if name.startswith("track_"))


def test_the_count_of_uavs_is_uniform_and_can_be_a_curriculum():
    envs = gym.make_vec(ID, 500, array_shape=(3, 4))
    info = envs.reset(seed=0)[1]
    np.testing.assert_array_equal(info["directions"].any(axis=2).sum(axis=1), info["uavs"])
    assert stats.chisquare(np.bincount(info["uavs"] - 2)).pvalue > support.P_VALUE
    envs.set_attr("uavs", 8)
    info = envs.reset(options={"jammer_db": None})[1]
    assert ({*info["uavs"]}, info["jammer_direction"].any()) == ({8}, False)


def test_logs_come_as_files_or_arrays_and_the_shortest_ends_the_episode(tmp_path):
    (tmp_path / "a.csv").write_text("t,x,y,z\n0,30,40,0\n1,30,41,0")
    (tmp_path / "b.csv").write_text("t,x,y,z\n0,0,0,70\n9,0,1,70")
    for flight in (
        [tmp_path / "a.csv", line((0, 0, 70), (0, 90, 70))],
        f"{tmp_path}/a.csv,{tmp_path}/b.csv",
    ):
        steps = flown("hold", 1, flight=flight)
        np.testing.assert_allclose(
            steps["directions"][0, 0, :3], [[0.6, 0.8, 0], [0, 0, 1], [0] * 3]
        )
        assert 1 <= steps["elapsed_s"][-1, 0] < 1 + 3 * DWELL_S
    for one in (
        tmp_path / "b.csv",
        line((0, 0, 70), (0, 90, 70)),
        ([0, 9], [[0, 9, 9], [1, 9, 9]]),
    ):
        assert gym.make(ID, flight=one).reset(seed=0)[1]["uavs"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"uavs": 9}, "uavs must be from 0 to 8"),
        ({"uavs": (1, 2.5)}, "uavs must be a whole number"),
        ({"array_shape": (3, 3)}, "needs at least 10"),
        ({"snapshots": 97}, "needs at least 98"),
        ({"flight": [line((0, 9, 9), (9, 9, 9))] * 9}, "1 to 8 logs"),
        ({"flight": [line((0, 9, 9), (9, 9, 9))] * 2, "uavs": 3}, "2 logs, one for each UAV"),
        ({"flight": ["a.csv", 3]}, r"flight\[1\]"),
    ],
)
def test_a_bad_argument_names_the_limit(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gym.make(ID, **arguments)


@pytest.mark.parametrize("level", [0, 1])
def test_a_radio_with_no_noise_crashes_nothing(level):
    env = gym.make(ID, sampler=lambda _: np.full((49, 512), level), observation="spectrum")
    for observation, info in held(env, 2):
        assert observation in env.observation_space
        assert np.isfinite(info["gospa_deg"])


# (azimuth°, elevation°) of the truths and of the estimates, and Stone Soup 1.9.1's GOSPAMetric.
@pytest.mark.parametrize(
    ("truths", "estimates", "expected_deg"),
    [
        ([(0, 10), (90, 20)], [(91, 21), (0.5, 10)], 1.455947),
        ([(0, 0), (3, 0)], [(2, 0), (6.5, 0)], 4.031129),
        ([(0, 0), (4, 0)], [(3, 0), (8.5, 0)], 5.09902),
        (
            [(179, 30), (40, 5), (-60, 80)],
            [(-179, 31), (48, 5), (-40, 80), (100, 2), (40, 9.9)],
            8.057451,
        ),
        ([(10, 10), (12, 11), (14, 9), (200, 3)], [(13, 10)], 6.282258),
        ([], [(5, 5), (50, 5)], 5.0),
        ([(5, 5)], [], 3.535534),
    ],
)
def test_gospa_agrees_with_stone_soups(truths, estimates, expected_deg):
    def vectors(angles_deg):
        azimuth, up = np.radians(np.reshape(angles_deg, (-1, 2))).T
        return np.column_stack(
            [np.cos(up) * np.sin(azimuth), np.cos(up) * np.cos(azimuth), np.sin(up)]
        )

    ours = gospa(vectors(truths), vectors(estimates), new_record(Assignment))
    assert np.degrees(ours) == pytest.approx(expected_deg, abs=1e-6)


def test_the_figures_of_a_made_up_episode():
    steps = {
        "elapsed_s": [1, 4, 7, 10],
        "reward": [0, 1, 1, 1],
        "uavs": [3] * 4,
        "uav_numbers": [[1, 2, 3]] * 4,
        "on_target": [[0, 0, 0], [1, 0, 0], [0, 0, 0], [1, 1, 0]],
        "gospa_deg": [7, 1, 2, 3],
        "false_tracks": [0, 0, 2, 0],
    }
    wave = Rollout(np.array([0]), {key: np.array(values)[:, None] for key, values in steps.items()})
    measured = figures(columns_of(make_task(ID, {}), wave), ID)
    assert list(measured.values()) == pytest.approx([3, 2.5, 0.3, 0.6, (4 + 10 + 10) / 3, 1 / 3])


def test_the_oracle_faces_each_uav_with_an_array_of_its_own():
    ahead, behind = line((0, 100, 0), (0, 100.1, 0), 6), line((0, -100, 0), (0, -100.1, 0), 6)
    arguments = {"flight": [ahead, behind], **CLEAR}
    columns = support.columns_of("hold", 8, ID, **arguments)
    oracle = make_task(ID, arguments).oracle(columns).figures
    assert oracle["return_mean"] == pytest.approx(2 * columns["return"].mean(), rel=0.05)
    assert oracle["on_target_rate"] > 0.95


def test_the_snapshot_sampler_gives_the_fast_ones_returns():
    small = {"array_shape": (3, 4), "snapshots": 24, "snr_db": 10, "time_limit_s": 0.05}
    fast, slow = (
        support.columns_of("spin", 200, ID, sampler=each, **small)["return"]
        for each in ("wishart", "snapshots")
    )
    assert np.corrcoef(fast, slow)[0, 1] > 0.8
    assert 1 > stats.ttest_rel(fast, slow).pvalue > 1e-3


@pytest.mark.parametrize(
    "arguments",
    [
        {"jammer_db": 65},
        {"jammer_db": None, "uavs": 2},
        {"jammer_db": 80, "element": "3gpp"},
        {"ground_reflection": 0.6, "phase_error_deg": 10},
        {"snr_db": 20, "dynamic_range_db": 20, "array_shape": (4, 4)},
    ],
    ids=str,
)
@pytest.mark.slow
def test_no_shipped_policy_passes_the_oracle(arguments):
    arguments = {"uavs": 1, "time_limit_s": 10} | arguments
    played = [
        support.columns_of(name, 24, ID, **arguments) for name in ("ppo", "planner", "pri-follow")
    ]
    oracle = make_task(ID, arguments).oracle(played[0]).figures["return_mean"]
    assert oracle > max(each["return"].mean() for each in played)


def test_the_oracle_turns_aside_from_a_jammer_next_to_its_uav():
    arguments = {"uavs": 1, "jammer_db": 65, "time_limit_s": 10, "blocked_s": 0}
    task, columns = make_task(ID, arguments), support.columns_of("hold", 24, ID, **arguments)
    envs, faced = gym.make_vec(ID, 24, slew_rate_deg_s=1e4, **arguments), 0
    observations, info = envs.reset(seed=0)
    for _ in range(65):
        pose = np.degrees(pose_facing(info["directions"][:, 0].T))
        seen = read_observation(observations)
        turn_deg = (pose - [seen["pan_deg"], seen["tilt_deg"]] + 180) % 360 - 180
        observations, rewards, _, _, info = envs.step(turn_deg.T / (1e4 * 3 * DWELL_S))
        faced += rewards.mean()
    assert task.oracle(columns).figures["return_mean"] > 1.1 * faced


def test_what_the_receiver_expects_of_a_jammer_is_not_told_by_an_episodes_options():
    def jammers_found(made_db, episode_db):
        envs = gym.make_vec(ID, 32, uavs=0, jammer_db=made_db)
        info = envs.reset(seed=0, options={"jammer_db": episode_db})[1]
        ahead = info["jammer_direction"][:, 1] > 0.5
        return info["jammer_estimate"][ahead].any(axis=1).mean()

    assert jammers_found((30, 50), 45) == jammers_found((30, 50), 80) == jammers_found(5, 5) == 1
    for made_db in ((30, 50), None):
        with pytest.warns(UserWarning, match="may take a jammer of 5 dB for a UAV"):
            assert jammers_found(made_db, 5) == 0
