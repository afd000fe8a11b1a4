"""One UAV's flight and its radio link, which is blocked now and then."""

import math

from numpy.typing import DTypeLike

from rotdoa_gym.compiled.jit import Array, Record, rule
from rotdoa_gym.compiled.streams import between, uniform
from rotdoa_gym.physics.flight import UAV, fly, launch, replay
from rotdoa_gym.physics.geometry import dot, load, store, unit

REFERENCE_RANGE_M = 100.0
_NEAREST_M = 1.0

# A link's record has these, `SOURCE_FIELDS` and a `scene_stream`.
LINK_FIELDS: dict[str, DTypeLike] = {"uav": UAV, "reference_snr_db": float, "clear_snr_db": float}
FLYING_CONSTANTS: dict[str, DTypeLike] = {
    "time_limit_s": float,
    "recorded_s": float,  # How long the shortest log lasts, or 0 with none
    "block_chance": float,
    "clear_chance": float,
    "blockage_db": float,
}


@rule
def begin_link(link: Record, scene: Array) -> None:
    link.blocked = False
    link.reference_snr_db = between(link.scene_stream, scene[0, 0], scene[0, 1])
    launch(link.uav, link.scene_stream)


@rule
def choose_start(task: Record, world: Record, scene: Array) -> None:
    start_s = between(world.scene_stream, 0.0, max(task.recorded_s - task.time_limit_s, 0.0))
    world.start_s = start_s if math.isnan(scene[1, 0]) else scene[1, 0]


@rule
def is_over(task: Record, world: Record, elapsed_s: float) -> bool:
    left_s = task.recorded_s - world.start_s if task.recorded_s else math.inf
    return elapsed_s >= min(task.time_limit_s, left_s)


@rule
def move_link(task: Record, link: Record, knots: Array, time_s: float, dwell_s: float) -> None:
    """Fly on for one dwell, to `time_s` of the log if there is one, and block or clear the link."""
    if len(knots):
        replay(link.uav, knots, time_s)
    else:
        fly(link.uav, link.scene_stream, dwell_s)
    if uniform(link.scene_stream) < (task.clear_chance if link.blocked else task.block_chance):
        link.blocked = not link.blocked
    position = load(link.uav.position)
    range_m = math.sqrt(dot(position, position))
    store(link.direction, unit(position) if range_m > 0 else (0.0, 0.0, 1.0))
    path_loss_db = 20 * math.log10(max(range_m, _NEAREST_M) / REFERENCE_RANGE_M)
    link.clear_snr_db = link.reference_snr_db - path_loss_db
    link.snr_db = link.clear_snr_db - task.blockage_db * link.blocked
