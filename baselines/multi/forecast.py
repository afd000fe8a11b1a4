"""The expected reward of a path of the gimbal, from the tracks' Kalman covariances.

Angles are in radians, and directions are in a frame that has the present α at 0.
"""

import math
from typing import Annotated

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable, no_alloc_kernel
from rotdoa_gym.compiled.records import Floats, Record, Records
from rotdoa_gym.physics.geometry import StoredVector, Vector, array_normal, dot, load, store
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.sensing.tracker import (
    ACCELERATION_DENSITY,
    corrected_covariance,
    predicted_covariance,
)
from rotdoa_gym.tasks.multi.detection import MIN_COSINE
from rotdoa_gym.tasks.multi.observation import SECTORS
from rotdoa_gym.tasks.multi.score import CUT_OFF

GAIN_POINTS = 201


class Model(Record):
    """What the planner knows of the station, and the weights of its forecast."""

    gains: Annotated[Floats, GAIN_POINTS]  # Evenly over the cosine off boresight, from −1 to 1
    sectors: Annotated[Floats, (SECTORS, 3)]  # The direction in which each is searched
    stride_s: float  # From one pose of a path to the next
    stride_dwells: float
    unit_bound: float  # One dwell's on each axis, for a received SNR of 1
    unit_significance: float  # Likewise
    distortion_ratio: float
    error_scale: float  # These three are from the planner's tuning.
    min_score: float
    search_rate: float


class PlannedPose(Record):
    normal: StoredVector
    sensitivity: float  # 1 over the noise floor there


class BelievedTrack(Record):
    direction: StoredVector
    snr: float  # At an isotropic element, as a ratio
    weight: float  # Of its score
    angle_variance: float  # As in the tracker's `Track`
    covariance: float
    rate_variance: float


class Belief(Record):
    """What one lane's observation says of the sky."""

    count: int
    tracks: Annotated[Records[BelievedTrack], MAX_TRACKS]
    jammer: StoredVector
    jammer_snr: float
    search_value: Annotated[Floats, SECTORS]  # What finding each sector's UAVs would be worth


@jitable
def _gain(model: Model, normal: Vector, direction: Array) -> float:
    """Look up the element's gain towards `direction`, when it faces `normal`."""
    place = (dot(normal, load(direction)) + 1) * (GAIN_POINTS - 1) / 2
    return model.gains[int(place + 0.5) if place > 0 else 0]  # NaN must be no index.


@jitable
def _track_value(
    model: Model, track: BelievedTrack, poses: Records[PlannedPose], weights: Array
) -> float:
    """Propagate a track's covariance along the poses, and sum the scores of its expected errors."""
    angle, cross, rate = track.angle_variance, track.covariance, track.rate_variance
    bound = model.unit_bound / (track.snr * model.gains[-1])
    total, log_cut_off = 0.0, math.log1p(CUT_OFF * CUT_OFF / (2 * bound))
    for step in range(len(weights)):
        angle, cross, rate = predicted_covariance(
            (angle, cross, rate), model.stride_s, ACCELERATION_DENSITY
        )
        pose = poses[step]
        snr = track.snr * _gain(model, load(pose.normal), track.direction) * pose.sensitivity
        detection_probability = min((snr * model.unit_significance - 3) / 3, 1.0)
        is_in_view = abs(dot(load(pose.normal), load(track.direction))) > MIN_COSINE
        if detection_probability > 0 and is_in_view:
            variance = model.unit_bound / (snr * model.stride_dwells)
            if_detected = corrected_covariance((angle, cross, rate), variance)
            angle += detection_probability * (if_detected[0] - angle)
            cross += detection_probability * (if_detected[1] - cross)
            rate += detection_probability * (if_detected[2] - rate)
        score = 1 - math.log(1 + model.error_scale * angle / bound) / log_cut_off
        total += weights[step] * max(score, model.min_score)
    return track.weight * total


@jitable
def _search_value(
    model: Model, belief: Belief, poses: Records[PlannedPose], weights: Array
) -> float:
    """The value of searching along the poses: less the worth of the sectors left unsearched."""
    total, rate = 0.0, model.search_rate / model.gains[-1]
    for sector in range(SECTORS):
        remaining = belief.search_value[sector]
        for step in range(len(weights)):
            pose = poses[step]
            sensitivity = _gain(model, load(pose.normal), model.sectors[sector]) * pose.sensitivity
            remaining *= max(1 - rate * sensitivity, 0.0)
            total -= weights[step] * remaining
    return total


@no_alloc_kernel
def forecast(
    models: Records[Model],
    beliefs: Records[Belief],
    paths: Array,
    weights: Array,
    poses: Records[PlannedPose],
    values: Array,
) -> None:
    """Put each path's expected reward in `values[lane, path]`.

    `paths` is [lane, path, step] of (α, β), and `poses` is working space.
    """
    model = models[0]
    for lane in range(len(beliefs)):
        belief = beliefs[lane]
        for path in range(paths.shape[1]):
            for step in range(len(weights)):
                normal = array_normal(paths[lane, path, step, 0], paths[lane, path, step, 1])
                rise = (
                    model.distortion_ratio * belief.jammer_snr * _gain(model, normal, belief.jammer)
                )
                store(poses[step].normal, normal)
                poses[step].sensitivity = 1 / (1 + rise)
            values[lane, path] = _search_value(model, belief, poses, weights)
            for index in range(belief.count):
                values[lane, path] += _track_value(model, belief.tracks[index], poses, weights)
