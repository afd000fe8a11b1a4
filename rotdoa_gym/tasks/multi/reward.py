"""Tracks against the truth: GOSPA, and what they are worth. Angles are in radians."""

import math

from rotdoa_gym.compiled.jit import Array, Record, rule
from rotdoa_gym.envs.scoring import LOST_DEG
from rotdoa_gym.physics.geometry import angle_between, load, normal_of, store
from rotdoa_gym.sensing.assignment import assign
from rotdoa_gym.sensing.association import MAX_TRACKS, is_confirmed
from rotdoa_gym.tasks.multi.state import MAX_UAVS
from rotdoa_gym.tasks.track.reward import tracking_score

CUT_OFF = math.radians(LOST_DEG)
FALSE_TRACK_COST = 0.5
_ABSENT = (0.0, 0.0, 0.0)


@rule
def gospa(directions: Array, estimates: Array, pairing: Record) -> float:
    """Rahmathullah, García-Fernández and Svensson's metric, with p = 2 and α = 2.

    It leaves in `pairing.row_of` the estimate of each direction, or −1.
    """
    for row in range(len(estimates)):
        for column in range(len(directions)):
            error = angle_between(load(estimates[row]), load(directions[column]))
            pairing.costs[row, column] = error * error - CUT_OFF * CUT_OFF
    assign(pairing, len(estimates), len(directions))
    squares, unpaired = 0.0, len(estimates) + len(directions)
    for column in range(len(directions)):
        row = pairing.row_of[column]
        if row >= 0:
            squares += pairing.costs[row, column] + CUT_OFF * CUT_OFF
            unpaired -= 2
    return math.sqrt(squares + unpaired * CUT_OFF * CUT_OFF / 2)


@rule
def report(world: Record, receiver: Record, outcome: Record) -> None:
    """Fill in the info that needs no pairing."""
    outcome.uavs, outcome.tracks = world.uavs, 0
    for index in range(MAX_UAVS):
        uav = world.sources[index]
        store(outcome.directions[index], load(uav.direction) if uav.present else _ABSENT)
        outcome.snr_db[index] = uav.snr_db if uav.present else 0.0
        outcome.blocked[index] = uav.present and uav.blocked
    for place in range(MAX_TRACKS):
        store(outcome.estimates[place], _ABSENT)
        target, outcome.track_numbers[place] = receiver.targets[place], 0
        if is_confirmed(target):
            store(outcome.estimates[outcome.tracks], load(target.track.direction))
            outcome.track_numbers[outcome.tracks] = target.number
            outcome.tracks += 1
    jammer = world.sources[MAX_UAVS]
    store(outcome.jammer_direction, load(jammer.direction) if jammer.present else _ABSENT)
    store(outcome.jammer_estimate, load(receiver.jammer.direction))
    store(outcome.boresight, normal_of(receiver.alpha, receiver.beta))
    outcome.floor_db, outcome.elapsed_s = 10 * math.log10(receiver.floor), receiver.elapsed_s
    outcome.dwells, outcome.rotations = receiver.dwells, receiver.rotations


@rule
def pay(rig: Record, world: Record, outcome: Record, pairing: Record, span_s: float) -> None:
    """Score what `report` gave, and add `span_s` of it to the reward."""
    directions, estimates = outcome.directions[: world.uavs], outcome.estimates[: outcome.tracks]
    outcome.gospa_deg = math.degrees(gospa(directions, estimates, pairing))
    outcome.false_tracks, share_s = outcome.tracks, span_s / max(world.uavs, 1)
    for index in range(MAX_UAVS):
        row = pairing.row_of[index] if index < world.uavs else -1
        error, score = CUT_OFF if index < world.uavs else 0.0, 0.0
        if row >= 0:
            error = angle_between(load(estimates[row]), load(directions[index]))
            snr = 10 ** (world.sources[index].clear_snr_db / 10)
            score = tracking_score(rig, error, snr, CUT_OFF)
            outcome.false_tracks -= 1
        outcome.on_target[index], outcome.errors_deg[index] = row >= 0, math.degrees(error)
        outcome.scores[index] = score
        outcome.reward_accuracy += share_s * score
    outcome.reward_false_tracks -= share_s * FALSE_TRACK_COST * outcome.false_tracks
    outcome.reward = outcome.reward_accuracy + outcome.reward_false_tracks
