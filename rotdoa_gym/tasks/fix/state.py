"""The actions, constants and receiver state of a fix."""

from enum import IntEnum
from typing import Annotated, TypeAlias

from rotdoa_gym.compiled.records import Floats, Integers, Range, Record, Records
from rotdoa_gym.envs.lane import ReceiverLane
from rotdoa_gym.physics.geometry import StoredVector
from rotdoa_gym.physics.gimbal import MAX_PROBES, Pose
from rotdoa_gym.sensing.igss import Search, SearchParameters
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.sensing.receiver import Receiver


class Action(IntEnum):
    """The actions of `RotDOA-v0`. All but `ESTIMATE` and `STOP` end with a dwell.

    Attributes:
        STAY: Keep the estimate, and refine the search's step.
        PLUS_X: Raise the estimate's u_x by one step.
        MINUS_X: Lower its u_x by one step.
        PLUS_Z: Raise its u_z by one step.
        MINUS_Z: Lower its u_z by one step.
        WIDEN: Undo one refinement of the step.
        ESTIMATE: Run Root-MUSIC on all the dwells at this orientation.
        ALIGN: `ESTIMATE`, and turn to face the estimate.
        STOP: Report the estimate, and end the episode.
        PROBE: Turn to the first probe. Probe q is `Action.PROBE + q`.
    """

    STAY = 0
    PLUS_X = 1
    MINUS_X = 2
    PLUS_Z = 3
    MINUS_Z = 4
    WIDEN = 5
    ESTIMATE = 6
    ALIGN = 7
    STOP = 8
    PROBE = 9


MIN_REFINEMENT = -3
# The `probe_index` of an array that is at no probe.
AT_HOME, ELSEWHERE = -1, -2


class FixScene(Record):
    snr_db: Range
    theta_deg: Range  # NaN leaves an angle open.
    phi_deg: Range
    drift_deg_s: Range


class FixConstants(Record):
    probes: int  # Their count
    probe_poses: Annotated[Records[Pose], MAX_PROBES]
    probe_normals: Annotated[Floats, (MAX_PROBES, 3)]
    search: SearchParameters
    settle_s: float  # These four are the arguments of their names.
    root_music_s: float
    time_limit_s: float
    time_cost_per_s: float
    uses_spectrum_reward: bool
    uses_throughput_reward: bool
    has_user_estimator: bool


class FixReceiver(Receiver):
    probe_index: int  # The probe that the array is at, or `AT_HOME` or `ELSEWHERE`
    has_estimate: bool
    aligned: bool  # The last turn was an `ALIGN`.
    estimate: StoredVector
    estimate_age: int  # In dwells, since the estimator last ran
    estimator_cosines: Annotated[Floats, 2]  # Its last result, in the array's frame
    has_stopped: bool
    search: Search
    peak: Peak  # At this orientation
    earlier_peak: Peak  # The best of all orientations before it
    best_peak: Peak  # The better of those two
    home_dwells: int
    probe_dwells: Annotated[Integers, MAX_PROBES]
    probe_power: Annotated[Floats, MAX_PROBES]  # As of each probe's last dwell
    probe_significance: Annotated[Floats, MAX_PROBES]


FixLane: TypeAlias = ReceiverLane[FixConstants, FixReceiver]
