"""Arrays that are no grids, on every id that takes them."""

import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from rotdoa_gym import (
    Action,
    RotatableArrayEnv,
    crlb_deg,
    estimate_direction,
    model,
    read_observation,
)
from rotdoa_gym.evaluation.lanes import make_task
from rotdoa_gym.physics.arrays import ring_positions
from rotdoa_gym.sensing import spectrum
from rotdoa_gym.sensing.bounds import angle_bounds
from tests.arrays import L_SHAPE, SCATTERED, SHUFFLED_GRID
from tests.support import columns_of, direction, planes, scores, snapshots_of, wave

LOPSIDED = pytest.mark.parametrize("positions", [L_SHAPE, SCATTERED], ids=["L", "scattered"])


def steering(positions, cosines):
    return wave(positions - positions.mean(axis=0), cosines)


def bartlett(covariance, positions, cosines):
    vectors = steering(positions, cosines)
    return len(positions) * model.spectrum(covariance, vectors[..., None, :])[..., 0]


def filled(positions, snr=1.0, cosines=(0.3, -0.5)):
    rig = make_task("RotDOA-v0", {"positions": positions}).rigs[0]
    response = np.sqrt(snr) * steering(positions, cosines)
    samples = snapshots_of(response, 64, np.random.default_rng(0))
    covariance, sums = samples @ samples.conj().T, np.zeros(spectrum.sums_shape(rig), complex)
    spectrum.fill_sums(rig, planes(covariance), sums)
    return rig, covariance, sums


@LOPSIDED
def test_the_sum_by_pair_is_the_spectrum_at_a_point_and_on_the_grid(positions):
    rig, covariance, sums = filled(positions)
    here, there = bartlett(covariance, positions, [[0.2, 0.1], [0.21, 0.08]])
    at, step = np.pi * np.array([0.2, 0.1]), np.pi * np.array([0.01, -0.02])
    assert spectrum.spectrum_at(rig, sums, *at) == pytest.approx(here)
    assert spectrum.spectrum_difference(rig, sums, *at, *step) == pytest.approx(there - here)
    assert spectrum.total_power(rig, sums) == pytest.approx(np.trace(covariance).real)
    scan = spectrum.new_scan(rig)
    ticks = (np.arange(scan.points) + 0.5) * 2 / scan.points - 1
    expected = bartlett(covariance, positions, np.stack(np.meshgrid(ticks, ticks), axis=-1))
    np.testing.assert_allclose(spectrum.grid_spectra(rig, sums[None])[0], expected)
    spectrum.highest_peak(rig, sums, scan)
    np.testing.assert_allclose(scan.spectrum[0] + np.trace(covariance).real, expected)


@LOPSIDED
def test_a_plane_waves_mean_sums_peak_at_that_wave(positions):
    rig, _, sums = filled(positions)
    spectrum.fill_plane_wave(rig, sums, 0.3 * np.pi, -0.6 * np.pi, 2.0, 10.0)
    height = 10 * len(positions) * (1 + 2 * len(positions))
    assert spectrum.highest_peak(rig, sums, spectrum.new_scan(rig)) == pytest.approx(
        (0.3, -0.6, height)
    )


@pytest.mark.filterwarnings("ignore:These positions")
@pytest.mark.parametrize(
    "positions", [ring_positions(3), ring_positions(6), ring_positions(7, 2.2)]
)
def test_the_highest_peak_is_found_among_high_sidelobes(positions):
    env = gym.make_vec("RotDOA-v0", 300, positions=positions, snr_db=30, theta_deg=(0, 75))
    env.reset(seed=0)
    assert env.step(np.full(300, Action.ESTIMATE))[4]["error_deg"].max() < 1


