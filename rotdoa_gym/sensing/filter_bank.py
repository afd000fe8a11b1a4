"""A bank of constant-rate Kalman filters on a direction, for a source whose speed is unknown.

One filter is for a source at rest, and the others for speeds v over more than four decades. Each
starts with a variance of v²/2 in rate, and has white acceleration of (0.17·v)²/2 on each axis.
Their mean, weighted by their likelihoods, is as precise as the sum of all the dwells if the source
is still, and follows it if it is not. As in `tracker`, both axes share one covariance.
"""

import math
from typing import Annotated

import numpy as np

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.physics.geometry import (
    ZERO,
    StoredVector,
    Vector,
    add_scaled,
    carried,
    dot,
    load,
    store,
)
from rotdoa_gym.sensing.tracker import (
    RateFilter,
    correct,
    covariance_of,
    predicted_covariance,
    set_covariance,
    set_state,
)

SPEEDS = np.radians([0, *np.geomspace(0.001, 30, 10)])
FILTERS = len(SPEEDS)
_LOG_PRIORS = np.log([0.5, *[0.5 / (FILTERS - 1)] * (FILTERS - 1)])
_RATE_VARIANCES = SPEEDS**2 / 2
_ACCELERATION_DENSITIES = (0.17 * SPEEDS) ** 2 / 2
# A measurement whose χ² is over this for every filter is not the source's, or the earlier were not.
_MAX_CHI_SQUARE = 40.0
_NEGLIGIBLE_LOG_WEIGHT = -60.0


class WeightedFilter(RateFilter):
    log_weight: float  # Less that of the likeliest filter
    weight: float


class FilterBank(Record):
    measurements: int  # Since it last started afresh
    time_s: float  # Of the last of those, at which the filters stand
    filters: Annotated[Records[WeightedFilter], FILTERS]


class Motion(Record):
    """The filters' weighted mean at some time. Its variances are over both axes together."""

    direction: StoredVector
    rate: StoredVector  # In rad/s
    variance: float
    rate_variance: float


@jitable
def _start(bank: FilterBank, measured: Vector, variance: float) -> None:
    bank.measurements = 0
    for index in range(FILTERS):
        each = bank.filters[index]
        store(each.direction, measured)
        store(each.rate, ZERO)
        set_covariance(each, (variance, 0.0, _RATE_VARIANCES[index]))
        each.log_weight = _LOG_PRIORS[index]


@jitable
def _predict_and_correct(
    bank: FilterBank, measured: Vector, variance: float, step_s: float
) -> float:
    """Update every filter and its likelihood, and return the least χ² of their innovations."""
    least = math.inf
    for index in range(FILTERS):
        each, density = bank.filters[index], _ACCELERATION_DENSITIES[index]
        set_state(each, add_scaled(load(each.direction), step_s, load(each.rate)), load(each.rate))
        set_covariance(each, predicted_covariance(covariance_of(each), step_s, density))
        innovation = add_scaled(measured, -1.0, load(each.direction))
        spread = each.angle_variance + variance
        chi_square = dot(innovation, innovation) / spread
        each.log_weight -= chi_square / 2 + math.log(spread)
        least = min(least, chi_square)
        correct(each, measured, variance)
    return least


@jitable
def _normalise_weights(bank: FilterBank) -> None:
    highest, total = -math.inf, 0.0
    for each in bank.filters:
        highest = max(highest, each.log_weight)
    for each in bank.filters:
        each.log_weight -= highest
        each.weight = math.exp(each.log_weight) if each.log_weight > _NEGLIGIBLE_LOG_WEIGHT else 0.0
        total += each.weight
    for each in bank.filters:
        each.weight /= total


@jitable
def update(bank: FilterBank, measured: Vector, variance: float, time_s: float) -> None:
    """Take in a direction that was measured at `time_s`, with this `variance` on each axis."""
    step_s = time_s - bank.time_s
    if not (
        bank.measurements
        and _predict_and_correct(bank, measured, variance, step_s) < _MAX_CHI_SQUARE
    ):
        _start(bank, measured, variance)
    bank.measurements, bank.time_s = bank.measurements + 1, time_s
    _normalise_weights(bank)


@jitable
def allow_for_jump(bank: FilterBank, variance: float) -> None:
    """Let the next measurements be offset from the earlier ones, by this variance on each axis."""
    for each in bank.filters:
        each.angle_variance += variance


@jitable
def fill_motion(bank: FilterBank, time_s: float, motion: Motion) -> None:
    """Carry the filters' mean on to `time_s`. Its variances hold their spread about it too."""
    step_s = time_s - bank.time_s
    direction: Vector = ZERO
    rate: Vector = ZERO
    for each in bank.filters:
        direction = add_scaled(direction, each.weight, load(each.direction))
        rate = add_scaled(rate, each.weight, load(each.rate))
    motion.variance = motion.rate_variance = 0.0
    for index in range(FILTERS):
        each, density = bank.filters[index], _ACCELERATION_DENSITIES[index]
        if each.weight:
            angle_variance, _, rate_variance = predicted_covariance(
                covariance_of(each), step_s, density
            )
            faster = add_scaled(load(each.rate), -1.0, rate)
            apart = add_scaled(add_scaled(load(each.direction), -1.0, direction), step_s, faster)
            motion.variance += each.weight * (2 * angle_variance + dot(apart, apart))
            motion.rate_variance += each.weight * (2 * rate_variance + dot(faster, faster))
    store(motion.direction, carried(direction, rate, step_s))
    store(motion.rate, rate)
