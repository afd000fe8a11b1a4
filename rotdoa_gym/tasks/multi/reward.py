"""GOSPA between the tracks and the UAVs, and the reward. Angles are in radians."""

import math

import numpy as np

from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.scoring import LOST_DEG
from rotdoa_gym.physics.geometry import angle_between, load
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.assignment import Assignment, solve_assignment
from rotdoa_gym.tasks.multi.info import MultiOutcome
from rotdoa_gym.tasks.multi.simulator import MultiWorld
from rotdoa_gym.tasks.multi.state import MAX_UAVS
from rotdoa_gym.tasks.track.reward import tracking_score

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
