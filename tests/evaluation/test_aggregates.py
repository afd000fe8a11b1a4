import itertools

import numpy as np
import pytest
from scipy.stats import mannwhitneyu, trim_mean

from rotdoa_gym.evaluation.aggregates import (
    ci95,
    interquartile_mean,
    performance_profile,
    probability_of_improvement,
)


@pytest.mark.parametrize("shape", [(1, 1), (1, 8), (3, 8), (3, 3), (5, 7)])
def test_the_interquartile_mean_is_the_trimmed_mean_of_all_runs(shape):
    scores = np.random.default_rng(0).normal(size=shape)
    assert interquartile_mean(scores) == pytest.approx(trim_mean(scores, 0.25, axis=None))


def test_the_interval_is_that_of_every_way_to_redraw_each_tasks_runs():
    scores = np.random.default_rng(1).normal([0, 0.5, 1], size=(3, 3))
    redrawn = [itertools.product(runs, repeat=3) for runs in scores.T]
    means = trim_mean(np.reshape(list(itertools.product(*redrawn)), (-1, 9)), 0.25, axis=1)
    rank_error = 4 * np.sqrt(0.025 * 0.975 / 10_000)
    for end, share in zip(ci95(interquartile_mean, scores), (0.025, 0.975), strict=True):
        low, high = np.quantile(means, [share - rank_error, share + rank_error])
        assert low - 1e-12 <= end <= high + 1e-12


def test_differences_between_tasks_do_not_widen_the_interval():
    scores = np.tile(np.arange(8.0), (3, 1))
    assert ci95(interquartile_mean, scores) == [3.5, 3.5]


def test_a_profile_is_the_share_of_runs_over_each_threshold():
    shares, low, high = performance_profile(np.array([[0, 1], [0, 2]]), np.array([-1, 0, 1.5, 2]))
    assert shares.tolist() == [1, 0.5, 0.25, 0]
    assert (low.tolist(), high.tolist()) == ([1, 0.5, 0, 0], [1, 0.5, 0.5, 0])


def test_the_probability_of_improvement_is_the_mean_of_mann_whitneys_statistic():
    generator = np.random.default_rng(2)
    ours, theirs = generator.integers(4, size=(3, 8)), generator.integers(4, size=(5, 8))
    expected = mannwhitneyu(ours, theirs, axis=0).statistic.mean() / (3 * 5)
    assert probability_of_improvement(ours, theirs) == pytest.approx(expected)


def test_two_policies_runs_are_redrawn_apart():
    scores = np.random.default_rng(3).normal(size=(3, 8))
    low, high = ci95(probability_of_improvement, scores, scores)
    assert low < 0.4 < 0.6 < high
