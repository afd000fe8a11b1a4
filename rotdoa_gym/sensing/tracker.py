"""A constant-rate Kalman filter on a direction.

The state is a unit vector and its rate, which is tangent to the sphere. Both tangent axes share
one 2 × 2 covariance of (angle, rate), so the filter has no pole.
"""

import math

from rotdoa_gym.compiled.jit import Record, record_type, rule
from rotdoa_gym.physics.geometry import (
    VECTOR,
    Vector,
    add_scaled,
    angle_between,
    dot,
    load,
    mirrored,
    store,
    to_global,
    unit,
)
from rotdoa_gym.sensing.detection import sure_significance

COAST_S = 2.0  # A track is lost after this long with no detection.
GATED_SIGNIFICANCE = 4.0  # Enough near the prediction, where noise has one beam to try, not all
ACCELERATION_DENSITY = math.radians(2) ** 2  # rad²/s³
_FIRST_RATE_VARIANCE = math.radians(10) ** 2
GATE_SIGMAS = 4.0
_GATE_MARGIN = math.radians(2)  # For manoeuvres and hardware errors that the variances leave out

TRACK = record_type(
    has_estimate=bool,
    locked=bool,
    detected=bool,
    unseen_s=float,
    direction=VECTOR,
    rate=VECTOR,
    last_seen=VECTOR,
    angle_variance=float,
    covariance=float,
    rate_variance=float,
)


@rule
def _set_state(track: Record, direction: Vector, rate: Vector) -> None:
    direction = unit(direction)
    store(track.direction, direction)
    store(track.rate, add_scaled(rate, -dot(rate, direction), direction))


@rule
def predict(track: Record, step_s: float, coast_s: float = COAST_S) -> None:
    """Coast for `step_s`. A track unseen for `coast_s` is lost, and stays where it was."""
    track.detected = False
    track.unseen_s += step_s
    track.locked = track.locked and track.unseen_s <= coast_s
    if not track.locked:
        store(track.rate, (0.0, 0.0, 0.0))
        return
    rate = load(track.rate)
    _set_state(track, add_scaled(load(track.direction), step_s, rate), rate)
    noise = ACCELERATION_DENSITY * step_s
    track.angle_variance += step_s * (
        2 * track.covariance + step_s * (track.rate_variance + noise / 3)
    )
    track.covariance += step_s * (track.rate_variance + noise / 2)
    track.rate_variance += noise


@rule
def correct(track: Record, measured: Vector, variance: float) -> None:
    """The Kalman update, for a measurement of this `variance` on each axis."""
    direction = load(track.direction)
    innovation = add_scaled(measured, -1.0, direction)
    total = track.angle_variance + variance
    angle_gain, rate_gain = track.angle_variance / total, track.covariance / total
    rate = add_scaled(load(track.rate), rate_gain, innovation)
    _set_state(track, add_scaled(direction, angle_gain, innovation), rate)
    track.rate_variance -= rate_gain * track.covariance
    track.angle_variance, track.covariance = angle_gain * variance, rate_gain * variance


@rule
def _note_detection(track: Record) -> None:
    track.has_estimate = track.locked = track.detected = True
    track.unseen_s = 0.0
    store(track.last_seen, load(track.direction))


@rule
def gate(track: Record, peak: Record) -> float:
    """How far from the prediction a peak may be, and still be this track's."""
    return _GATE_MARGIN + GATE_SIGMAS * math.sqrt(track.angle_variance + peak.variance / 2)


@rule
def take_detection(track: Record, measured: Vector, peak: Record) -> None:
    correct(track, measured, peak.variance / 2)
    _note_detection(track)


@rule
def follow(track: Record, peak: Record, alpha: float, beta: float) -> None:
    """Update with a peak near the prediction, on whichever side of the array that lies."""
    predicted, measured = load(track.direction), load(peak.direction)
    behind = to_global(alpha, beta, mirrored(load(peak.local)))
    if dot(behind, predicted) > dot(measured, predicted):
        measured = behind
    is_near = angle_between(measured, predicted) < gate(track, peak)
    if peak.significance > GATED_SIGNIFICANCE and is_near:
        take_detection(track, measured, peak)


@rule
def start(track: Record, peak: Record) -> None:
    _set_state(track, load(peak.direction), (0.0, 0.0, 0.0))
    track.angle_variance, track.covariance = peak.variance / 2, 0.0
    track.rate_variance = _FIRST_RATE_VARIANCE
    _note_detection(track)


@rule
def acquire(track: Record, peak: Record, elements: int) -> None:
    """Start afresh from a peak that is surely a source."""
    if peak.significance > sure_significance(elements):
        start(track, peak)