@LOPSIDED
def test_the_bound_is_the_inverse_of_a_numerical_fisher_matrix(positions):
    def signal(angles):
        return steering(positions, direction(*np.degrees(angles))[[0, 2]])

    angles, snr_db, snapshots = np.radians([40, 55]), 3, 512
    slopes = np.array(
        [signal(angles + 1e-6 * each) - signal(angles - 1e-6 * each) for each in np.eye(2)]
    )
    slopes = np.vstack([slopes / 2e-6, signal(angles), 1j * signal(angles)])  # Any amplitude
    integrated_snr = snapshots * 10 ** (snr_db / 10) * 10 * np.cos(angles[0]) ** 4
    variances = np.linalg.inv(2 * integrated_snr * (slopes @ slopes.conj().T).real).diagonal()[:2]
    bounds_deg = np.degrees(np.sqrt(variances))
    assert crlb_deg(40, 55, snr_db, positions=positions) == pytest.approx(bounds_deg)
    env = gym.make("RotDOA-v0", positions=positions, theta_deg=40, phi_deg=55, snr_db=snr_db)
    whole_deg = np.hypot(bounds_deg[0], np.sin(angles[0]) * bounds_deg[1])
    assert env.reset(seed=0)[1]["crlb_deg"] == pytest.approx(whole_deg)
    rig = env.unwrapped.task.rigs[0]
    assert angle_bounds(rig, integrated_snr, *angles, 0.0) == pytest.approx(variances)


@LOPSIDED
def test_music_is_the_peak_of_the_signal_eigenvectors_beam(positions):
    env = gym.make("RotDOA-v0", positions=positions, theta_deg=30, snr_db=-12)
    env.reset(seed=0)
    signal = np.linalg.eigh(env.unwrapped.covariance())[1][:, -1]
    cosines = env.step(Action.ESTIMATE)[4]["estimate"][[0, 2]]
    nearby = cosines + 1e-6 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    assert np.abs(steering(positions, nearby).conj() @ signal).argmax() == 0
    assert env.unwrapped.settings.estimator == "music"


@pytest.mark.parametrize("name", ["pri-igss", "adaptive"])
def test_a_grid_given_as_positions_in_any_order_scores_as_that_grid(name):
    grid, free = (columns_of(name, 200, **each) for each in ({}, {"positions": SHUFFLED_GRID}))
    leads = free["return"] - grid["return"]
    assert abs(leads.mean()) < 4 * leads.std() / np.sqrt(200)
    np.testing.assert_allclose(free["boresight_bound_deg"], grid["boresight_bound_deg"])


@pytest.mark.parametrize(
    ("env_id", "name", "positions", "most"),
    [
        ("RotDOA-v0", "pri-igss", L_SHAPE, 1.1),
        ("RotDOA-v0", "pri-igss", SCATTERED, 1.1),
        ("RotDOA-v0", "ppo", "ring:16:3", 1.15),
        ("RotDOA-Uncalibrated-v0", "two-face", "ring:16", 1.2),
    ],
)
def test_the_policies_reach_the_arrays_own_bound(env_id, name, positions, most):
    episodes = 400
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The agent")
        ratio = scores(name, episodes, env_id, positions=positions)["bound_ratio"]
    error = 4 / np.sqrt(4 * episodes)  # Four standard errors of an RMS over two axes
    assert 1 - error < ratio < most + error


def test_a_ring_finds_a_uav_that_drifts_and_follows_one_that_flies():
    moving = scores("pri-igss", 100, "RotDOA-Moving-v0", positions="ring:16")
    assert moving["lost_rate"] == 0 and moving["angle_median_deg"] < 0.03
    arguments = {"positions": "ring:16", "time_limit_s": 10, "blocked_s": 0}
    assert scores("predictive", 20, "RotDOA-Track-v0", **arguments)["on_target_rate"] > 0.8


