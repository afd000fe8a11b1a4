"""A constant-rate Kalman filter on a direction.

The state is a unit vector and its rate, which is tangent to the sphere. Both tangent axes share
one 2 × 2 covariance of (angle, rate), so the filter has no pole.
"""

import math
from typing import TypeAlias

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record
from rotdoa_gym.physics.geometry import (
    StoredVector,
    Vector,
    add_scaled,
    angle_between,
    dot,
    load,
    mirrored,
    normalised,
    store,
    to_global,
)
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.peak import Peak

COAST_S = 2.0  # A track is lost after this long with no detection.
GATED_SIGNIFICANCE = 4.0  # Enough near the prediction, where noise has one beam to try, not all
ACCELERATION_DENSITY = math.radians(2) ** 2  # rad²/s³
_INITIAL_RATE_VARIANCE = math.radians(10) ** 2
GATE_SIGMAS = 4.0
_GATE_MARGIN = math.radians(2)  # For manoeuvres and hardware errors that the variances leave out


class RateFilter(Record):
    direction: StoredVector
    rate: StoredVector  # In rad/s
    angle_variance: float  # These three are each axis's covariance of (angle, rate).
    covariance: float
    rate_variance: float


class Track(RateFilter):
    has_estimate: bool
    locked: bool  # It has been detected lately, and is still predicted.
    detected: bool  # In the last dwell
    unseen_s: float
    last_seen: StoredVector  # The direction at the last detection


# The angle's variance, its covariance with the rate, and the rate's variance
Covariance: TypeAlias = tuple[float, float, float]


@jitable
def predicted_covariance(before: Covariance, step_s: float, density: float) -> Covariance:
    """The covariance `step_s` later, under white noise of this `density` in the acceleration."""
    angle, cross, rate = before
    noise = density * step_s
    angle += step_s * (2 * cross + step_s * (rate + noise / 3))
    cross += step_s * (rate + noise / 2)
    return angle, cross, rate + noise


@jitable
def kalman_gains(before: Covariance, variance: float) -> tuple[float, float]:
    """The gains of the angle and of the rate, for a measured angle of this `variance`."""
    angle, cross, _ = before
    return angle / (angle + variance), cross / (angle + variance)


@jitable
def corrected_covariance(before: Covariance, variance: float) -> Covariance:
    """The covariance after a measured angle of this `variance`."""
    _, cross, rate = before
    angle_gain, rate_gain = kalman_gains(before, variance)
    return angle_gain * variance, rate_gain * variance, rate - rate_gain * cross


@jitable
def covariance_of(track: RateFilter) -> Covariance:
    return track.angle_variance, track.covariance, track.rate_variance


@jitable
def set_covariance(track: RateFilter, covariance: Covariance) -> None:
    track.angle_variance, track.covariance, track.rate_variance = covariance


@jitable
def set_state(track: RateFilter, direction: Vector, rate: Vector) -> None:
    """Store a direction at unit length, and the part of its rate that is tangent to the sphere."""
    direction = normalised(direction)
    store(track.direction, direction)
    store(track.rate, add_scaled(rate, -dot(rate, direction), direction))


@jitable
def predict(track: Track, step_s: float, coast_s: float = COAST_S) -> None:
    """The Kalman prediction over `step_s`. A track undetected for `coast_s` is lost, and stops."""
    track.detected = False
    track.unseen_s += step_s
    track.locked = track.locked and track.unseen_s <= coast_s
    if not track.locked:
        store(track.rate, (0.0, 0.0, 0.0))
        return
    rate = load(track.rate)
    set_state(track, add_scaled(load(track.direction), step_s, rate), rate)
    set_covariance(track, predicted_covariance(covariance_of(track), step_s, ACCELERATION_DENSITY))


@jitable
def correct(track: RateFilter, measured: Vector, variance: float) -> None:
    """The Kalman update, for a measurement of this `variance` on each axis."""
    direction = load(track.direction)
    innovation = add_scaled(measured, -1.0, direction)
    angle_gain, rate_gain = kalman_gains(covariance_of(track), variance)
    rate = add_scaled(load(track.rate), rate_gain, innovation)
    set_state(track, add_scaled(direction, angle_gain, innovation), rate)
    set_covariance(track, corrected_covariance(covariance_of(track), variance))


@jitable
def _mark_detected(track: Track) -> None:
    track.has_estimate = track.locked = track.detected = True
    track.unseen_s = 0.0
    store(track.last_seen, load(track.direction))


@jitable
def gate_radius(track: Track, peak: Peak) -> float:
    """The largest angle from the prediction at which a peak may be this track's."""
    return _GATE_MARGIN + GATE_SIGMAS * math.sqrt(track.angle_variance + peak.variance / 2)


@jitable
def update_with_detection(track: Track, measured: Vector, peak: Peak) -> None:
    correct(track, measured, peak.variance / 2)
    _mark_detected(track)


@jitable
def update_if_gated(track: Track, peak: Peak, alpha: float, beta: float) -> None:
    """Update the track with a peak inside its gate, on whichever side of the array that lies."""
    predicted, measured = load(track.direction), load(peak.direction)
    behind = to_global(alpha, beta, mirrored(load(peak.local)))
    if dot(behind, predicted) > dot(measured, predicted):
        measured = behind
    is_near = angle_between(measured, predicted) < gate_radius(track, peak)
    if peak.significance > GATED_SIGNIFICANCE and is_near:
        update_with_detection(track, measured, peak)


@jitable
def initiate(track: Track, direction: Vector, square_error: float) -> None:
    """Start a track with no rate, at a direction of this mean square angular error."""
    set_state(track, direction, (0.0, 0.0, 0.0))
    set_covariance(track, (square_error / 2, 0.0, _INITIAL_RATE_VARIANCE))
    _mark_detected(track)


@jitable
def acquire(track: Track, peak: Peak, beams: float) -> None:
    """Start the track afresh from a peak, if that passes the detection threshold."""
    if peak.significance > detection_threshold(beams):
        initiate(track, load(peak.direction), peak.variance)
