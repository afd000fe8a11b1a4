"""One figure over several tasks and training seeds, as Agarwal et al. (2021) define it in rliable.

`scores` is always [training seed, task].
"""

from collections.abc import Callable

import numpy as np

from rotdoa_gym.aliases import Array

_RESAMPLES = 10_000


def interquartile_mean(scores: Array) -> Array:
    """The mean of the middle half of all the scores. Any leading axes are kept."""
    ordered = np.sort(scores.reshape(*scores.shape[:-2], -1), axis=-1)
    count = ordered.shape[-1]
    return ordered[..., count // 4 : count - count // 4].mean(axis=-1)


def mean_score(scores: Array) -> Array:
    return scores.mean(axis=(-2, -1))


def optimality_gap(scores: Array) -> Array:
    """The mean shortfall from a score of 1. A score over 1 makes up for no other."""
    return mean_score(np.maximum(1 - scores, 0))


def probability_of_improvement(scores: Array, others: Array) -> Array:
    """The chance that a run outscores one of the others on a random task. A tie counts half."""
    leads = scores[..., :, None, :] - others[..., None, :, :]
    return (np.sign(leads).mean(axis=(-3, -2, -1)) + 1) / 2


def stratified_resamples(scores: Array, stream: int = 0) -> Array:
    """Draw each task's runs anew with replacement, many times: [resample, training seed, task]."""
    seeds, tasks = scores.shape
    drawn = np.random.default_rng(stream).integers(seeds, size=(_RESAMPLES, seeds, tasks))
    return scores[drawn, np.arange(tasks)]


def ci95(aggregate: Callable[..., Array], *scores: Array) -> list[float]:
    """The 95% interval of an aggregate of one policy's scores, or of several drawn apart."""
    values = aggregate(*(stratified_resamples(each, place) for place, each in enumerate(scores)))
    return list(np.percentile(values, [2.5, 97.5]).tolist())


def performance_profile(scores: Array, thresholds: Array) -> tuple[Array, Array, Array]:
    """The share of runs that score over each threshold, and the ends of its 95% interval."""
    resamples = stratified_resamples(scores)
    shares = np.array([np.mean(scores > threshold) for threshold in thresholds])
    resampled = [np.mean(resamples > threshold, axis=(1, 2)) for threshold in thresholds]
    low, high = np.percentile(resampled, [2.5, 97.5], axis=1)
    return shares, low, high
