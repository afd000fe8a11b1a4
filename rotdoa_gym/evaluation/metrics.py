"""Figures over many episodes, with bootstrap intervals."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.compiling import Array
from rotdoa_gym.evaluation.episodes import Columns

_RESAMPLES = 2000
_BATCH_ENTRIES = 200_000


@dataclass(frozen=True)
class Metric:
    """`of(columns, counts)` is the figure for each resample, a row of counts of the episodes."""

    name: str
    label: str
    of: Callable[[Columns, Array], Array]


def _mean(name: str) -> Callable[[Columns, Array], Array]:
    return lambda columns, counts: _total(columns[name], counts) / counts.shape[1]


def _rms(name: str) -> Callable[[Columns, Array], Array]:
    return lambda columns, counts: np.sqrt(_total(columns[name] ** 2, counts) / counts.shape[1])


def _ratio(above: str, below: str, power: float = 1) -> Callable[[Columns, Array], Array]:
    return lambda columns, counts: (
        (_total(columns[above], counts) / _total(columns[below], counts)) ** power
    )


def _total(values: Array, counts: Array) -> Array:
    # Not a BLAS product, whose last digit depends on the number of threads.
    return np.einsum("re,e->r", counts, values.astype(float))


def _median_error(columns: Columns, counts: Array) -> Array:
    order = np.argsort(columns["error_deg"])
    errors, reached, half = (
        columns["error_deg"][order],
        counts[:, order].cumsum(axis=1),
        counts.shape[1] / 2,
    )
    return (
        errors[np.argmax(reached >= half, axis=1)] + errors[np.argmax(reached > half, axis=1)]
    ) / 2


_RETURN = Metric("return_mean", "return", _mean("return"))
FIX_METRICS = (
    _RETURN,
    Metric("theta_rmse_deg", "θ RMSE (°)", _rms("theta_error_deg")),
    Metric("angle_rmse_deg", "angle RMSE (°)", _rms("error_deg")),
    Metric("lost_rate", "lost", _mean("lost")),
    Metric("angle_median_deg", "median error (°)", _median_error),
    Metric("bound_ratio", "bound ratio", _rms("error_over_bound")),
    Metric("time_s_mean", "time (s)", _mean("time_s")),
    Metric("rotations_mean", "rotations", _mean("rotations")),
    Metric("eigendecompositions_mean", "eigendecomp.", _mean("eigendecompositions")),
)
TRACK_METRICS = (
    _RETURN,
    Metric("on_target_rate", "on target", _ratio("on_target_s", "time_s")),
    Metric(
        "on_target_rmse_deg",
        "RMSE on target (°)",
        _ratio("on_target_square_error_deg2_s", "on_target_s", 0.5),
    ),
    Metric("first_find_s_mean", "first find (s)", _mean("first_find_s")),
    Metric("refind_s_mean", "find again (s)", _ratio("refind_s", "blockages")),
)
LABELS = {metric.name: metric.label for metric in FIX_METRICS + TRACK_METRICS}


def metrics_for(columns: Columns) -> Sequence[Metric]:
    return FIX_METRICS if "lost" in columns else TRACK_METRICS


def _values(columns: Columns, reference: Columns | None, counts: Array) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        values = np.array([metric.of(columns, counts) for metric in metrics_for(columns)])
    return values if reference is None else values - _values(reference, None, counts)


def _plain(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def figures(columns: Columns, reference: Columns | None = None) -> dict[str, float | None]:
    """Each metric, or with a `reference` on the same episodes, its difference from that one's.

    A figure is None where no episode defines it.
    """
    values = _values(columns, reference, np.ones((1, len(columns["seed"]))))[:, 0]
    return {
        metric.name: _plain(value)
        for metric, value in zip(metrics_for(columns), values, strict=True)
    }


def intervals(columns: Columns, reference: Columns | None = None) -> dict[str, list[float | None]]:
    """The 95% percentile-bootstrap interval of each of `figures`."""
    from scipy import stats  # Slow to import, and training's validation does without it.

    episodes, metrics = len(columns["seed"]), metrics_for(columns)
    if episodes < 2:
        return {metric.name: [None, None] for metric in metrics}

    def statistic(drawn: Array, axis: int) -> Array:
        counts = [np.bincount(row.astype(int), minlength=episodes) for row in np.atleast_2d(drawn)]
        return _values(columns, reference, np.array(counts, float)).reshape(-1, *drawn.shape[:-1])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A figure that never varies has a degenerate interval.
        draws = stats.bootstrap(
            (np.arange(episodes),),
            statistic,
            n_resamples=_RESAMPLES,
            batch=max(_BATCH_ENTRIES // episodes, 1),
            method="percentile",
            rng=np.random.default_rng(0),
        ).bootstrap_distribution
        ends = np.nanpercentile(draws, [2.5, 97.5], axis=1).T
    result = {
        metric.name: list(map(_plain, pair)) for metric, pair in zip(metrics, ends, strict=True)
    }
    if reference is None and "lost" in columns:
        # The bootstrap would call a rate of zero certain.
        exact = stats.binomtest(int(columns["lost"].sum()), episodes).proportion_ci()
        result["lost_rate"] = list(map(_plain, exact))
    return result
