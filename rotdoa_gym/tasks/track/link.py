"""One UAV's flight and its radio link, which is blocked now and then."""

import math
from typing import NamedTuple

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Range, Records
from rotdoa_gym.compiled.streams import Stream, uniform, uniform_between
from rotdoa_gym.physics.flight import Knot, Uav, interpolate_path, start_flight, step_flight
from rotdoa_gym.physics.geometry import dot, load, normalised, store
from rotdoa_gym.physics.world import Emitter, World
from rotdoa_gym.tasks.track.state import FlyingConstants, FlyingScene

REFERENCE_RANGE_M = 100.0
_MIN_RANGE_M = 1.0


class Link(Emitter):
    """A UAV in flight, as a source."""

    scene_stream: Stream
    uav: Uav
    reference_snr_db: float  # From the reference range
    clear_snr_db: float  # Now, were the link not blocked


class FlyingWorld(World):
    start_s: float  # Where in the logs the episode starts


class FlightTables(NamedTuple):
    """The recorded flights."""

    knots: Records[Knot]  # One log after another. With none, the flights are random.


@jitable
def reset_link(link: Link, snr_range_db: Range) -> None:
    """Draw a UAV's SNR at the reference range, and start its flight with the link clear."""
    link.blocked = False
    link.reference_snr_db = uniform_between(link.scene_stream, snr_range_db.low, snr_range_db.high)
    start_flight(link.uav, link.scene_stream)


@jitable
def choose_start(constants: FlyingConstants, world: FlyingWorld, scene: FlyingScene) -> None:
    """Choose where in the log the episode starts, unless the scene says."""
    latest_s = max(constants.recorded_s - constants.time_limit_s, 0.0)
    start_s = uniform_between(world.scene_stream, 0.0, latest_s)
    world.start_s = start_s if math.isnan(scene.start_s.low) else scene.start_s.low


@jitable
def is_over(constants: FlyingConstants, world: FlyingWorld, elapsed_s: float) -> bool:
    """Whether the time limit or the end of the log has been reached."""
    left_s = constants.recorded_s - world.start_s if constants.recorded_s else math.inf
    return elapsed_s >= min(constants.time_limit_s, left_s)


@jitable
def step_link(
    constants: FlyingConstants, link: Link, knots: Records[Knot], time_s: float, dwell_s: float
) -> None:
    """Fly on for one dwell, to `time_s` of the log if there is one, and block or clear the link."""
    if len(knots):
        interpolate_path(link.uav, knots, time_s)
    else:
        step_flight(link.uav, link.scene_stream, dwell_s)
    probability = constants.clear_probability if link.blocked else constants.block_probability
    if uniform(link.scene_stream) < probability:
        link.blocked = not link.blocked
    position = load(link.uav.position)
    range_m = math.sqrt(dot(position, position))
    store(link.direction, normalised(position) if range_m > 0 else (0.0, 0.0, 1.0))
    path_loss_db = 20 * math.log10(max(range_m, _MIN_RANGE_M) / REFERENCE_RANGE_M)
    link.clear_snr_db = link.reference_snr_db - path_loss_db
    link.snr_db = link.clear_snr_db - constants.blockage_db * link.blocked
