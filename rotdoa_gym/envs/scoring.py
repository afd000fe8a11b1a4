"""The metrics of a task's episodes, and the tables and plots that show them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array

# An estimate further off than this is lost, and a track that is nearer is on target.
LOST_DEG = 5.0
# In a table, the return's paired difference from the reference policy's.
DIFFERENCE = "difference"
# The column of a policy that pools several training runs. The episodes of each run follow in turn.
TRAINING_SEED = "training_seed"

Columns: TypeAlias = dict[str, Array]
# It is called with the count of episodes that have just been finished.
ProgressCallback: TypeAlias = Callable[[int], object] | None
# From the episodes' columns and resamples, each a row of counts of the episodes, a figure for each.
Statistic: TypeAlias = Callable[[Columns, Array], Array]


@dataclass(frozen=True)
class Metric:
    """One reported figure: its key in result files, its label, and how it is computed."""

    name: str
    label: str
    of: Statistic
    logarithmic: bool | None = False  # None leaves it to the values.
    rare_event: str | None = None  # The yes-or-no column, if the figure is its share
    bounds: tuple[str, ...] = ()  # The metrics that a sweep draws with it
    axis_label: str = ""  # In a plot, if that is not `label`


@dataclass(frozen=True)
class Timeline:
    """What plots and frames show over an episode's course. The keys are among its step's values."""

    key: str = "error_deg"
    label: str = "angular error"
    unit: str = " (°)"
    logarithmic: bool = True
    x_key: str = "elapsed_s"
    x_label: str = "time (s)"
    length_column: str = "time_s"  # Where on the x axis each episode ends
    file_name: str = "error_vs_time"


@dataclass(frozen=True)
class Scoring:
    """A task's metrics, and by name, those that each table and plot shows."""

    metrics: tuple[Metric, ...]
    reference_policy: str  # The paper's way, from which paired differences are taken
    episodes: int  # For a comparison, unless the user says
    headlines: tuple[str, ...] = ()  # Beside the return, in the one table that is printed unasked
    tables: tuple[tuple[str, ...], ...] = ()
    sweep_table: tuple[str, ...] = ()
    sweep_panels: tuple[str, ...] = ()
    curve_panels: tuple[str, ...] = ()
    sweep_figures: tuple[str, ...] = ()  # Those that a sweep also draws alone
    timeline: Timeline = Timeline()
    # An error that the field publishes, for verdicts to give beside the return
    published_metric: str | None = None

    def __getitem__(self, name: str) -> Metric:
        return {metric.name: metric for metric in self.metrics}[name]

    def for_figures(self, names: Iterable[str]) -> "Scoring":
        """The scoring of episodes that turned out to have columns or figures of these names."""
        return self


@dataclass(frozen=True)
class Oracle:
    """The figures of a receiver that is told the truth. It is a reference, and no policy."""

    description: str  # To follow "The oracle is"
    figures: dict[str, float]
    returns: Array  # Each episode's


def _total(values: Array, counts: Array) -> Array:
    """Sum `values` over each resample."""
    # Not a BLAS product, whose last digit depends on the number of threads.
    return np.einsum("re,e->r", counts, values.astype(float))


def mean(name: str) -> Statistic:
    return lambda columns, counts: _total(columns[name], counts) / counts.shape[1]


def mean_where_defined(name: str) -> Statistic:
    """The mean over the episodes that have this column, and no NaN in it."""

    def of(columns: Columns, counts: Array) -> Array:
        values = columns.get(name, np.full(counts.shape[1], np.nan))
        return _total(np.where(np.isnan(values), 0, values), counts) / _total(
            ~np.isnan(values), counts
        )

    return of


def rms(name: str) -> Statistic:
    return lambda columns, counts: np.sqrt(_total(columns[name] ** 2, counts) / counts.shape[1])


def ratio(above: str, below: str, power: float = 1) -> Statistic:
    """The statistic (Σ above / Σ below)^power, for two columns."""
    return lambda columns, counts: (
        (_total(columns[above], counts) / _total(columns[below], counts)) ** power
    )


def median(name: str) -> Statistic:
    def of(columns: Columns, counts: Array) -> Array:
        order, half = np.argsort(columns[name]), counts.shape[1] / 2
        values, reached = columns[name][order], counts[:, order].cumsum(axis=1)
        return (values[np.argmax(reached >= half, 1)] + values[np.argmax(reached > half, 1)]) / 2

    return of


RETURN = Metric("return_mean", "return", mean("return"))