def test_noise_passes_the_threshold_about_as_often_on_any_aperture():
    def false_alarms(**array):
        env = gym.make_vec("RotDOA-v0", 500, snr_db=-80, **array)
        seen = (read_observation(env.reset(seed=500 * each)[0]) for each in range(10))
        return sum(np.sum(each["peak_margin"] > -2.3) for each in seen)

    on_grid = false_alarms()
    assert on_grid > 100  # So a factor of two is over four standard errors.
    for positions in ("ring:6", "ring:16:3", L_SHAPE):
        assert 1 / 3 < false_alarms(positions=positions) / on_grid < 3


def test_images_frames_copies_and_users_functions_follow_the_geometry():
    told = []

    def estimator(covariances, snapshots, array):
        told.append(array)
        found = estimate_direction(
            snapshots[0], covariance=covariances[0], positions=array.positions, method="ml"
        )
        return [found.direction[[0, 2]]]

    scene = {"positions": L_SHAPE, "theta_deg": 35, "phi_deg": 60, "snr_db": 10}
    env = gym.make("RotDOA-v0", observation="spectrum", render_mode="rgb_array", **scene)
    (image,) = env.reset(seed=0)[0]["spectrum"]
    row, column = (np.array(np.unravel_index(image.argmax(), image.shape)) + 0.5) * 2 / len(
        image
    ) - 1
    assert (column, row) == pytest.approx(direction(35, 60)[[0, 2]], abs=1 / len(image))
    assert env.render().std() > 0
    twin = pickle.loads(pickle.dumps(env.unwrapped))
    assert twin.step(Action.ALIGN)[1] == env.step(Action.ALIGN)[1]
    env = gym.make("RotDOA-v0", estimator=estimator, sampler="snapshots", **scene)
    env.reset(seed=0)
    assert env.step(Action.ESTIMATE)[4]["error_deg"] < 0.1
    assert (told[0].shape, told[0].spacing) == (None, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": "ring:8", "array_shape": (7, 7)}, "in place of array_shape"),
        ({"positions": "ring:8", "spacing": 0.5}, "in place of spacing"),
        ({"positions": "ring:8", "estimator": "root-music"}, "needs an even grid"),
        ({"positions": [(0, 0), (1, 1), (2, 2)]}, "lie on one line"),
        ({"positions": [(0, 0), (1, 0), (0, 1), (1, 0)]}, "elements 1 and 3 in one place"),
        ({"positions": np.eye(3)}, "leave out y"),
        ({"positions": [(0, 0), (1, np.nan), (0, 1)]}, "must be finite"),
        ({"positions": "ring:129"}, "from 3 to 128"),
        ({"positions": "ring:999999999"}, "count of positions"),
        ({"positions": "ring:16:17"}, "past the limit of 32"),
        ({"positions": "rings:16"}, "is no file, and no ring"),
    ],
)
def test_bad_positions_are_refused_with_the_reason(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make("RotDOA-v0", **arguments)


@pytest.mark.parametrize("env_id", ["RotDOA-City-v0", "RotDOA-Multi-v0"])
def test_the_receivers_that_need_a_grid_say_so(env_id):
    with pytest.raises(ValueError, match=r"positions cannot be given on this id, since .* grid"):
        gym.make(env_id, positions="ring:16")


def test_grating_lobes_get_a_warning_and_half_a_wavelength_does_not():
    with pytest.warns(UserWarning, match="grating lobes"):
        gym.make("RotDOA-v0", positions=1.2 * L_SHAPE)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for positions in (L_SHAPE, "ring:5", "ring:6", "ring:16:3"):
            gym.make("RotDOA-v0", positions=positions)
        load_policy("ppo", gym.make("RotDOA-v0", positions=SHUFFLED_GRID))


def test_an_earlier_subclass_keeps_its_own_attributes_of_the_new_names():
    class Logging(RotatableArrayEnv):
        def __init__(self):
            self.probes = []
            super().__init__()
            self.positions = L_SHAPE

    class Ring(RotatableArrayEnv):
        positions = "ring:5"

    env = Logging()
    assert (env.probes, env.settings.positions, env.positions is L_SHAPE) == ([], None, True)
    assert Ring().settings.array.elements == 5
