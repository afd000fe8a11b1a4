"""The scene, constants and receiver state of several UAVs."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.gram import aligned_zeros, covariance_shape
from rotdoa_gym.compiled.records import (
    Floats,
    Integers,
    Range,
    Record,
    Records,
    new_record,
    new_records,
)
from rotdoa_gym.envs.lane import ReceiverLane
from rotdoa_gym.physics.geometry import StoredVector
from rotdoa_gym.sensing.assignment import MAX_PEAKS, Assignment
from rotdoa_gym.sensing.association import MAX_TRACKS, MultiTargetReceiver, Target
from rotdoa_gym.sensing.capon import Candidates, Capon
from rotdoa_gym.sensing.lags import lags_shape
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.tasks.track.state import FlyingConstants, FlyingScene, SlewingReceiver

MAX_UAVS = 8
SOURCES = MAX_UAVS + 1  # The jammer is the last.
BEARINGS = 36


class MultiScene(FlyingScene):
    uavs: Range
    jammer_db: Range  # NaN is no jammer.


class MultiConstants(FlyingConstants):
    dwells_per_step: int
    jammer_prior_db: Range  # What the receiver expects of a jammer, or NaN for none
    distortion_ratio: float  # The front end's own noise, over the power that it receives
    departure_probability: float  # Of each UAV, in one dwell
    rewards_gospa: bool
    has_user_tracker: bool
    observes_detections: bool  # In place of the tracks
    capon: Capon
    first_knots: Annotated[Integers, MAX_UAVS + 1]  # Where each log begins, and the last one ends


class ReportedDetection(Record):
    """A detection as the info and a user's tracker have it."""

    direction: StoredVector
    error_deg: float  # RMS, as expected
    snr_db: float  # At an isotropic element
    margin: float  # Over the threshold of a sure detection


class ReportedTrack(Record):
    """A track as the observation and the info have it, from the built-in tracker or a user's."""

    number: int
    direction: StoredVector
    error_deg: float  # RMS, as expected
    drift_deg_s: float  # The same of its rate
    speed_deg_s: float
    snr_db: float  # These three are as in its `Target`.
    unseen_s: float
    missed_s: float


class MultiReceiver(MultiTargetReceiver, SlewingReceiver):
    detection_count: int
    detections: Annotated[Records[Peak], MAX_PEAKS]  # Of the last dwell, without the jammer's
    reported_detections: Annotated[Records[ReportedDetection], MAX_PEAKS]  # The highest SNR first
    track_count: int
    tracks: Annotated[Records[ReportedTrack], MAX_TRACKS]
    shadows: Annotated[Records[Target], MAX_TRACKS]  # A filter behind each of a user's tracks
    stale_s: Annotated[Floats, BEARINGS]  # Since each α was searched, evenly from 0


MultiLane: TypeAlias = ReceiverLane[MultiConstants, MultiReceiver]


class ReceiverWorkspace(NamedTuple):
    """One thread's preallocated space for detection and association."""

    bartlett_lags: Array  # The covariance's own sums by lag
    cholesky: Array
    inverse: Array
    candidates: Candidates
    peaks: Records[Peak]
    assignment: Assignment


def new_receiver_workspace(columns: int, rows: int) -> ReceiverWorkspace:
    shape = covariance_shape(columns * rows)
    return ReceiverWorkspace(
        np.zeros(lags_shape(columns, rows), complex),
        aligned_zeros(shape),
        aligned_zeros(shape),
        new_record(Candidates),
        new_records(Peak, MAX_PEAKS),
        new_record(Assignment),
    )
