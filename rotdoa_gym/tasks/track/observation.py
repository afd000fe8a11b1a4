"""The observation of tracking. It holds only what the receiver knows."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.fields import Field, Layout, field_indices
from rotdoa_gym.physics.geometry import Vector, add_scaled, dot, load
from rotdoa_gym.physics.gimbal import shortest_turn
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.tasks.track.state import FlyingConstants, TrackReceiver

SCALARS = (
    Field("pan_deg", 180),
    Field("tilt_deg", 45, offset=45),
    Field("pan_rate"),
    Field("tilt_rate"),
    Field("swept_deg", 90, 2),
    Field("power_here", 1, 8),
    Field("peak_margin", 1.5, 2),
    Field("peak_snr_db", 30),
    Field("peak_pan_deg", 10, 2.5),
    Field("peak_tilt_deg", 10, 2.5),
    Field("has_estimate", whole=True),
    Field("locked", whole=True),
    Field("detected", whole=True),
    Field("unseen_s", 0.5, 2.5),
    Field("track_error_deg", 0.1, 5),
    Field("track_speed_deg_s", 2, 3),
    Field("next_pan_deg", 5, 2),
    Field("next_tilt_deg", 5, 2),
    Field("last_pan_deg", 10, 2.5),
    Field("last_tilt_deg", 10, 2.5),
)
TRACK_LAYOUT = Layout(*SCALARS)
_INDEX = field_indices(SCALARS)


@jitable
def _turn_deg(receiver: TrackReceiver, target: Vector) -> tuple[float, float]:
    pan, tilt = shortest_turn(receiver.alpha, receiver.beta, target)
    return math.degrees(pan), math.degrees(tilt)


@jitable
def observe(rig: Rig, constants: FlyingConstants, receiver: TrackReceiver, values: Array) -> None:
    """Fill in the fields of `values`, which starts at zero."""
    peak, track = receiver.peak, receiver.track
    values[_INDEX.pan_deg] = math.degrees(receiver.alpha)
    values[_INDEX.tilt_deg] = math.degrees(receiver.beta)
    values[_INDEX.pan_rate], values[_INDEX.tilt_rate] = receiver.pan_rate, receiver.tilt_rate
    values[_INDEX.swept_deg] = math.degrees(receiver.swept)
    values[_INDEX.power_here] = receiver.power_here
    values[_INDEX.peak_margin] = peak.significance - detection_threshold(rig.beams)
    values[_INDEX.peak_snr_db] = 10 * math.log10(peak.received_snr)
    towards_peak = load(peak.direction)
    values[_INDEX.peak_pan_deg], values[_INDEX.peak_tilt_deg] = _turn_deg(receiver, towards_peak)
    values[_INDEX.has_estimate], values[_INDEX.locked] = track.has_estimate, track.locked
    values[_INDEX.detected], values[_INDEX.unseen_s] = track.detected, track.unseen_s
    if track.has_estimate:
        rate = load(track.rate)
        ahead = add_scaled(load(track.direction), rig.dwell_s, rate)
        values[_INDEX.track_error_deg] = math.degrees(math.sqrt(2 * track.angle_variance))
        values[_INDEX.track_speed_deg_s] = math.degrees(math.sqrt(dot(rate, rate)))
        values[_INDEX.next_pan_deg], values[_INDEX.next_tilt_deg] = _turn_deg(receiver, ahead)
        last_seen = load(track.last_seen)
        values[_INDEX.last_pan_deg], values[_INDEX.last_tilt_deg] = _turn_deg(receiver, last_seen)
