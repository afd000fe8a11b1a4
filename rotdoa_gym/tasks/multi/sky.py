"""The truth: several UAVs and a jammer, and what the front end makes of them."""

import math

from rotdoa_gym.compiled.jit import Array, Numeric, Record, rule
from rotdoa_gym.compiled.streams import between, seed_stream
from rotdoa_gym.physics.geometry import store
from rotdoa_gym.physics.world import respond
from rotdoa_gym.tasks.multi.state import MAX_UAVS, SOURCES
from rotdoa_gym.tasks.track.link import begin_link, choose_start, move_link

_FIRST_PURPOSE = 3  # The world has the streams before this one.


@rule
def begin_sky(task: Record, world: Record, key: Numeric, scene: Array) -> None:
    """Each source has its own stream, so one more or less changes no other."""
    world.uavs = int(between(world.scene_stream, scene[2, 0], scene[2, 1] + 1))
    choose_start(task, world, scene)
    for index in range(SOURCES):
        source = world.sources[index]
        seed_stream(source.scene_stream, key, _FIRST_PURPOSE + index)
        source.present = index < world.uavs
        if source.present:
            begin_link(source, scene)
    jammer = world.sources[MAX_UAVS]
    bearing = between(jammer.scene_stream, -math.pi, math.pi)
    store(jammer.direction, (math.sin(bearing), math.cos(bearing), 0.0))
    jammer.snr_db = between(jammer.scene_stream, scene[3, 0], scene[3, 1])
    jammer.present = not math.isnan(jammer.snr_db)


@rule
def move_sky(task: Record, world: Record, knots: Array, dwells: int, dwell_s: float) -> None:
    for index in range(world.uavs):
        own = knots[task.first_knots[index] : task.first_knots[index + 1]]
        move_link(task, world.sources[index], own, world.start_s + dwells * dwell_s, dwell_s)


@rule
def aim_at_sky(
    rig: Record, task: Record, world: Record, receiver: Record, errors: Array, responses: Array
) -> None:
    """Prepare a dwell. The responses are over the noise floor, which the receiver knows."""
    power, elements = 0.0, len(errors)
    for index in range(SOURCES):
        source, response = world.sources[index], responses[index]
        if source.present:
            respond(rig, world, source, receiver.alpha, receiver.beta, response)
        for i in range(elements):
            response[i] = response[i] * errors[i] if source.present else 0
            power += response[i].real ** 2 + response[i].imag ** 2
    receiver.floor, world.listening = 1 + task.floor_share * power / elements, True
    scale = 1 / math.sqrt(receiver.floor)
    for index in range(SOURCES):
        for i in range(elements):
            responses[index, i] *= scale
