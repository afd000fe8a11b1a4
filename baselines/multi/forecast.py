"""What a path of the gimbal is expected to earn, by the tracks' own filters.

It all lives in this file, since Numba's cache notices a change to no other file outside
`rotdoa_gym`. Angles are in radians, and directions are in a frame that has the present α at 0.
"""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, lean_kernel, record_type, rule
from rotdoa_gym.physics.geometry import VECTOR, Vector, dot, load, normal_of
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.sensing.tracker import ACCELERATION_DENSITY
from rotdoa_gym.tasks.multi.observation import SECTORS
from rotdoa_gym.tasks.multi.reward import CUT_OFF

GAIN_POINTS = 201
MODEL = record_type(
    gains=(np.float64, GAIN_POINTS),  # Evenly over the cosine off boresight, from −1 to 1
    sectors=(np.float64, (SECTORS, 3)),
    stride_s=float,  # From one pose of a path to the next
    stride_dwells=float,
    unit_bound=float,  # One dwell's on each axis, for a received SNR of 1
    unit_significance=float,  # Likewise
    floor_share=float,
    error_scale=float,
    least_score=float,
    search_rate=float,
)
_TRACK = record_type(
    direction=VECTOR,
    snr=float,
    weight=float,
    angle_variance=float,
    covariance=float,
    rate_variance=float,
)
BELIEF = record_type(
    count=int,
    tracks=(_TRACK, MAX_TRACKS),
    jammer=VECTOR,
    jammer_snr=float,
    unfound=(np.float64, SECTORS),  # What finding each sector's UAVs would be worth
)


@rule
def _gain(model: Record, normal: Vector, direction: Array) -> float:
    place = (dot(normal, load(direction)) + 1) * (GAIN_POINTS - 1) / 2
    return model.gains[int(place + 0.5) if place > 0 else 0]  # NaN must be no index.


@rule
def _track_value(model: Record, track: Record, poses: Array, weights: Array) -> float:
    """Run the filter's covariance along the poses, and sum the score of the error it expects."""
    angle, shared, rate = track.angle_variance, track.covariance, track.rate_variance
    span_s, noise = model.stride_s, ACCELERATION_DENSITY * model.stride_s
    bound = model.unit_bound / (track.snr * model.gains[-1])
    total, worthless = 0.0, math.log1p(CUT_OFF * CUT_OFF / (2 * bound))
    for step in range(len(weights)):
        angle += span_s * (2 * shared + span_s * (rate + noise / 3))
        shared, rate = shared + span_s * (rate + noise / 2), rate + noise
        snr = track.snr * _gain(model, load(poses[step]), track.direction) * poses[step, 3]
        chance = min((snr * model.unit_significance - 3) / 3, 1.0)
        if chance > 0:
            share = chance / (angle + model.unit_bound / (snr * model.stride_dwells))
            rate -= share * shared * shared
            angle, shared = angle - share * angle * angle, shared - share * angle * shared
        score = 1 - math.log(1 + model.error_scale * angle / bound) / worthless
        total += weights[step] * max(score, model.least_score)
    return track.weight * total


@rule
def _search_value(model: Record, belief: Record, poses: Array, weights: Array) -> float:
    total, rate = 0.0, model.search_rate / model.gains[-1]
    for sector in range(SECTORS):
        left = belief.unfound[sector]
        for step in range(len(weights)):
            heard = _gain(model, load(poses[step]), model.sectors[sector]) * poses[step, 3]
            left *= max(1 - rate * heard, 0.0)
            total -= weights[step] * left
    return total


@lean_kernel
def forecast(
    models: Array, beliefs: Array, paths: Array, weights: Array, poses: Array, values: Array
) -> None:
    """Fill `values[lane, path]`. `paths` is [lane, path, step] of (α, β).

    `poses` is room for each step's normal, and its sensitivity under the jammer.
    """
    model = models[0]
    for lane in range(len(beliefs)):
        belief = beliefs[lane]
        for path in range(paths.shape[1]):
            for step in range(len(weights)):
                normal = normal_of(paths[lane, path, step, 0], paths[lane, path, step, 1])
                rise = model.floor_share * belief.jammer_snr * _gain(model, normal, belief.jammer)
                poses[step, 0], poses[step, 1], poses[step, 2] = normal
                poses[step, 3] = 1 / (1 + rise)
            values[lane, path] = _search_value(model, belief, poses, weights)
            for index in range(belief.count):
                values[lane, path] += _track_value(model, belief.tracks[index], poses, weights)
