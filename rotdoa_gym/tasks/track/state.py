"""The scene, constants and receiver state of tracking. Several UAVs build on the first three."""

from typing import TypeAlias

from rotdoa_gym.compiled.records import Range, Record
from rotdoa_gym.envs.lane import ReceiverLane
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.sensing.tracker import Track


class FlyingScene(Record):
    snr_db: Range  # From the reference range
    start_s: Range  # In a log. NaN is anywhere.


class FlyingConstants(Record):
    time_limit_s: float
    recorded_s: float  # How long the shortest log lasts, or 0 with none
    block_probability: float  # Of a clear link, in one dwell
    clear_probability: float  # Of a blocked one
    blockage_db: float


class SlewingReceiver(Receiver):
    """A receiver whose actions are the gimbal's two rates."""

    pan_rate: float  # As fractions of the full rate. With no inertia, they are the last action.
    tilt_rate: float


class TrackReceiver(SlewingReceiver):
    swept: float  # The change of α since the last detection
    peak: Peak  # Of the last dwell
    track: Track


TrackLane: TypeAlias = ReceiverLane[FlyingConstants, TrackReceiver]
