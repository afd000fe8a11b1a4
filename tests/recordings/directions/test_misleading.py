"""Recordings on which an estimator could well be wrong, and say nothing."""

import numpy as np
import pytest
from scipy.signal import firwin, lfilter
from scipy.stats import binom, chi2

from rotdoa_gym import calibrate_array, estimate_direction, estimate_directions
from tests.radios import ARRAYS, gaussian, is_right, record
from tests.support import P_VALUE, steering

pytestmark = pytest.mark.filterwarnings("error")
COSINES = np.array([[0.3, 0.4], [-0.5, 0.1]])


def heard(responses, snapshots, generator):
    """Unrelated Gaussian signals, one for each row of `responses`, in noise of power 1."""
    responses = np.atleast_2d(responses)
    signals = responses.T @ gaussian(generator, len(responses), snapshots)
    return signals + gaussian(generator, responses.shape[1], snapshots)


def resolved_cosines(found):
    return np.reshape([each.direction[::2] for each in found if each.resolved], (-1, 2))


@pytest.mark.parametrize("snapshots", [1, 2, 16, 128, 1024])
@pytest.mark.parametrize("echo_db", [-15, -25])
def test_an_echo_is_found_at_any_count_of_snapshots(snapshots, echo_db):
    generator = np.random.default_rng(0)
    response = 100 * (steering(*COSINES[0]) + 10 ** (echo_db / 20) * steering(*COSINES[1]))
    for _ in range(3):
        signal = np.exp(2j * np.pi * generator.random(snapshots))
        found = estimate_directions(np.outer(response, signal) + gaussian(generator, 49, snapshots))
        np.testing.assert_allclose(resolved_cosines(found), COSINES, atol=0.02)
        assert found[1].power_db - found[0].power_db == pytest.approx(echo_db, abs=1)


@pytest.mark.parametrize("shape", [(3, 1), (4, 1), (2, 2), (4, 2)])
@pytest.mark.parametrize("snapshots", [1, 30, 1000])
@pytest.mark.parametrize("fault", ["phase", "echoes"])
def test_a_strong_source_is_listed_however_ill_it_fits(shape, snapshots, fault):
    generator = np.random.default_rng(0)
    for _ in range(6):
        response = steering(0.3, 0, shape)
        if fault == "phase":
            response *= np.exp(1j * np.radians(10) * generator.normal(size=len(response)))
        else:
            for u_x, u_z in generator.uniform(-0.7, 0.7, (20, 2)):
                response += 0.05 * gaussian(generator) * steering(u_x, u_z, shape)
        found = estimate_directions(heard(100 * response, snapshots, generator), shape)
        assert found[0].direction[0] == pytest.approx(0.3, abs=0.2)


def test_a_source_on_channels_of_random_phase_is_listed_and_not_resolved():
    generator = np.random.default_rng(0)
    samples = heard(np.exp(2j * np.pi * generator.random(16)), 500, generator)
    assert [each.resolved for each in estimate_directions(samples, (4, 4))] == [False]


@pytest.mark.parametrize("shape", [(2, 1), (2, 2), (4, 2)])
@pytest.mark.parametrize("band", [None, 0.1])
def test_noise_gives_an_empty_list_though_filtered_and_unequal(shape, band):
    generator, elements, count, listed = np.random.default_rng(0), np.prod(shape), 40, 0
    for gains in 10 ** (generator.normal(size=(count, elements, 1)) / 20):
        noise = gains * gaussian(generator, elements, 2000)
        listed += bool(
            estimate_directions(lfilter(firwin(101, band), 1, noise) if band else noise, shape)
        )
    assert listed <= binom.isf(P_VALUE, count, 0.002)


@pytest.mark.parametrize("estimate", [estimate_direction, estimate_directions])
@pytest.mark.parametrize("angle_deg", [5, 15, 20, 30])
def test_two_sources_on_four_elements_get_a_warning_and_are_not_resolved(estimate, angle_deg):
    u_x = np.sin(np.radians(angle_deg))
    responses = 10 * np.array([steering(each, 0, (2, 2)) for each in (u_x, -u_x)])
    with pytest.warns(UserWarning, match="two or more signals"):
        (found,) = np.atleast_1d(estimate(heard(responses, 512, np.random.default_rng(0)), (2, 2)))
    assert not found.resolved


@pytest.mark.parametrize("shape", [(4, 1), (4, 4)])
def test_two_sources_that_merge_on_a_larger_array_get_a_warning_too(shape):
    responses = 10 * np.array([steering(u_x, 0, shape) for u_x in (-0.035, 0.035)])
    with pytest.warns(UserWarning, match="too close"):
        found = estimate_directions(heard(responses, 512, np.random.default_rng(0)), shape)
    assert [each.resolved for each in found] == [False]


