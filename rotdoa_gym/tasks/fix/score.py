"""Scoring a step of a fix against the truth."""

import math

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.outcome import SingleUavOutcome, fill_info
from rotdoa_gym.physics.geometry import load, to_local
from rotdoa_gym.physics.world import beam_power
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.tasks.fix.reward import potential, spectrum_potential
from rotdoa_gym.tasks.fix.simulator import FixWorldLane
from rotdoa_gym.tasks.fix.state import FixReceiver


class FixOutcome(SingleUavOutcome):
    rate_bps_hz: float


@jitable
def _rate_bps_hz(lane: FixWorldLane, receiver: FixReceiver) -> float:
    """The link's rate with a beam towards the estimate, or 0 if there is none."""
    if not receiver.has_estimate:
        return 0.0
    local = to_local(receiver.alpha, receiver.beta, load(receiver.estimate))
    return math.log2(1 + beam_power(lane.rig, lane.responses[0], local))


@jitable
def score(lane: FixWorldLane, receiver: FixReceiver, is_reset: bool, outcome: FixOutcome) -> None:
    """Fill in the outcome. The reward is the potential's rise, less the cost of the step's time."""
    rig, constants, world = lane.rig, lane.constants, lane.world
    spent_s = receiver.elapsed_s - outcome.elapsed_s
    estimate = load(receiver.estimate)
    error = fill_info(rig, world, receiver, receiver.has_estimate, estimate, outcome)
    outcome.rate_bps_hz = _rate_bps_hz(lane, receiver)
    if constants.uses_throughput_reward:
        time_left = max(1 - receiver.elapsed_s / constants.time_limit_s, 0.0)
        new_potential = outcome.rate_bps_hz * time_left
    elif constants.uses_spectrum_reward:
        new_potential = spectrum_potential(rig, receiver.best_peak, receiver.has_estimate, estimate)
    else:
        new_potential = potential(rig, error * error, 10 ** (world.snr_db / 10))
    outcome.reward_accuracy = 0.0 if is_reset else new_potential - outcome.potential
    outcome.reward_time = 0.0 if is_reset else -constants.time_cost_per_s * spent_s
    outcome.reward = outcome.reward_accuracy + outcome.reward_time
    outcome.potential = new_potential
    outcome.detected = receiver.peak.significance > detection_threshold(rig.beams)
    outcome.terminated = receiver.has_stopped or receiver.elapsed_s >= constants.time_limit_s
