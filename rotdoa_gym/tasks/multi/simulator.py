"""The ground truth of several UAVs and a jammer, and the array's response to them."""

import math
from typing import Annotated, TypeAlias

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import scaled, unsigned_range
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Range, Records
from rotdoa_gym.compiled.streams import seed_stream, uniform, uniform_between
from rotdoa_gym.envs.lane import WorldLane
from rotdoa_gym.envs.lane_loop import SimulatorRules
from rotdoa_gym.physics.dwell import draw_wishart_sources
from rotdoa_gym.physics.flight import Knot
from rotdoa_gym.physics.geometry import store
from rotdoa_gym.physics.measurement import DwellRequest
from rotdoa_gym.physics.world import fill_array_response
from rotdoa_gym.sensing.assignment import Assignment
from rotdoa_gym.tasks.multi.state import MAX_UAVS, SOURCES, MultiConstants, MultiScene
from rotdoa_gym.tasks.track.link import (
    FlightTables,
    FlyingWorld,
    Link,
    choose_start,
    reset_link,
    step_link,
)

_FIRST_SUBSTREAM = 3  # The world has the streams before this one.


class MultiSource(Link):
    """A place for a UAV, or the jammer."""

    present: bool
    number: int  # From 1, in the order of arrival


class MultiWorld(FlyingWorld):
    uavs: int  # Present now
    mean_uavs: int
    arrivals: int  # So far, with those that were there at the start
    snr_range_db: Range  # For those still to come
    sources: Annotated[Records[MultiSource], SOURCES]
    assignment: Assignment  # Working space, to score the tracks


MultiWorldLane: TypeAlias = WorldLane[MultiConstants, MultiWorld, FlightTables]


@jitable
def _reset(lane: MultiWorldLane, scene: MultiScene) -> None:
    """Draw the UAVs and the jammer. Each has its own stream, so their count changes no other."""
    world = lane.world
    world.uavs = int(uniform_between(world.scene_stream, scene.uavs.low, scene.uavs.high + 1))
    world.mean_uavs = world.arrivals = world.uavs
    world.snr_range_db.low, world.snr_range_db.high = scene.snr_db.low, scene.snr_db.high
    choose_start(lane.constants, world, scene)
    for index in range(SOURCES):
        source = world.sources[index]
        seed_stream(source.scene_stream, world.key, _FIRST_SUBSTREAM + index)
        source.present, source.number = index < world.uavs, index + 1
        if source.present:
            reset_link(source, scene.snr_db)
    jammer = world.sources[MAX_UAVS]
    bearing = uniform_between(jammer.scene_stream, -math.pi, math.pi)
    store(jammer.direction, (math.sin(bearing), math.cos(bearing), 0.0))
    jammer.snr_db = uniform_between(jammer.scene_stream, scene.jammer_db.low, scene.jammer_db.high)
    jammer.present = not math.isnan(jammer.snr_db)


@jitable
def _come_and_go(world: MultiWorld, departure_probability: float) -> None:
    """Let UAVs leave, and fill empty places so that each is taken `mean_uavs` / 8 of the time."""
    taken = world.mean_uavs / MAX_UAVS
    departures = taken * departure_probability
    arrival_probability = departures / (1 - taken + departures)
    world.uavs = 0
    for index in range(MAX_UAVS):
        uav = world.sources[index]
        if uav.present and uniform(world.scene_stream) < departure_probability:
            uav.present = False
        if not uav.present and uniform(world.scene_stream) < arrival_probability:
            world.arrivals += 1
            uav.present, uav.number = True, world.arrivals
            reset_link(uav, world.snr_range_db)
        world.uavs += uav.present


@jitable
def _move_sources(
    constants: MultiConstants, world: MultiWorld, knots: Records[Knot], dwell_s: float
) -> None:
    """Fly each UAV on by one dwell."""
    if world.dwells and constants.departure_probability:
        _come_and_go(world, constants.departure_probability)
    for index in range(MAX_UAVS):
        if world.sources[index].present:
            own_knots = knots[constants.first_knots[index] : constants.first_knots[index + 1]]
            time_s = world.start_s + world.dwells * dwell_s
            step_link(constants, world.sources[index], own_knots, time_s, dwell_s)


@jitable
def _respond(lane: MultiWorldLane, dwell: DwellRequest) -> float:
    """Set each source's response, scaled to the noise floor that all of them raise.

    The floor is 1 + distortion_ratio × an element's mean signal power.
    """
    rig, world, errors, responses = lane.rig, lane.world, lane.element_errors, lane.responses
    _move_sources(lane.constants, world, lane.tables.knots, rig.dwell_s)
    power, elements = 0.0, len(errors)
    for index in range(SOURCES):
        source, response = world.sources[index], responses[index]
        if source.present:
            fill_array_response(rig, world, source, dwell, response)
            for i in range(elements):
                response[i] *= errors[i]
                power += response[i].real ** 2 + response[i].imag ** 2
    noise_floor = 1 + lane.constants.distortion_ratio * power / elements
    for index in range(SOURCES):
        scale = world.sources[index].present / math.sqrt(noise_floor)
        for i in unsigned_range(0, elements):
            responses[index, i] = scaled(responses[index, i], scale)
    return noise_floor


@jitable
def _sample(lane: MultiWorldLane, dwell: DwellRequest, covariance: Array, factor: Array) -> None:
    stream = lane.world.noise_stream
    draw_wishart_sources(covariance, lane.responses, lane.rig.snapshots, stream, factor)


SIMULATOR = SimulatorRules(reset=_reset, respond=_respond, sample=_sample)
