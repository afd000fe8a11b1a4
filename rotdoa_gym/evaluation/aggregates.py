"""One figure over several tasks and training seeds, as Agarwal et al. (2021) define it in rliable.

`scores` is always [training seed, task].
"""

import numpy as np

from rotdoa_gym.aliases import Array

_RESAMPLES = 10_000


def interquartile_mean(scores: Array) -> Array:
    """The mean of the middle half of all the scores. Any leading axes are kept."""
    ordered = np.sort(scores.reshape(*scores.shape[:-2], -1), axis=-1)
    count = ordered.shape[-1]
    return ordered[..., count // 4 : count - count // 4].mean(axis=-1)


def stratified_resamples(scores: Array) -> Array:
    """Draw each task's runs anew with replacement, many times: [resample, training seed, task]."""
    seeds, tasks = scores.shape
    drawn = np.random.default_rng(0).integers(seeds, size=(_RESAMPLES, seeds, tasks))
    return scores[drawn, np.arange(tasks)]


def interquartile_mean_ci95(scores: Array) -> list[float]:
    means = interquartile_mean(stratified_resamples(scores))
    return list(np.percentile(means, [2.5, 97.5]).tolist())


def performance_profile(scores: Array, thresholds: Array) -> tuple[Array, Array, Array]:
    """The share of runs that score over each threshold, and the ends of its 95% interval."""
    resamples = stratified_resamples(scores)
    shares = np.array([np.mean(scores > threshold) for threshold in thresholds])
    resampled = [np.mean(resamples > threshold, axis=(1, 2)) for threshold in thresholds]
    low, high = np.percentile(resampled, [2.5, 97.5], axis=1)
    return shares, low, high
