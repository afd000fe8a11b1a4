"""The bank of filters against a plain statement of it, and against an independent prototype."""

import numpy as np
import pytest

from rotdoa_gym.compiled.jit import kernel
from rotdoa_gym.compiled.records import new_records
from rotdoa_gym.sensing.filter_bank import FilterBank, Motion, fill_motion, update

DWELL_S = 0.0512
TIMES_S = DWELL_S * (np.arange(30) + 0.5)
SIGMA = np.radians(0.032) / np.sqrt(2)  # One dwell's bound on each axis, at −5 dB


@kernel
def fit(banks, motions, directions, variances, times_s, end_s):
    for run in range(len(banks)):
        for step in range(len(times_s)):
            x, y, z = directions[run, step]
            update(banks[run], (x, y, z), variances[step], times_s[step])
        fill_motion(banks[run], end_s, motions[run])


def fitted(points, variances, times_s, end_s):
    """Run the bank on each row of points (u_x, u_z) near boresight."""
    directions = np.insert(points, 1, np.sqrt(1 - np.sum(points**2, axis=-1)), axis=-1)
    banks, motions = new_records(FilterBank, len(points)), new_records(Motion, len(points))
    fit(banks, motions, directions, variances, times_s, end_s)
    return banks, motions


def plain_bank(points, variances, times_s, end_s):
    """Textbook Kalman filters in the plane. Return the mean state, its variances, the weights."""

    def predicted(state, covariance, speed, dt):
        move = np.array([[1, dt], [0, 1]])
        noise = (0.17 * speed) ** 2 / 2 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return move @ state, move @ covariance @ move.T + noise

    results, log_weights = [], np.log([0.5] + [0.05] * 10)
    for index, speed in enumerate(np.radians([0, *np.geomspace(0.001, 30, 10)])):
        state, covariance = np.array([points[0], [0, 0]]), np.diag([variances[0], speed**2 / 2])
        for point, variance, dt in zip(points[1:], variances[1:], np.diff(times_s), strict=True):
            state, covariance = predicted(state, covariance, speed, dt)
            innovation, spread = point - state[0], covariance[0, 0] + variance
            log_weights[index] -= innovation @ innovation / spread / 2 + np.log(spread)
            gain = covariance[:, 0] / spread
            state = state + np.outer(gain, innovation)
            covariance = covariance - np.outer(gain, covariance[0])
        results.append(predicted(state, covariance, speed, end_s - times_s[-1]))
    states, covariances = map(np.array, zip(*results, strict=True))
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = np.tensordot(weights, states, 1)
    spreads = 2 * covariances.diagonal(0, 1, 2) + np.sum((states - mean) ** 2, axis=2)
    return mean, weights @ spreads, weights


@pytest.mark.parametrize("speed_deg_s", [0, 0.02, 0.3])
def test_it_is_the_plain_bank_with_uneven_times_and_errors(speed_deg_s):
    rng = np.random.default_rng(0)
    times_s, sigmas = np.cumsum(rng.uniform(0.02, 0.2, 20)), SIGMA * rng.uniform(0.5, 3, 20)
    points = np.outer(times_s, [0.6, -0.8]) * np.radians(speed_deg_s)
    points += sigmas[:, None] * rng.normal(size=(20, 2))
    (bank,), (motion,) = fitted(points[None], sigmas**2, times_s, times_s[-1] + 0.1)
    mean, variances, weights = plain_bank(points, sigmas**2, times_s, times_s[-1] + 0.1)
    # The sphere departs from the plane by the square of the 0.01 rad that is covered.
    np.testing.assert_allclose([motion.direction[::2], motion.rate[::2]], mean, atol=SIGMA / 300)
    np.testing.assert_allclose([motion.variance, motion.rate_variance], variances, rtol=1e-2)
    np.testing.assert_allclose(bank.filters["weight"], weights, atol=2e-3)


@pytest.mark.parametrize(("speed_deg_s", "rms_deg"), [(0, 0.0062), (0.1, 0.012), (1, 0.018)])
def test_thirty_dwells_leave_the_prototypes_errors(speed_deg_s, rms_deg):
    rng, runs = np.random.default_rng(1), 1000
    headings = np.radians(10) * rng.normal(size=(runs, 1)) * np.append(TIMES_S, 30 * DWELL_S)
    steps = np.radians(speed_deg_s) * np.diff(np.append(TIMES_S, 30 * DWELL_S), prepend=0)
    path = np.cumsum(steps[:, None] * np.stack([np.cos(headings), np.sin(headings)], -1), axis=1)
    points = path[:, :-1] + SIGMA * rng.normal(size=(runs, 30, 2))
    motions = fitted(points, np.full(30, SIGMA**2), TIMES_S, 30 * DWELL_S)[1]
    errors = np.linalg.norm(motions["direction"][:, ::2] - path[:, -1], axis=1)
    assert np.degrees(np.sqrt(np.mean(errors**2))) == pytest.approx(rms_deg, rel=0.12)


def test_a_measurement_that_no_filter_can_explain_starts_it_afresh():
    points = np.zeros((1, 30, 2))
    points[0, 27:] = 0.3
    (bank,), (motion,) = fitted(points, np.full(30, SIGMA**2), TIMES_S, 30 * DWELL_S)
    assert bank.measurements == 3
    np.testing.assert_allclose(motion.direction[::2], 0.3, atol=1e-9)
