"""The receiver of a fix: from a measurement to the spectrum's peak, and the search's candidates."""

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.lane import Workspace
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.igss import evaluate_candidates
from rotdoa_gym.sensing.peak import copy_peak, is_better_peak, measure_peak
from rotdoa_gym.sensing.receiver import integrate_dwell
from rotdoa_gym.sensing.scan import Scan
from rotdoa_gym.sensing.spectrum import highest_peak
from rotdoa_gym.tasks.fix.actions import restart_search
from rotdoa_gym.tasks.fix.state import AT_HOME, ELSEWHERE, FixLane, FixReceiver


@jitable
def start(lane: FixLane, workspace: Workspace[object]) -> None:
    lane.receiver.probe_index = AT_HOME


@jitable
def find_peak(lane: FixLane, scan: Scan) -> None:
    """Take in the measurement, and find the spectrum's highest peak."""
    rig, receiver, measurement = lane.rig, lane.receiver, lane.measurement
    is_off_pose = measurement.alpha != receiver.alpha or measurement.beta != receiver.beta
    integrate_dwell(rig, receiver, measurement, lane.covariance, lane.lags)
    if is_off_pose and receiver.dwells_here == 1:  # The gimbal did not land where it was sent.
        restart_search(lane.constants, receiver)
    maximum = highest_peak(rig, lane.lags, scan)
    measure_peak(rig, receiver.peak, maximum, receiver.alpha, receiver.beta, receiver.dwells_here)
    receiver.estimate_age += 1


@jitable
def record_at_probe(receiver: FixReceiver) -> None:
    """Count the last dwell for this probe, and record its power and its peak."""
    if receiver.probe_index == AT_HOME:
        receiver.home_dwells += 1
    elif receiver.probe_index != ELSEWHERE:
        receiver.probe_dwells[receiver.probe_index] += 1
        receiver.probe_power[receiver.probe_index] = receiver.power_here
        receiver.probe_significance[receiver.probe_index] = receiver.peak.significance


@jitable
def update_best_peak(rig: Rig, receiver: FixReceiver) -> None:
    is_better_here = is_better_peak(rig, receiver.peak, receiver.earlier_peak)
    copy_peak(receiver.peak if is_better_here else receiver.earlier_peak, receiver.best_peak)


@jitable
def update_search(lane: FixLane, searched_lags: Array) -> None:
    """Evaluate the search's four candidates, on the spectrum of these lags."""
    rig, receiver = lane.rig, lane.receiver
    if receiver.has_estimate:
        snapshots = receiver.dwells_here * rig.snapshots
        evaluate_candidates(rig, lane.constants.search, receiver.search, searched_lags, snapshots)


@jitable
def receive(lane: FixLane, workspace: Workspace[object]) -> None:
    find_peak(lane, workspace.scan)
    record_at_probe(lane.receiver)


@jitable
def report(lane: FixLane, workspace: Workspace[object]) -> None:
    update_best_peak(lane.rig, lane.receiver)
    update_search(lane, lane.lags)
