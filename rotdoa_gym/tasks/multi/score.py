"""Scoring a dwell of several UAVs against the truth: the info, GOSPA and the reward.

Angles are in radians, and tables are padded with zeros. A step's reward is that of its dwells.
"""

import math
from typing import Annotated

import numpy as np

from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Booleans, Floats, Integers
from rotdoa_gym.envs.outcome import Outcome
from rotdoa_gym.envs.scoring import LOST_DEG
from rotdoa_gym.physics.geometry import ZERO, StoredVector, angle_between, array_normal, load, store
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.assignment import MAX_PEAKS, Assignment, solve_assignment
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.tasks.multi.simulator import MultiWorld, MultiWorldLane
from rotdoa_gym.tasks.multi.state import MAX_UAVS, MultiReceiver
from rotdoa_gym.tasks.track.link import is_over
from rotdoa_gym.tasks.track.score import tracking_score


class MultiOutcome(Outcome):
    """The manual explains each key."""

    directions: Annotated[Floats, (MAX_UAVS, 3)]
    estimates: Annotated[Floats, (MAX_TRACKS, 3)]
    track_numbers: Annotated[Integers, MAX_TRACKS]
    uav_numbers: Annotated[Integers, MAX_UAVS]
    detections: int
    detection_directions: Annotated[Floats, (MAX_PEAKS, 3)]
    detection_errors_deg: Annotated[Floats, MAX_PEAKS]
    detection_snr_db: Annotated[Floats, MAX_PEAKS]
    detection_margins: Annotated[Floats, MAX_PEAKS]
    jammer_direction: StoredVector
    jammer_estimate: StoredVector
    boresight: StoredVector
    uavs: int
    tracks: int
    false_tracks: int
    gospa_deg: float
    on_target: Annotated[Booleans, MAX_UAVS]
    errors_deg: Annotated[Floats, MAX_UAVS]
    scores: Annotated[Floats, MAX_UAVS]
    snr_db: Annotated[Floats, MAX_UAVS]
    blocked: Annotated[Booleans, MAX_UAVS]
    floor_db: float
    elapsed_s: float
    dwells: int
    rotations: int
    reward_accuracy: float
    reward_false_tracks: float
    reward_gospa: float


@jitable
def _fill_detections(receiver: MultiReceiver, outcome: MultiOutcome) -> None:
    outcome.detections = receiver.detection_count
    for row in range(receiver.detection_count):
        detection = receiver.reported_detections[row]
        store(outcome.detection_directions[row], load(detection.direction))
        outcome.detection_errors_deg[row] = detection.error_deg
        outcome.detection_snr_db[row] = detection.snr_db
        outcome.detection_margins[row] = detection.margin
    for row in range(receiver.detection_count, MAX_PEAKS):
        store(outcome.detection_directions[row], ZERO)
        outcome.detection_errors_deg[row] = outcome.detection_snr_db[row] = 0.0
        outcome.detection_margins[row] = 0.0


@jitable
def _fill_uavs(world: MultiWorld, outcome: MultiOutcome) -> None:
    outcome.uavs = 0
    for index in range(MAX_UAVS):
        store(outcome.directions[index], ZERO)
        outcome.snr_db[index], outcome.blocked[index], outcome.uav_numbers[index] = 0.0, False, 0
        uav, row = world.sources[index], outcome.uavs
        if uav.present:
            store(outcome.directions[row], load(uav.direction))
            outcome.snr_db[row], outcome.blocked[row] = uav.snr_db, uav.blocked
            outcome.uav_numbers[row] = uav.number
            outcome.uavs += 1


@jitable
def fill_multi_info(world: MultiWorld, receiver: MultiReceiver, outcome: MultiOutcome) -> None:
    """Fill in the UAVs, the detections, the tracks, the jammer and the totals."""
    _fill_uavs(world, outcome)
    _fill_detections(receiver, outcome)
    outcome.tracks = receiver.track_count
    for row in range(MAX_TRACKS):
        track, is_used = receiver.tracks[row], row < receiver.track_count
        store(outcome.estimates[row], load(track.direction) if is_used else ZERO)
        outcome.track_numbers[row] = track.number if is_used else 0
    jammer = world.sources[MAX_UAVS]
    store(outcome.jammer_direction, load(jammer.direction) if jammer.present else ZERO)
    store(outcome.jammer_estimate, load(receiver.jammer.direction))
    store(outcome.boresight, array_normal(receiver.alpha, receiver.beta))
    outcome.floor_db = 10 * math.log10(receiver.noise_floor)
    outcome.elapsed_s = receiver.elapsed_s
    outcome.dwells, outcome.rotations = receiver.dwells, receiver.rotations


