"""Each compiled piece of the receiver against a plain NumPy statement of it."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, minimize

from rotdoa_gym.compiled.jit import kernel
from rotdoa_gym.compiled.records import new_record
from rotdoa_gym.sensing import assignment, tracker
from rotdoa_gym.sensing import lags as by_lag
from rotdoa_gym.sensing.eigen import new_lanczos_workspace, principal_eigenvector
from rotdoa_gym.sensing.root_music import new_roots_workspace, root_music
from tests.support import plain_root_music, planes, snapshots_of, steering

CASES = [((7, 7), 512), ((2, 2), 3), ((5, 9), 1), ((12, 3), 40)]
sum_by_lag, top, estimate = map(kernel, (by_lag.sum_by_lag, principal_eigenvector, root_music))


def covariances(shape, count, snr_db, trials=20):
    generator = np.random.default_rng(0)
    for _ in range(trials):
        response = 10 ** (snr_db / 20) * steering(*generator.uniform(-0.7, 0.7, 2), shape)
        samples = snapshots_of(response, count, generator)
        yield samples @ samples.conj().T


def lags_of(covariance, shape):
    lags = np.zeros(by_lag.lags_shape(*shape), complex)
    sum_by_lag(planes(np.tril(covariance)), lags)
    return lags


def beam_power(covariance, shape, x, z):
    a = steering(x / np.pi, z / np.pi, shape)
    return (a.conj() @ covariance @ a).real


@pytest.mark.parametrize("snr_db", [-100, -20, 0, 60])
@pytest.mark.parametrize(("shape", "count"), CASES)
def test_root_music_is_the_papers_sum_over_noise_eigenvectors(shape, count, snr_db):
    signal, work = np.empty(np.prod(shape), complex), new_roots_workspace(*shape)
    for covariance in covariances(shape, count, snr_db):
        expected = plain_root_music(covariance, shape)
        top(planes(np.tril(covariance)), new_lanczos_workspace(len(signal)), signal)
        assert estimate(signal, *shape, np.pi, work) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("shape", "count"), CASES)
def test_the_spectrum_from_lags_is_the_quadratic_form(shape, count):
    covariance = next(covariances(shape, count, 0))
    lags, scan = lags_of(covariance, shape), by_lag.new_scan(*shape, np.pi)
    here = beam_power(covariance, shape, 0.4, -1.1)
    ahead = beam_power(covariance, shape, 0.45, -1.13)
    assert by_lag.total_power(lags) == pytest.approx(covariance.trace().real)
    assert kernel(by_lag.spectrum_derivatives)(lags, 0.4, -1.1)[0] == pytest.approx(here)
    assert kernel(by_lag.spectrum_difference)(lags, 0.4, -1.1, 0.05, -0.03) == pytest.approx(
        ahead - here
    )
    phases = np.arctan2(*scan.phasors[::-1, max(shape)])
    kernel(by_lag.fill_grid)(lags, scan)
    expected = [[beam_power(covariance, shape, x, z) for x in phases] for z in phases]
    np.testing.assert_allclose(scan.spectrum[0, : len(phases), : len(phases)], expected)


def test_a_rise_keeps_its_digits_where_a_difference_would_not():
    a = steering(0, 0)
    rise = kernel(by_lag.spectrum_difference)(
        lags_of(np.outer(a, a.conj()), (7, 7)), 0.0, 0.0, 1e-10, 0.0
    )
    assert rise == pytest.approx(-(49**2) * (7**2 - 1) / 12 * 1e-20, rel=1e-6, abs=0)


@pytest.mark.parametrize(("shape", "count"), CASES)
def test_the_highest_peak_is_the_maximum(shape, count):
    scan, highest_peak = by_lag.new_scan(*shape, np.pi), kernel(by_lag.highest_peak)
    for covariance in covariances(shape, count, 10, trials=5):
        *cosines, power = highest_peak(lags_of(covariance, shape), scan, np.pi)

        def loss(u, covariance=covariance, power=power):
            return -beam_power(covariance, shape, *np.pi * u) / power

        start = min(np.mgrid[-0.9:0.9:24j, -0.9:0.9:24j].reshape(2, -1).T, key=loss)
        best = minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-14})
        assert [*cosines, 1] == pytest.approx([*best.x, -best.fun], abs=1e-6)


def test_the_tracker_is_a_kalman_filter_on_each_axis():
    track, step_s, variance = new_record(tracker.Track), 0.05, 1e-8
    track.locked = True
    track.direction[1] = 1
    track.angle_variance = 1e-7
    track.rate_variance = 1e-4
    state, covariance = np.zeros(2), np.diag([1e-7, 1e-4])
    motion = np.array([[1, step_s], [0, 1]])
    noise = np.radians(2) ** 2 * np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
    for angle in 1e-4 * (np.arange(20) + np.random.default_rng(0).normal(size=20)):
        tracker.predict(track, step_s)
        tracker.correct(track, (np.sin(angle), np.cos(angle), 0.0), variance)
        state, covariance = motion @ state, motion @ covariance @ motion.T + noise
        gain = covariance[0] / (covariance[0, 0] + variance)
        state = state + gain * (angle - state[0])
        covariance = covariance - np.outer(gain, covariance[0])
    assert [track.direction[0], track.rate[0]] == pytest.approx(state, rel=1e-4)
    assert [track.angle_variance, track.covariance, track.rate_variance] == pytest.approx(
        covariance[[0, 0, 1], [0, 1, 1]]
    )


def test_the_spectrums_derivatives_are_its_differences():
    lags, step = lags_of(next(covariances((5, 9), 40, 0)), (5, 9)), 1e-6
    terms = kernel(by_lag.spectrum_derivatives)
    by_x, by_z = (
        np.subtract(terms(lags, 0.4 + x, z - 1.1), terms(lags, 0.4 - x, -z - 1.1)) / (2 * step)
        for x, z in ((step, 0.0), (0.0, step))
    )
    assert terms(lags, 0.4, -1.1)[1:] == pytest.approx(
        [by_x[0], by_z[0], *by_x[1:3], by_z[2]], 1e-6
    )


def test_the_assignment_is_as_cheap_as_scipys():
    generator, work = np.random.default_rng(0), new_record(assignment.Assignment)
    for _ in range(100):
        rows, columns = generator.integers(assignment.MAX_PEAKS + 1, size=2)
        costs = work.costs[:rows, :columns]
        costs[:] = generator.normal(generator.normal(), size=costs.shape).round(1)  # With ties
        assignment.solve_assignment(work, rows, columns)
        pairs = [(row, column) for column, row in enumerate(work.row_of[:columns]) if row >= 0]
        assert len({row for row, _ in pairs}) == len(pairs)
        worthwhile = costs.clip(max=0)
        least = worthwhile[linear_sum_assignment(worthwhile)].sum()
        assert sum(costs[pair] for pair in pairs) == pytest.approx(least)
