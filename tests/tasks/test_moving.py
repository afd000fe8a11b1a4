"""`RotDOA-Moving-v0`, and what a drift does to the policies of a fix."""

import warnings

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from benchmarks.moving import error_ratios
from rotdoa_gym import Action, read_observation
from rotdoa_gym.evaluation.lanes import make_task
from rotdoa_gym.tasks import IDS
from tests.stations import faulty_station, off_deg
from tests.support import columns_of

ID, USUAL = "RotDOA-Moving-v0", (0.03, 3)


def after(actions, lanes=1, **arguments):
    envs = gym.make_vec(ID, lanes, **arguments)
    envs.reset(seed=0)
    steps = [envs.step([action] * lanes) for action in actions]
    return read_observation(steps[-1][0]), steps[-1][4]


def test_the_filters_outlast_a_turn_and_find_the_speed():
    obs, info = after([Action.ALIGN, *[Action.STAY] * 9], 200, theta_deg=40, snr_db=10)
    assert (obs["sightings"] == 11).all()
    misses = (obs["speed_deg_s"] - info["drift_deg_s"]) / obs["speed_error_deg_s"]
    assert np.mean(np.abs(misses) < 3) > 0.97
    assert np.median(obs["speed_error_deg_s"] / info["drift_deg_s"]) < 0.2


def test_dwells_too_faint_for_a_sure_peak_are_summed_until_they_have_one():
    actions = [*[Action.STAY] * 59, Action.ESTIMATE]
    obs, info = after(actions, 200, theta_deg=5, snr_db=-36, drift_deg_s=0)
    assert 2 < np.median(obs["sightings"]) < 15
    # Each sighting was chosen for its height, which costs a little against the plain sum.
    paper = after(actions, 200, theta_deg=5, snr_db=-36, drift_deg_s=0, estimator="root-music")[1]
    assert np.median(info["error_deg"]) < 1.25 * np.median(paper["error_deg"])


def test_the_estimate_is_carried_along_at_the_fitted_rate():
    actions = [*[Action.STAY] * 9, Action.ESTIMATE, *[Action.STAY] * 10]
    errors_deg = after(actions, 50, theta_deg=10, snr_db=10, drift_deg_s=2)[1]["error_deg"]
    assert np.median(errors_deg) < 0.1 * 2 * 10 * 0.0512  # Of the way that the UAV has gone


def test_with_the_papers_receiver_it_is_the_first_id():
    ours = columns_of("pri-igss", 20, ID, estimator="root-music")
    np.testing.assert_array_equal(
        ours["return"], columns_of("pri-igss", 20, drift_deg_s=USUAL)["return"]
    )


def test_the_moves_climb_towards_the_filters_direction():
    def aside(covariances, counts):
        return np.tile([0.0003, 0.0], (len(counts), 1))

    arguments = {"theta_deg": 0, "snr_db": -5, "drift_deg_s": 0, "estimator": aside}
    obs, _ = after([*[Action.STAY] * 29, Action.ESTIMATE], 50, **arguments)
    is_clear = obs["peak_gap_sigmas"] > 2
    assert is_clear.sum() > 20
    assert (obs["rise_minus_x"] > np.maximum(obs["rise_plus_x"], 0))[is_clear].all()


def test_no_other_id_has_an_observation_of_its_length():
    lengths = {}
    for env_id in IDS:
        for per_axis in range(1, 17):
            task = make_task(
                env_id,
                {"probes_per_axis": per_axis, **({"site": None} if "City" in env_id else {})},
            )
            lengths.setdefault(len(task.layout().encodings), set()).add(task.name)
    assert all(names == {"moving"} for names in lengths.values() if "moving" in names)


