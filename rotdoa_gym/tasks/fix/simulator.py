"""The world of a fix: a UAV that stands still or drifts in free space, or stands at a site."""

import math
from typing import TypeAlias

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.streams import seed_stream, uniform_between
from rotdoa_gym.envs.lane import WorldLane
from rotdoa_gym.envs.lane_loop import SimulatorRules
from rotdoa_gym.envs.single_source import apply_element_errors, sample
from rotdoa_gym.physics.drift import Drift, direction_at, start_drift
from rotdoa_gym.physics.geometry import StoredVector, from_angles, load, store
from rotdoa_gym.physics.measurement import DwellRequest
from rotdoa_gym.physics.multipath import SiteTables, SiteWorld, add_echoes, draw_link
from rotdoa_gym.physics.world import fill_array_response
from rotdoa_gym.tasks.fix.state import FixConstants, FixScene

_DRIFT_SUBSTREAM = 3  # The world has the streams before this one.


class FixWorld(SiteWorld):
    """Its `direction` is at the last dwell's end, where a fix is judged."""

    heard_direction: StoredVector  # At that dwell's middle
    drift: Drift


FixWorldLane: TypeAlias = WorldLane[FixConstants, FixWorld, SiteTables]


@jitable
def _reset(lane: FixWorldLane, scene: FixScene) -> None:
    """Draw the UAV's SNR, and its link or direction. Angles left open cover the sky."""
    world = lane.world
    cosine = uniform_between(world.scene_stream, -1.0, 1.0)
    theta = math.acos(cosine)
    phi = uniform_between(world.scene_stream, 0.0, math.pi)
    if not math.isnan(scene.theta_deg.low):
        span_deg = scene.theta_deg.high - scene.theta_deg.low
        theta = math.radians(scene.theta_deg.low + span_deg * (1 - cosine) / 2)
    if not math.isnan(scene.phi_deg.low):
        phi = math.radians(scene.phi_deg.low)
    store(world.direction, from_angles(theta, phi))
    world.snr_db = uniform_between(world.scene_stream, scene.snr_db.low, scene.snr_db.high)
    if len(lane.tables.paths):
        draw_link(lane.tables, world)
    world.is_drifting, world.drift.speed = scene.drift_deg_s.high > 0, 0.0
    if world.is_drifting:
        seed_stream(world.drift.stream, world.key, _DRIFT_SUBSTREAM)
        slowest, fastest = math.radians(scene.drift_deg_s.low), math.radians(scene.drift_deg_s.high)
        start_drift(world.drift, load(world.direction), slowest, fastest)


@jitable
def _respond(lane: FixWorldLane, dwell: DwellRequest) -> float:
    """Set the array's response if it has changed, with any echoes and the elements' errors."""
    rig, world = lane.rig, lane.world
    if world.is_drifting:
        store(world.direction, direction_at(world.drift, dwell.begins_s + rig.dwell_s / 2))
    if dwell.earlier_dwells == 0 or world.is_drifting:
        store(world.heard_direction, load(world.direction))
        fill_array_response(rig, world, world, dwell, lane.responses[0])
        add_echoes(rig, lane.tables, world, dwell, lane.responses[0])
        apply_element_errors(lane)
    if world.is_drifting:
        store(world.direction, direction_at(world.drift, dwell.begins_s + rig.dwell_s))
    return 1.0


SIMULATOR = SimulatorRules(reset=_reset, respond=_respond, sample=sample)