CUT_OFF = math.radians(LOST_DEG)
FALSE_TRACK_COST = 0.5


@jitable
def gospa(directions: Array, estimates: Array, assignment: Assignment) -> float:
    """The GOSPA metric of Rahmathullah, García-Fernández and Svensson, with p = 2 and α = 2.

    Both arguments are rows of unit vectors. It leaves in `assignment.row_of` the estimate of each
    direction, or −1.
    """
    for row in range(len(estimates)):
        for column in range(len(directions)):
            error = angle_between(load(estimates[row]), load(directions[column]))
            assignment.costs[row, column] = error * error - CUT_OFF * CUT_OFF
    solve_assignment(assignment, len(estimates), len(directions))
    squares, unpaired = 0.0, len(estimates) + len(directions)
    for column in range(len(directions)):
        row = assignment.row_of[column]
        if row >= 0:
            squares += assignment.costs[row, column] + CUT_OFF * CUT_OFF
            unpaired -= 2
    return math.sqrt(squares + unpaired * CUT_OFF * CUT_OFF / 2)


@jitable
def gospa_score(gospa_deg: Numeric, uavs: Numeric) -> Numeric:
    """1 less GOSPA over what it would be with no tracks. An empty sky has the scale of one UAV."""
    return 1 - gospa_deg / (LOST_DEG * np.sqrt(np.maximum(uavs, 1) / 2))


@jitable
def add_rewards(rig: Rig, world: MultiWorld, outcome: MultiOutcome, span_s: float) -> None:
    """Assign the info's tracks to the UAVs, and add `span_s` of their scores to the rewards."""
    directions, estimates = outcome.directions[: world.uavs], outcome.estimates[: outcome.tracks]
    assignment = world.assignment
    outcome.gospa_deg = math.degrees(gospa(directions, estimates, assignment))
    outcome.false_tracks = outcome.tracks
    share_s = span_s / max(world.uavs, 1)
    for index in range(MAX_UAVS):
        outcome.on_target[index], outcome.scores[index] = False, 0.0
        outcome.errors_deg[index] = LOST_DEG if index < world.uavs else 0.0
    column = 0  # The info lists only the UAVs that are present.
    for index in range(MAX_UAVS):
        uav = world.sources[index]
        if uav.present and assignment.row_of[column] >= 0:
            error = angle_between(load(estimates[assignment.row_of[column]]), load(uav.direction))
            score = tracking_score(rig, error, 10 ** (uav.clear_snr_db / 10), CUT_OFF)
            outcome.on_target[column], outcome.errors_deg[column] = True, math.degrees(error)
            outcome.scores[column] = score
            outcome.reward_accuracy += share_s * score
            outcome.false_tracks -= 1
        column += uav.present
    outcome.reward_false_tracks -= share_s * FALSE_TRACK_COST * outcome.false_tracks
    outcome.reward_gospa += span_s * gospa_score(outcome.gospa_deg, world.uavs)


@jitable
def score(
    lane: MultiWorldLane, receiver: MultiReceiver, is_reset: bool, outcome: MultiOutcome
) -> None:
    rig, constants, world = lane.rig, lane.constants, lane.world
    dwells_before = world.dwells - 2  # In earlier steps and this one, without the reset's
    if is_reset or dwells_before % constants.dwells_per_step == 0:
        outcome.reward_accuracy = outcome.reward_false_tracks = outcome.reward_gospa = 0.0
    fill_multi_info(world, receiver, outcome)
    add_rewards(rig, world, outcome, 0.0 if is_reset else rig.dwell_s)
    if constants.rewards_gospa:
        outcome.reward = outcome.reward_gospa
    else:
        outcome.reward = outcome.reward_accuracy + outcome.reward_false_tracks
    outcome.truncated = not is_reset and is_over(constants, world, receiver.elapsed_s)
