import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import binom

from rotdoa_gym import Action, model, read_observation
from rotdoa_gym.evaluation.lanes import make_task
from rotdoa_gym.recordings.directions.array import check_geometry
from rotdoa_gym.recordings.directions.wave_fit import WaveFitter
from rotdoa_gym.tasks.fix.metrics import bound_deg
from rotdoa_gym.tasks.fix.oracle import face_and_listen
from tests.support import P_VALUE, columns_of, small_site

CITY = "RotDOA-City-v0"


def link(*paths):
    """One link of (bearing, elevation, amplitude), the direct path first."""
    directions = np.array([[model.direction(*path[:2]) for path in paths]])
    return {
        "position_m": directions[:, 0],
        "directions": directions,
        "gains": [[p[2] for p in paths]],
    }


def with_uav_at(bearing_deg, site, **arguments):
    """An episode at home, whose link has turned so that the UAV is within 3° of this bearing."""
    env = gym.make(CITY, site=site, **{"snr_db": 20} | arguments)
    for seed in range(2000):
        observation, info = env.reset(seed=seed)
        if model.direction(bearing_deg, 0)[:2] @ info["direction"][:2] > 0.9986 * np.hypot(
            *info["direction"][:2]
        ):
            return env, read_observation(observation), info
    raise AssertionError


def test_the_compiled_receiver_has_the_waves_of_the_numpy_fit():
    env, obs, info = with_uav_at(-10, small_site(1))
    values, vectors = np.linalg.eigh(env.unwrapped.covariance())
    factor, fitter = (
        vectors[:, -1:] * values[-1] ** 0.5,
        WaveFitter(check_geometry((7, 7), 0.5, None), np.ones(1)),
    )
    *_, plain = fitter.growing(factor, 3)
    directions = fitter.refined(factor, plain.directions).directions
    assert obs["waves"] == info["waves"] == 3
    gaps = np.linalg.norm(info["wave_directions"][:3, None] - directions, axis=2).min(axis=1)
    assert np.degrees(gaps).max() < obs["peak_error_deg"]


def test_the_direct_wave_is_the_strongest_above_the_horizon_with_the_gain_divided_out():
    site = link((0, 20, 1), (-55, 20, 0.6), (-50, -25, 1.2))  # Both echoes are received louder.
    env, obs, _ = with_uav_at(55, site)
    assert obs["direct_share"] < 0.2
    assert obs["direct_level_db"] == pytest.approx(20, abs=0.2)
    assert obs["best_runner_up_db"] == pytest.approx(20 * np.log10(0.6), abs=0.2)
    assert env.step(Action.ESTIMATE)[4]["error_deg"] < 4 * obs["peak_error_deg"] < 0.1


def test_the_ground_bounce_is_the_wave_below_on_the_same_bearing():
    obs = with_uav_at(0, small_site(1))[1]
    assert obs["best_ground_bounce_db"] == pytest.approx(20 * np.log10(0.4), abs=0.2)


def test_a_wall_is_the_best_candidate_until_the_array_looks_behind():
    env, obs, info = with_uav_at(-150, link((0, 20, 1), (150, 20, 0.1)))
    assert obs["best_level_db"] == pytest.approx(0, abs=0.3)
    assert obs["hidden"] > 0.5 > 0.1 > obs["hidden_at_peak"]
    behind = int(np.argmax(obs["probe_hidden"]))
    obs = read_observation(env.step(Action.PROBE + behind)[0])
    assert obs["best_level_db"] == pytest.approx(20, abs=0.3)
    assert obs["hidden"] < 0.15
    obs = read_observation(env.step(Action.PROBE)[0])  # The wall again
    assert obs["direct_under_best_db"] == pytest.approx(20, abs=0.5)
    assert obs["probe_under_best_db"][behind] == 0
    best = [obs[f"best_{axis}"] for axis in "xyz"]
    np.testing.assert_allclose(best, info["direction"], atol=0.01)


def test_a_louder_candidate_gives_way_once_it_is_in_better_view_and_is_not_there():
    env, obs, _ = with_uav_at(180, link((0, 20, 1)), element="3gpp")  # Its mirror image is ahead.
    assert obs["best_y"] > 0.9
    for action in (Action.PROBE + 2, Action.ALIGN):
        obs = read_observation(env.step(action)[0])
    assert obs["best_y"] < -0.9


