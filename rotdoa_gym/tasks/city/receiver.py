"""A fix's receiver, with the direct one of several waves in place of the spectrum's peak."""

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.lane import Workspace
from rotdoa_gym.envs.lane_loop import ReceiverRules
from rotdoa_gym.sensing.direct_path import copy_candidate
from rotdoa_gym.sensing.peak import copy_peak, fill_plane_wave_lags
from rotdoa_gym.tasks.city.observation import observe
from rotdoa_gym.tasks.city.state import CityLane, CityWorkspace
from rotdoa_gym.tasks.city.waves import find_waves
from rotdoa_gym.tasks.fix import receiver as fix
from rotdoa_gym.tasks.fix.actions import act


@jitable
def _receive(lane: CityLane, workspace: Workspace[CityWorkspace]) -> None:
    receiver = lane.receiver
    if receiver.dwells_here == 0:
        copy_candidate(receiver.best, receiver.earlier)
    fix.find_peak(lane, workspace.scan)
    find_waves(lane.rig, lane.constants, receiver, lane.covariance, workspace.task)
    if lane.constants.uses_papers_receiver:
        fix.update_best_peak(lane.rig, receiver)
    else:
        copy_peak(receiver.direct.peak, receiver.peak)
        copy_peak(receiver.best.peak, receiver.best_peak)
        for axis in range(2):
            receiver.estimator_cosines[axis] = receiver.peak.cosines[axis]
    fix.record_at_probe(receiver)
    if receiver.probe_index >= 0:
        receiver.probe_levels[receiver.probe_index] = receiver.direct.level


@jitable
def _report(lane: CityLane, workspace: Workspace[CityWorkspace]) -> None:
    """The greedy search climbs the direct wave's own spectrum, or the echoes would pull it off."""
    receiver = lane.receiver
    searched_lags = lane.lags
    if receiver.has_estimate and not lane.constants.uses_papers_receiver:
        searched_lags = workspace.task.direct_lags
        snapshots = receiver.dwells_here * lane.rig.snapshots
        fill_plane_wave_lags(lane.rig, receiver.peak, snapshots, searched_lags)
    fix.update_search(lane, searched_lags)


RECEIVER = ReceiverRules(
    start=fix.start, act=act, receive=_receive, report=_report, observe=observe
)
