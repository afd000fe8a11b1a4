"""Figures over many episodes, with bootstrap intervals."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import DIFFERENCE, TRAINING_SEED, Columns, Metric
from rotdoa_gym.files import Json

_RESAMPLES = 2000
_BATCH_ENTRIES = 200_000
_VALUE_KEYS = ("value", "second_value")
_OPTIONAL_KEYS = ("scored", "training_seeds", "declared")

SweptValue: TypeAlias = float | str
# By a metric's name. None stands where no episode defines it.
Figures: TypeAlias = dict[str, float | None]
Intervals: TypeAlias = dict[str, list[float | None]]


@dataclass(frozen=True)
class Summary:
    """Each metric's value, with its 95% interval."""

    figures: Figures
    ci95: Intervals

    def as_json(self) -> Json:
        return {**self.figures, "ci95": self.ci95}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls({name: stored[name] for name in stored["ci95"]}, stored["ci95"])

    def with_blanks(self, names: Iterable[str]) -> "Summary":
        """The same summary with all these figures. Any that it lacked are None."""
        figures = {name: self.figures.get(name) for name in names}
        return Summary(figures, {name: self.ci95.get(name, [None, None]) for name in figures})

    def cells(self, names: Sequence[str] = (), prefix: str = "") -> Figures:
        """Flatten these figures, or all, with the ends of their intervals, for a row of CSV."""
        return {
            f"{prefix}{name}{end}": value
            for name in names or self.figures
            for end, value in zip(
                ("", "_low", "_high"), (self.figures[name], *self.ci95[name]), strict=True
            )
        }


@dataclass(frozen=True)
class Result:
    """One policy's figures, and their paired differences from the reference policy's."""

    policy: str
    episodes: int
    summary: Summary
    difference: Summary
    values: tuple[SweptValue, ...] = ()  # In a sweep, of its one or two arguments
    scored: str = ""  # For a user's id, what its own code changes
    training_seeds: dict[str, float] = field(default_factory=dict)  # The return of each pooled run
    declared: Json = field(default_factory=dict)  # What a user's policy says of its training

    def with_blanks(self, names: Sequence[str]) -> Self:
        summary, difference = (each.with_blanks(names) for each in (self.summary, self.difference))
        return replace(self, summary=summary, difference=difference)

    def _heading(self) -> Json:
        swept: Json = dict(zip(_VALUE_KEYS, self.values, strict=False))
        return swept | {"policy": self.policy, "episodes": self.episodes}

    def as_json(self) -> Json:
        stored = self._heading() | self.summary.as_json() | {DIFFERENCE: self.difference.as_json()}
        if self.training_seeds:
            stored["training_seeds"] = self.training_seeds
        if self.declared:
            stored["declared"] = self.declared
        return stored

    def cells(self) -> Json:
        return self._heading() | self.summary.cells() | self.difference.cells(prefix="difference_")

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        summary, difference = Summary.from_json(stored), Summary.from_json(stored[DIFFERENCE])
        values = tuple(stored[key] for key in _VALUE_KEYS if key in stored)
        optional = {key: stored[key] for key in _OPTIONAL_KEYS if key in stored}
        return cls(stored["policy"], stored["episodes"], summary, difference, values, **optional)


def _runs_and_episodes(columns: Columns) -> tuple[int, int]:
    runs = len(np.unique(columns[TRAINING_SEED])) if TRAINING_SEED in columns else 1
    return runs, len(columns["seed"]) // runs


def _values(
    metrics: Sequence[Metric],
    columns: Columns,
    reference: Columns | None,
    run_counts: Array,
    episode_counts: Array,
) -> Array:
    """Each metric in each resample, which takes every run and every episode so many times."""
    counts = (run_counts[:, :, None] * episode_counts[:, None, :]).reshape(len(run_counts), -1)
    with np.errstate(invalid="ignore", divide="ignore"):
        values = np.array([metric.of(columns, counts) for metric in metrics])
        if reference is not None:
            values -= [metric.of(reference, episode_counts) for metric in metrics]
    return values


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def figures(
    metrics: Sequence[Metric], columns: Columns, reference: Columns | None = None
) -> Figures:
    """Compute each metric or, with a `reference` on the same episodes, its paired difference."""
    runs, episodes = _runs_and_episodes(columns)
    values = _values(metrics, columns, reference, np.ones((1, runs)), np.ones((1, episodes)))[:, 0]
    return {
        metric.name: _finite_or_none(value) for metric, value in zip(metrics, values, strict=True)
    }


def intervals(
    metrics: Sequence[Metric], columns: Columns, reference: Columns | None = None
) -> Intervals:
    """The 95% percentile-bootstrap interval of each of `figures`.

    Where the columns pool several training runs, each resample draws the runs anew too.
    """
    from scipy import stats  # Slow to import, and training's validation does without it.

    runs, episodes = _runs_and_episodes(columns)
    run_generator = np.random.default_rng(1)
    if episodes < 2:
        return {metric.name: [None, None] for metric in metrics}

    def statistic(drawn: Array, axis: int) -> Array:
        rows = np.atleast_2d(drawn).astype(int)
        places = rows + episodes * np.arange(len(rows))[:, None]
        counts = np.bincount(places.ravel(), minlength=rows.size).reshape(rows.shape)
        run_counts = run_generator.multinomial(runs, np.full(runs, 1 / runs), len(rows))
        values = _values(metrics, columns, reference, run_counts, counts.astype(float))
        return values.reshape(-1, *drawn.shape[:-1])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A figure that never varies has a degenerate interval.
        draws = stats.bootstrap(
            (np.arange(episodes),),
            statistic,
            n_resamples=_RESAMPLES,
            batch=max(_BATCH_ENTRIES // (runs * episodes), 1),
            method="percentile",
            rng=np.random.default_rng(0),
        ).bootstrap_distribution
        ends = np.nanpercentile(draws, [2.5, 97.5], axis=1).T
    for metric, pair in zip(metrics, ends, strict=True):
        if reference is None and metric.rare_event:  # The bootstrap calls a rate of zero certain.
            count = int(columns[metric.rare_event].sum())
            low, high = stats.binomtest(count, runs * episodes).proportion_ci()
            pair[:] = (low, high) if runs == 1 else (min(low, pair[0]), max(high, pair[1]))
    return {
        metric.name: list(map(_finite_or_none, pair))
        for metric, pair in zip(metrics, ends, strict=True)
    }


def returns_by_training_seed(columns: Columns) -> dict[str, float]:
    """Each pooled run's mean return, under its seed. It is empty for a single policy."""
    seeds = columns.get(TRAINING_SEED, np.zeros(0))
    return {str(seed): float(columns["return"][seeds == seed].mean()) for seed in np.unique(seeds)}


def summarise(
    metrics: Sequence[Metric], columns: Columns, reference: Columns | None = None
) -> Summary:
    return Summary(figures(metrics, columns, reference), intervals(metrics, columns, reference))
