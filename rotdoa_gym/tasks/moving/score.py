"""A fix's score, with the UAV's true speed in the info."""

import math

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.tasks.fix import score as fix
from rotdoa_gym.tasks.fix.simulator import FixWorldLane
from rotdoa_gym.tasks.moving.receiver import MovingReceiver


class MovingOutcome(fix.FixOutcome):
    drift_deg_s: float


@jitable
def score(
    lane: FixWorldLane, receiver: MovingReceiver, is_reset: bool, outcome: MovingOutcome
) -> None:
    fix.score(lane, receiver, is_reset, outcome)
    outcome.drift_deg_s = math.degrees(lane.world.drift.speed)