@pytest.mark.parametrize("estimate", [estimate_direction, estimate_directions])
@pytest.mark.parametrize(
    ("place", "change"),
    [
        (17, lambda values: 32767),
        (17, lambda values: 2),
        (17, lambda values: 100 * values),
        ((17, 300), lambda value: 32767),
        ((17, 300), lambda value: 300),
    ],
    ids=["stuck", "stuck quietly", "too loud", "a spike", "a small spike"],
)
def test_a_faulty_channel_is_named_and_left_out(estimate, place, change):
    samples = record(ARRAYS["7×7"], COSINES, [10, 0], 1024, np.random.default_rng(0))
    samples[place] = change(samples[place])
    with pytest.warns(UserWarning, match="Channel 17 is"):
        found = np.atleast_1d(estimate(samples))
    count = 2 if estimate is estimate_directions else 1
    np.testing.assert_allclose(resolved_cosines(found), COSINES[:count], atol=0.005)
    assert [each.power_db for each in found] == pytest.approx([10, 0][:count], abs=0.3)


def test_a_calibration_leaves_out_a_loud_channel_and_a_calibrated_one_stays():
    samples = record(ARRAYS["4×4"], COSINES[:1], [10], 500, np.random.default_rng(0))
    gains = np.where(np.arange(16) == 3, 6.0, 1.0)
    with pytest.warns(UserWarning, match="Channel 3 is far louder"):
        found = calibrate_array([samples * gains[:, None]], [(0, 0)], [0.3, 0.866, 0.4], (4, 4))
    assert found.gains[3] == 0
    assert estimate_direction(samples * gains[:, None], (4, 4), calibration=gains).resolved


@pytest.mark.parametrize("estimate", [estimate_direction, estimate_directions])
@pytest.mark.parametrize("angle_deg", [3, 25])
@pytest.mark.parametrize("kind", [float, complex])
def test_real_samples_get_a_warning_and_are_not_resolved(estimate, angle_deg, kind):
    cosines = np.array([[np.sin(np.radians(angle_deg)), 0]])
    samples = record(ARRAYS["8×1"], cosines, [20], 500, np.random.default_rng(0)).real.astype(kind)
    with pytest.warns(UserWarning, match="is real.*mirror image"):
        assert not any(each.resolved for each in np.atleast_1d(estimate(samples, (8, 1))))


@pytest.mark.parametrize("method", ["ml", "root-music", None])
def test_a_wave_from_outside_the_disc_gets_the_best_point_on_its_rim(method):
    wave, phi = steering(0.9, 0.65, (4, 2), 0.45), np.radians(np.arange(20, 45, 0.01))
    beams = [abs(np.vdot(steering(np.cos(a), np.sin(a), (4, 2), 0.45), wave)) for a in phi]
    samples = heard(100 * wave, 200, np.random.default_rng(0))
    if method:
        found = estimate_direction(samples, (4, 2), 0.45, method)
    else:
        found = estimate_directions(samples, (4, 2), 0.45)[0]
    assert found.phi_deg == pytest.approx(np.degrees(phi[np.argmax(beams)]), abs=0.05)
    assert found.phi_deg == pytest.approx(31.2, abs=0.1)


def test_close_copies_on_a_ring_give_no_ghost():
    assert all(is_right("copies, 1.1/M apart", "ring of 12", seed) for seed in range(40))


def test_a_source_10_db_under_another_is_at_the_stochastic_bound():
    generator, count, sines = np.random.default_rng(0), 60, np.sin(np.radians([-20, 15]))
    waves = np.exp(1j * np.pi * np.outer(np.arange(8), sines))
    slopes, powers = 1j * np.pi * np.arange(8)[:, None] * waves, np.diag([10.0, 1.0])
    covariance = waves @ powers @ waves.conj().T + np.eye(8)
    outside = slopes.conj().T @ (slopes - waves @ np.linalg.pinv(waves) @ slopes)
    weights = powers @ waves.conj().T @ np.linalg.solve(covariance, waves) @ powers
    bounds = np.linalg.inv(2 * 256 * (outside * weights.T).real).diagonal()
    errors = []
    for _ in range(count):
        found = estimate_directions(heard((waves @ powers**0.5).T, 256, generator), (8, 1))
        errors.append([each.direction[0] for each in found[:2]] - sines)
    assert (np.sum(np.square(errors), axis=0) / bounds < chi2.isf(0.001, count)).all()
