"""The estimators on the faults that real radios have."""

import warnings

import numpy as np
import pytest
from scipy.stats import binom, chi2

from rotdoa_gym import calibrate_array, estimate_direction, estimate_directions
from tests.radios import ARRAYS, FAULTS, gaussian, is_right, record
from tests.support import P_VALUE

pytestmark = pytest.mark.filterwarnings("error")
SQUARE, RING = ARRAYS["4×4"], ARRAYS["ring of 12"]
COSINES = np.array([[0.3, -0.2], [-0.4, 0.35]])


@pytest.mark.parametrize("fault", FAULTS)
def test_every_source_is_resolved_and_nothing_else(fault):
    warnings.filterwarnings("ignore" if "dead" in fault else "error", ".* dead in")
    right = [is_right(fault, array, seed) for array in ARRAYS for seed in range(4)]
    assert len(right) - sum(right) <= binom.isf(0.01, len(right), 0.03)


@pytest.mark.parametrize("snapshots", [1, 200])
def test_noise_on_unequal_channels_is_seldom_a_source(snapshots):
    generator, count = np.random.default_rng(0), 150
    alarms = 0
    for gains in 10 ** (generator.normal(scale=1, size=(count, 8, 1)) / 20):
        found = estimate_directions(gains * gaussian(generator, 8, snapshots), (8, 1))
        alarms += any(each.resolved for each in found)
    assert alarms <= binom.isf(0.01, count, 1 / 200)


def test_a_telescopes_sky_has_its_two_bright_sources(real_data):
    sky = np.load(real_data / "lofar_rs509.npz")
    with pytest.warns(UserWarning, match="Channel 46 is dead|alias"):
        found = estimate_directions(195_312, **sky)
    resolved = [each.direction[::2] for each in found if each.resolved]
    assert len(resolved) <= 5
    for cosines in [(-0.311, 0.180), (-0.757, 0.369)]:  # Cassiopeia A and Cygnus A
        assert np.linalg.norm(np.subtract(resolved, cosines), axis=1).min() < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_a_radars_one_snapshot_separates_two_reflectors(seed):
    generator, positions = np.random.default_rng(seed), np.c_[np.arange(86) / 2, np.zeros(86)]
    cosines = np.array([[0.1, 0], [0.1 + 3 * 2 / 86, 0]])
    errors = np.exp(1j * np.radians(3) * generator.normal(size=86))
    samples = record(positions, cosines, [30, 27], 1, generator, errors=errors)
    found = estimate_directions(samples[:, 0], (86, 1))
    np.testing.assert_allclose([each.direction[::2] for each in found[:2]], cosines, atol=2e-3)
    assert all(each.resolved for each in found[:2])
    assert all(each.power_db < found[1].power_db - 15 for each in found[2:])


def test_sources_apart_are_at_their_bounds_and_have_their_powers():
    generator, snrs_db, snapshots, count = np.random.default_rng(0), [20, 5], 256, 40
    found = [
        estimate_directions(1e3 * record(SQUARE, COSINES, snrs_db, snapshots, generator), (4, 4))
        for _ in range(count)
    ]
    errors = np.array([[each.direction[::2] for each in pair[:2]] for pair in found]) - COSINES
    # Each one's bound were it alone, which is lower.
    bounds = 1 / (
        2
        * snapshots
        * 10 ** (np.c_[snrs_db] / 10)
        * np.sum((2 * np.pi * (SQUARE[:, 0] - 0.75)) ** 2)
    )
    assert (np.sum(errors**2 / bounds, axis=(0, 2)) < 1.1**2 * chi2.isf(0.01, 2 * count)).all()
    powers_db = [[each.power_db for each in pair[:2]] for pair in found]
    np.testing.assert_allclose(powers_db, np.tile([80, 65], (count, 1)), atol=0.5)


def test_all_three_functions_leave_out_a_dead_channel():
    generator = np.random.default_rng(0)
    samples = record(SQUARE, COSINES[:1], [10], 500, generator)
    samples[6] = 1e-3 * gaussian(generator, 500)
    with pytest.warns(UserWarning, match="Channel 6 is dead"):
        one = estimate_direction(samples, (4, 4))
    with pytest.warns(UserWarning, match="Channel 6 is dead"):
        (several,) = estimate_directions(samples, (4, 4))
    with pytest.warns(UserWarning, match="Channel 6 is dead"):
        gains = calibrate_array([samples], [(0, 0)], one.direction, (4, 4)).gains
    with pytest.warns(UserWarning, match="Channel 6 is dead"):
        calibrated = estimate_direction(samples, (4, 4), calibration=gains)
    assert gains[6] == 0
    for each in (one, several, calibrated):
        assert each.resolved
        np.testing.assert_allclose(each.direction[::2], COSINES[0], atol=3e-3)


def test_a_null_between_two_copies_is_no_dead_channel():
    generator = np.random.default_rng(0)
    waves = np.exp(1j * np.pi * np.outer(np.arange(8), [0.5, -0.25])) @ [1, -1]  # 0 at element 0
    samples = 30 * np.outer(waves, gaussian(generator, 300)) + gaussian(generator, 8, 300)
    found = estimate_directions(samples, (8, 1))
    assert sorted(each.direction[0] for each in found if each.resolved) == pytest.approx(
        [-0.25, 0.5], abs=1e-3
    )


@pytest.mark.parametrize("estimate", [estimate_direction, estimate_directions])
def test_a_dc_offset_gets_a_warning_whose_advice_works(estimate):
    generator = np.random.default_rng(0)
    samples = record(SQUARE, COSINES[:1], [-5], 1000, generator) + (1 + 0.5j)
    with pytest.warns(UserWarning, match=r"DC offset.*snapshots - snapshots\.mean"):
        estimate(samples, (4, 4))
    (found,) = np.atleast_1d(estimate(samples - samples.mean(axis=1, keepdims=True), (4, 4)))
    np.testing.assert_allclose(found.direction[::2], COSINES[0], atol=0.01)


@pytest.mark.parametrize("depth", [0.002, 0.03])
def test_a_ring_with_errors_in_its_heights_gives_no_mirror_image(depth):
    generator, source = np.random.default_rng(0), np.array([0.48, 0.36, 0.8])
    for _ in range(10):
        told = np.c_[RING, depth * generator.normal(size=12)]
        samples = record(RING, source[None, :2], [5], 100, generator)
        samples *= np.exp(2j * np.pi * source[2] * told[:, 2:] * (depth > 0.01))
        one = estimate_direction(samples, positions=told, method="ml")
        for found in (one, estimate_directions(samples, positions=told)[0]):
            np.testing.assert_allclose(found.direction, source, atol=0.03)


@pytest.mark.parametrize("elements", [4, 5])
def test_a_short_uncalibrated_line_is_seldom_resolved(elements):
    generator, count, resolved = np.random.default_rng(0), 300, 0
    for phases in generator.random((count, elements, 1)):
        signal = 3 * np.exp(2j * np.pi * phases) * gaussian(generator, 200)
        samples = signal + gaussian(generator, elements, 200)
        resolved += estimate_direction(samples, (elements, 1)).resolved
    assert resolved <= binom.isf(P_VALUE, count, 0.025)
