"""What the receiver knows while tracking. `observe` is never given the world."""

import math

from rotdoa_gym.compiled.jit import Array, Record, rule
from rotdoa_gym.envs.fields import Field, Layout, positions
from rotdoa_gym.physics.geometry import Vector, add_scaled, dot, load
from rotdoa_gym.physics.gimbal import shortest_turn
from rotdoa_gym.sensing.detection import sure_significance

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
_AT = positions(SCALARS)


@rule
def _turn_deg(receiver: Record, target: Vector) -> tuple[float, float]:
    pan, tilt = shortest_turn(receiver.alpha, receiver.beta, target)
    return math.degrees(pan), math.degrees(tilt)


@rule
def observe(rig: Record, receiver: Record, values: Array) -> None:
    """Fill in the fields of `values`, which starts at zero."""
    peak, track = receiver.peak, receiver.track
    values[_AT.pan_deg] = math.degrees(receiver.alpha)
    values[_AT.tilt_deg] = math.degrees(receiver.beta)
    values[_AT.pan_rate], values[_AT.tilt_rate] = receiver.rates[0], receiver.rates[1]
    values[_AT.swept_deg] = math.degrees(receiver.swept)
    values[_AT.power_here] = receiver.power_here
    values[_AT.peak_margin] = peak.significance - sure_significance(rig.columns * rig.rows)
    values[_AT.peak_snr_db] = 10 * math.log10(peak.received_snr)
    values[_AT.peak_pan_deg], values[_AT.peak_tilt_deg] = _turn_deg(receiver, load(peak.direction))
    values[_AT.has_estimate], values[_AT.locked] = track.has_estimate, track.locked
    values[_AT.detected], values[_AT.unseen_s] = track.detected, track.unseen_s
    if track.has_estimate:
        rate = load(track.rate)
        ahead = add_scaled(load(track.direction), rig.dwell_s, rate)
        values[_AT.track_error_deg] = math.degrees(math.sqrt(2 * track.angle_variance))
        values[_AT.track_speed_deg_s] = math.degrees(math.sqrt(dot(rate, rate)))
        values[_AT.next_pan_deg], values[_AT.next_tilt_deg] = _turn_deg(receiver, ahead)
        values[_AT.last_pan_deg], values[_AT.last_tilt_deg] = _turn_deg(
            receiver, load(track.last_seen)
        )