def test_the_observation_is_the_same_whichever_path_is_called_direct():
    wall, uav = (0, 20, 1), (35, 30, 0.5)
    observations = []
    for site, snr_db in ((link(wall, uav), 10), (link(uav, wall), 10 + 20 * np.log10(0.5))):
        envs = gym.make_vec(CITY, 8, site=site, snr_db=snr_db)
        envs.reset(seed=0)
        observations.append([envs.step([action] * 8)[0] for action in (Action.PROBE, Action.ALIGN)])
    np.testing.assert_allclose(*observations, atol=1e-4)


def test_the_papers_estimator_gives_the_episodes_of_the_plain_id():
    plain = columns_of("adaptive", 32, site="etoile")
    city = columns_of("adaptive", 32, CITY, site="etoile", estimator="root-music")
    np.testing.assert_allclose(city["return"], plain["return"], atol=1e-9)


def test_the_greedy_search_ends_on_the_direct_wave():
    ratios = columns_of("pri-igss", 64, CITY, site=small_site(), snr_db=10)["error_over_bound"]
    assert ratios.max() < 4


def test_its_expected_error_is_its_error():
    envs = gym.make_vec(CITY, 300, site=link((0, 4, 1), (0, -5, -0.7j)), snr_db=5)
    envs.reset(seed=0)
    for action in (Action.ALIGN, Action.ALIGN, Action.STAY, Action.STAY, Action.ESTIMATE):
        observations, *_, info = envs.step([action] * 300)
    found = info["error_deg"] < 1
    ratios = (info["error_deg"] / read_observation(observations)["peak_error_deg"])[found]
    # The echo matters here: in free space this median is √(ln 2), or 0.83.
    assert np.median(info["error_deg"][found] / info["crlb_deg"][found]) > 1.1
    assert np.mean(ratios**2) == pytest.approx(1, abs=0.1 + 4 * np.sqrt(2 / found.sum()))


@pytest.mark.filterwarnings("ignore:.*(no direct path|more than once)")
@pytest.mark.parametrize("is_ours", [True, False])
def test_facing_the_uav_several_waves_reach_the_bound_and_one_does_not(is_ours, request):
    site = "florence" if is_ours else request.getfixturevalue("real_data") / "munich_paths.npz"
    for waves, (low, high) in ((8, (0.8, 1.2)), (1, (3, 30))):
        task = make_task(CITY, {"site": site, "waves": waves})
        snr_db = gym.make_vec(CITY, 500, site=site).reset(seed=0)[1]["snr_db"]
        errors_deg = face_and_listen(task, np.arange(500))[1, -1]
        assert low < np.median(errors_deg / bound_deg(task.rigs[0], snr_db)) < high


def test_looking_round_loses_few_and_the_oracle_is_above_it():
    survey, hasty = (columns_of(name, 500, CITY) for name in ("survey", "adaptive"))
    assert survey["lost"].sum() <= binom.isf(P_VALUE, 500, 0.02) < hasty["lost"].sum()
    assert survey["return"].mean() > 9.7 - 3 * survey["return"].std() / np.sqrt(500)
    assert make_task(CITY, {}).oracle(survey).figures["return_mean"] > survey["return"].mean()


@pytest.mark.parametrize("snr_db", [0, 25, 50])
def test_the_survey_looks_round_when_the_snr_is_one_number(snr_db):
    lost = columns_of("survey", 500, CITY, snr_db=snr_db)["lost"]
    assert lost.sum() <= binom.isf(1e-3, 500, 0.01)


@pytest.mark.parametrize(
    "arguments",
    [
        {"array_shape": (2, 2)},
        {"array_shape": (12, 3), "waves": 16, "snr_db": 60},
        {"spacing": 0.1, "snapshots": 1},
        {"probes_per_axis": 1, "snr_db": -80},
        {"probes_per_axis": 4, "element": "3gpp", "phase_error_deg": 180},
        {"site": None, "snr_db": 60, "snapshots": 10**6, "snapshot_rate_hz": 2e7},
    ],
    ids=str,
)
def test_every_number_stays_finite_at_the_extremes(arguments):
    columns = columns_of(
        "survey", 16, CITY, time_limit_s=0.01 if "spacing" in arguments else 5, **arguments
    )
    assert np.isfinite(columns["return"]).all()
    envs = gym.make_vec(CITY, 16, **arguments)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    for _ in range(30):
        assert np.isfinite(envs.step(envs.action_space.sample())[0]).all()


def test_a_uav_below_the_horizon_gets_a_warning():
    with pytest.warns(UserWarning, match="1 of 1 links the UAV is below the horizon"):
        gym.make(CITY, site=link((0, -10, 1)))
