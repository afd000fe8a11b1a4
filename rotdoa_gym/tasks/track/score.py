"""The reward of tracking, and scoring a step against the truth. Errors are in radians."""

import math

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.outcome import SingleUavOutcome, fill_info
from rotdoa_gym.physics.geometry import load
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR, boresight_bound
from rotdoa_gym.tasks.track.link import is_over
from rotdoa_gym.tasks.track.simulator import TrackWorldLane
from rotdoa_gym.tasks.track.state import TrackReceiver


@jitable
def tracking_score(rig: Rig, error: float, snr: float, cut_off: float) -> float:
    """Score an error e from 1, for none, down to 0 at the `cut_off` c and beyond.

    It is 1 − ln(1 + e²/b²) / ln(1 + c²/b²), where b is one dwell's boresight bound.
    """
    bound = boresight_bound(rig, snr, 1.0)
    return max(1 - math.log1p(error * error / bound) / math.log1p(cut_off**2 / bound), 0.0)


@jitable
def score(
    lane: TrackWorldLane, receiver: TrackReceiver, is_reset: bool, outcome: SingleUavOutcome
) -> None:
    rig, world, track = lane.rig, lane.world, receiver.track
    error = fill_info(rig, world, receiver, track.has_estimate, load(track.direction), outcome)
    accuracy = tracking_score(rig, error, 10 ** (world.clear_snr_db / 10), NO_ESTIMATE_ERROR)
    outcome.reward = outcome.reward_accuracy = 0.0 if is_reset else accuracy * rig.dwell_s
    outcome.detected = track.detected
    outcome.truncated = not is_reset and is_over(lane.constants, world, receiver.elapsed_s)
