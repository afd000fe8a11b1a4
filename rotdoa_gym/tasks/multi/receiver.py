"""The receiver of several UAVs: from a dwell's covariance to the jammer and the tracks."""

import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.lane import Workspace
from rotdoa_gym.envs.lane_loop import ReceiverRules
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import array_normal, dot, load, to_global
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.association import associate, predict_tracks
from rotdoa_gym.sensing.peak import copy_peak
from rotdoa_gym.sensing.receiver import count_dwell
from rotdoa_gym.tasks.multi.detection import detect
from rotdoa_gym.tasks.multi.observation import observe
from rotdoa_gym.tasks.multi.reporting import (
    report_built_in_tracks,
    report_detections,
    rounded_noise_floor,
)
from rotdoa_gym.tasks.multi.state import BEARINGS, MultiLane, MultiReceiver, ReceiverWorkspace
from rotdoa_gym.tasks.track.receiver import slew

MAX_SEARCH_AGE_S = 20.0
SEARCH_ELEVATION = math.radians(10)  # About that of a UAV that is hard to find
_MERGED_VARIANCE = math.radians(3) ** 2  # Of the error of a peak in which two UAVs have merged
_SEARCH_DIRECTIONS = np.array(
    [array_normal(2 * math.pi * index / BEARINGS, SEARCH_ELEVATION) for index in range(BEARINGS)]
)


@jitable
def _update_search_ages(rig: Rig, receiver: MultiReceiver) -> None:
    """Age each bearing by a dwell, and cut its age by the fraction of full sensitivity there."""
    best = rig.boresight_gain * rounded_noise_floor(receiver)
    across = to_global(receiver.alpha, receiver.beta, (1.0, 0.0, 0.0))
    ahead = to_global(receiver.alpha, receiver.beta, (0.0, 1.0, 0.0))
    up = to_global(receiver.alpha, receiver.beta, (0.0, 0.0, 1.0))
    for index in range(BEARINGS):
        towards = load(_SEARCH_DIRECTIONS[index])
        local = dot(across, towards), dot(ahead, towards), dot(up, towards)
        sensitivity = min(gain(rig.element, local) / best, 1.0)
        age_s = MAX_SEARCH_AGE_S
        if receiver.dwells > 1:
            age_s = min(receiver.stale_s[index] + rig.dwell_s, MAX_SEARCH_AGE_S)
        receiver.stale_s[index] = age_s * (1 - sensitivity)


@jitable
def _act(lane: MultiLane, rates: Array) -> bool:
    slew(lane.rig, lane.receiver, rates)
    return True


@jitable
def _receive(lane: MultiLane, workspace: Workspace[ReceiverWorkspace]) -> None:
    """Detect the sources in one dwell, and update the jammer and the tracks with them.

    It leaves Capon's spectrum in the lane's lags.
    """
    rig, constants, receiver = lane.rig, lane.constants, lane.receiver
    count_dwell(receiver, lane.measurement)
    predict_tracks(rig, receiver.targets)
    detect(rig, constants, receiver, lane.covariance, lane.lags, workspace.scan, workspace.task)
    report_detections(rig, receiver)
    peaks = workspace.task.peaks
    for each in range(receiver.detection_count):  # Copies, since only the filters widen them
        peak = peaks[each]
        copy_peak(receiver.detections[each], peak)
        peak.variance = min(
            peak.variance * constants.capon.tracking_variance_scale,
            peak.variance + _MERGED_VARIANCE,
        )
    associate(rig, receiver, peaks, receiver.detection_count, workspace.task.assignment)
    _update_search_ages(rig, receiver)


@jitable
def _report(lane: MultiLane, workspace: Workspace[ReceiverWorkspace]) -> None:
    if not lane.constants.has_user_tracker:  # A user's has just reported its own.
        report_built_in_tracks(lane.receiver)


RECEIVER = ReceiverRules(act=_act, receive=_receive, report=_report, observe=observe)
