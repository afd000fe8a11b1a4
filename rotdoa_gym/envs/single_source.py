"""The parts of the simulator that the tasks with one source share."""

from typing import TypeAlias

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record
from rotdoa_gym.envs.lane import Tables, WorldLane
from rotdoa_gym.physics.dwell import add_wishart_dwell
from rotdoa_gym.physics.measurement import DwellRequest
from rotdoa_gym.physics.world import SingleSourceWorld

SingleSourceLane: TypeAlias = WorldLane[Record, SingleSourceWorld, Tables]


@jitable
def apply_element_errors(lane: SingleSourceLane) -> None:
    for i in range(len(lane.element_errors)):
        lane.responses[0, i] *= lane.element_errors[i]


@jitable
def sample(lane: SingleSourceLane, dwell: DwellRequest, covariance: Array, factor: Array) -> None:
    """Add a dwell to Y·Yᴴ, or start that afresh with it."""
    carry_weight = 1.0 if dwell.earlier_dwells else 0.0
    response, stream = lane.responses[0], lane.world.noise_stream
    add_wishart_dwell(covariance, carry_weight, response, lane.rig.snapshots, stream, factor)