@pytest.mark.parametrize(
    ("policy", "medians_deg"),
    [("rr-root-music", (0.029, 0.036)), ("pri-igss", (0.094, 2.0)), ("ppo", (0.069, 0.68))],
)
@pytest.mark.filterwarnings("ignore:The agent")
@pytest.mark.slow
def test_on_the_papers_receiver_the_errors_are_an_independent_prototypes(policy, medians_deg):
    for drift_deg_s, median_deg in zip((0.1, 1), medians_deg, strict=True):
        errors_deg = columns_of(policy, 1000, snr_db=-5, drift_deg_s=drift_deg_s)["error_deg"]
        # Each of two medians of 1,000 is within 1.6% in rank, and this is three sigmas of both.
        low_deg, high_deg = np.percentile(errors_deg, [43, 57])
        assert 0.97 * low_deg < median_deg < 1.03 * high_deg  # It was given to two digits.


def test_adaptive_stays_only_as_long_as_pays_on_the_papers_receiver():
    slow, usual = (columns_of("adaptive", 500, drift_deg_s=each) for each in (1e-6, USUAL))
    assert slow["dwells"].mean() > 20
    assert usual["dwells"].mean() < 4
    assert usual["return"].mean() > 8.3


@pytest.mark.parametrize(
    ("arguments", "least_lead"),
    [
        ({"drift_deg_s": USUAL}, 1.2),
        ({"drift_deg_s": 0}, -0.15),
        ({"drift_deg_s": 10}, 2),
        ({"drift_deg_s": USUAL, "snr_db": (-30, -20)}, -0.05),
    ],
    ids=str,
)
@pytest.mark.slow
def test_adaptive_gains_from_the_filters_and_their_expected_error_is_honest(arguments, least_lead):
    fitted, summed = (columns_of("adaptive", 1024, each, **arguments) for each in (ID, "RotDOA-v0"))
    leads = fitted["return"] - summed["return"]
    assert leads.mean() - 2 * leads.std() / np.sqrt(1024) > least_lead
    assert not fitted["lost"].any()
    assert np.mean(error_ratios(arguments, 512) < 3) > 0.95


@pytest.mark.parametrize("env_id", ["RotDOA-v0", ID])
def test_adaptive_settles_on_a_fast_uav_though_its_elements_have_a_back_lobe(env_id):
    columns = columns_of("adaptive", 100, env_id, element="3gpp", drift_deg_s=20, theta_deg=180)
    assert columns["time_s"].max() < 5
    assert not columns["lost"].any()


@pytest.mark.parametrize("env_id", ["RotDOA-v0", ID])
def test_the_oracle_allows_for_the_drift(env_id):
    columns = columns_of("adaptive", 250, env_id, drift_deg_s=USUAL)
    oracle = make_task(env_id, {"drift_deg_s": USUAL}).oracle(columns)
    assert 0 < oracle.figures["return_mean"] - columns["return"].mean() < 0.4


def test_only_an_agent_that_never_trained_with_drift_warns_of_it():
    with pytest.warns(UserWarning, match="drift_deg_s is 0.03 to 3, against none in training"):
        load_policy("ppo", gym.make("RotDOA-v0", drift_deg_s=USUAL))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for drift_deg_s in (0, USUAL, 10):
            load_policy("ppo", gym.make(ID, drift_deg_s=drift_deg_s))


@pytest.mark.parametrize("rate_deg_s", [2, 8])
def test_a_station_confirms_a_source_that_crosses_and_says_where_it_is_now(rate_deg_s):
    for seed in range(10):
        station, radio = faulty_station(seed, env_id=ID, azimuth_rate_deg_s=rate_deg_s)
        fix = station.fix(load_policy("adaptive", station))
        assert fix.confirmed
        assert off_deg(fix.direction, radio.direction) < min(4 * fix.error_deg, 1.5)


def test_a_station_does_not_take_its_own_noise_for_a_source_that_moves():
    for seed in range(10):
        station, _ = faulty_station(seed, env_id=ID, own_noise_db=-10, snr_db=None)
        assert not station.fix(load_policy("adaptive", station)).confirmed
