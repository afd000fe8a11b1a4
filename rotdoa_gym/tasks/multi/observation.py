"""The two observations of several UAVs: the receiver's tracks, or its latest detections alone."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.fields import Field, Layout, blocks, field_indices
from rotdoa_gym.physics.geometry import Vector, load, pose_facing, to_local, wrapped
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.assignment import MAX_PEAKS
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.tasks.multi.reporting import rounded_noise_floor
from rotdoa_gym.tasks.multi.state import BEARINGS, MultiConstants, MultiReceiver

SECTORS = 12


def _direction_fields(kind: str) -> tuple[Field, ...]:
    """The fields with which a track's and a detection's both begin."""
    return (
        Field(f"{kind}_present", whole=True),
        Field(f"{kind}_x"),
        Field(f"{kind}_y"),
        Field(f"{kind}_z"),
        Field(f"{kind}_pan_deg", 90),
        Field(f"{kind}_elevation_deg", 30),
    )


PER_TRACK = (
    *_direction_fields("track"),
    Field("track_error_deg", 0.2, 2),
    Field("track_drift_deg_s", 2, 1.5),
    Field("track_speed_deg_s", 2, 2),
    Field("track_snr_db", 15),
    Field("track_unseen_s", 0.5, 1.5),
    Field("track_missed_s", 0.1, 2),
)
PER_DETECTION = (
    *_direction_fields("detection"),
    Field("detection_error_deg", 0.2, 2),
    Field("detection_snr_db", 15),
    Field("detection_margin", 3, 3),
)
# Both observations begin with these.
_STATION = (
    Field("pan_deg", 360),
    Field("tilt_deg", 45, offset=15),
    Field("pan_rate"),
    Field("tilt_rate"),
    Field("floor_db", 10),
)
_FIELDS = (
    *_STATION,
    Field("tracks", 4, whole=True),
    Field("jammer_heard", whole=True),
    Field("jammer_x"),
    Field("jammer_y"),
    Field("jammer_z"),
    Field("jammer_pan_deg", 90),
    Field("jammer_db", 20),
    Field("stale_s", 1, 2, count=SECTORS),
    *blocks(PER_TRACK, MAX_TRACKS),
)
MULTI_LAYOUT = Layout(*_FIELDS)
_INDEX = field_indices(_FIELDS)
_DETECTION_FIELDS = (
    *_STATION,
    Field("detections", 4, whole=True),
    *blocks(PER_DETECTION, MAX_PEAKS),
)
DETECTIONS_LAYOUT = Layout(*_DETECTION_FIELDS)
_DETECTION_INDEX = field_indices(_DETECTION_FIELDS)


@jitable
def _describe_jammer(receiver: MultiReceiver, values: Array) -> None:
    direction = load(receiver.jammer.direction)
    local = to_local(receiver.alpha, receiver.beta, direction)
    values[_INDEX.jammer_heard], values[_INDEX.jammer_db] = 1, receiver.jammer.snr_db
    values[_INDEX.jammer_x], values[_INDEX.jammer_y], values[_INDEX.jammer_z] = local
    values[_INDEX.jammer_pan_deg] = math.degrees(
        wrapped(pose_facing(direction)[0] - receiver.alpha)
    )


@jitable
def _describe_direction(
    receiver: MultiReceiver, direction: Vector, values: Array, first: int, slots: int
) -> None:
    """Fill in one slot of `_direction_fields`, whose blocks have so many `slots` each."""
    x, y, z = to_local(receiver.alpha, receiver.beta, direction)
    alpha, beta = pose_facing(direction)
    pan_deg, elevation_deg = math.degrees(wrapped(alpha - receiver.alpha)), math.degrees(beta)
    for block, value in enumerate((1.0, x, y, z, pan_deg, elevation_deg)):
        values[first + block * slots] = value


@jitable
def _describe_track(receiver: MultiReceiver, row: int, values: Array) -> None:
    track, first = receiver.tracks[row], _INDEX.track_present + row
    _describe_direction(receiver, load(track.direction), values, first, MAX_TRACKS)
    values[_INDEX.track_error_deg + row] = track.error_deg
    values[_INDEX.track_drift_deg_s + row] = track.drift_deg_s
    values[_INDEX.track_speed_deg_s + row] = track.speed_deg_s
    values[_INDEX.track_snr_db + row] = track.snr_db
    values[_INDEX.track_unseen_s + row] = track.unseen_s
    values[_INDEX.track_missed_s + row] = track.missed_s


@jitable
def _describe_detection(receiver: MultiReceiver, row: int, values: Array) -> None:
    detection, index = receiver.reported_detections[row], _DETECTION_INDEX
    first = index.detection_present + row
    _describe_direction(receiver, load(detection.direction), values, first, MAX_PEAKS)
    values[index.detection_error_deg + row] = detection.error_deg
    values[index.detection_snr_db + row] = detection.snr_db
    values[index.detection_margin + row] = detection.margin


@jitable
def observe(rig: Rig, constants: MultiConstants, receiver: MultiReceiver, values: Array) -> None:
    """Fill in the fields of `values`, which starts at zero."""
    values[_INDEX.pan_deg] = math.degrees(receiver.alpha)
    values[_INDEX.tilt_deg] = math.degrees(receiver.beta)
    values[_INDEX.pan_rate], values[_INDEX.tilt_rate] = receiver.pan_rate, receiver.tilt_rate
    values[_INDEX.floor_db] = 10 * math.log10(rounded_noise_floor(receiver))
    if constants.observes_detections:
        values[_DETECTION_INDEX.detections] = receiver.detection_count
        for row in range(receiver.detection_count):
            _describe_detection(receiver, row, values)
        return
    if receiver.jammer.detected:
        _describe_jammer(receiver, values)
    for sector in range(SECTORS):
        place = (receiver.alpha / (2 * math.pi) + sector / SECTORS + 1) * BEARINGS
        before_s = receiver.stale_s[int(place) % BEARINGS]
        after_s = receiver.stale_s[(int(place) + 1) % BEARINGS]
        values[_INDEX.stale_s + sector] = before_s + (place % 1) * (after_s - before_s)
    for row in range(receiver.track_count):
        _describe_track(receiver, row, values)
    values[_INDEX.tracks] = receiver.track_count
