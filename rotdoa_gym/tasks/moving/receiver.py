"""A fix's receiver and observation, with the fitted motion in place of the summed dwells' peak."""

import math
from functools import cache
from typing import NamedTuple, TypeAlias

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.fields import Field, Layout, blocks, field_indices
from rotdoa_gym.envs.lane import ReceiverLane, Workspace
from rotdoa_gym.envs.lane_loop import ReceiverRules
from rotdoa_gym.physics.geometry import carried, dot, load, store, to_local
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import cosine_bounds
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.filter_bank import FilterBank, Motion, allow_for_jump, fill_motion, update
from rotdoa_gym.sensing.fusion import offset_priors
from rotdoa_gym.sensing.igss import evaluate_candidates
from rotdoa_gym.sensing.peak import (
    Peak,
    copy_peak,
    effective_snr,
    fill_plane_wave_lags,
    measure_peak,
)
from rotdoa_gym.sensing.spectrum import highest_peak
from rotdoa_gym.tasks.fix import observation as fix_observation
from rotdoa_gym.tasks.fix import receiver as fix
from rotdoa_gym.tasks.fix.actions import act, restart_search
from rotdoa_gym.tasks.fix.state import FixConstants, FixReceiver


class MovingConstants(FixConstants):
    uses_papers_receiver: bool


class MovingReceiver(FixReceiver):
    bank: FilterBank
    motion: Motion  # At the last dwell's end
    end_s: float  # Of the last dwell
    waiting_dwells: int  # The latest here, which together have no sure peak yet
    waiting_times_s: float  # The sum of their middles' times
    sighting: Peak  # Of those dwells, or of the last ones that the filters took
    sighting_variance: float  # Of the last that they took
    is_sighted_here: bool  # They have taken one at this orientation.


MovingLane: TypeAlias = ReceiverLane[MovingConstants, MovingReceiver]


class MovingWorkspace(NamedTuple):
    lags: Array  # The waiting dwells', and afterwards those that the search climbs


MOTION_FIELDS = (
    Field("sightings", 4, 2, whole=True),
    Field("sighting_age_s", 0.1, 3),
    Field("sighting_error_deg", 1e-3, 8),
    Field("fit_error_deg", 1e-3, 8),
    Field("speed_deg_s", 0.01, 5),
    Field("speed_error_deg_s", 0.01, 5),
    Field("rest_probability"),
)
_INDEX, _COUNT = field_indices(MOTION_FIELDS), len(MOTION_FIELDS)


@cache
def moving_layout(probes: int) -> Layout:
    return Layout(
        *fix_observation.SCALARS, *blocks(fix_observation.PER_PROBE, probes), *MOTION_FIELDS
    )


@jitable
def observe(rig: Rig, constants: MovingConstants, receiver: MovingReceiver, values: Array) -> None:
    """Fill in a fix's fields of `values`, and then the filters'."""
    fix_observation.observe(rig, constants, receiver, values)
    bank, motion, own = receiver.bank, receiver.motion, values[len(values) - _COUNT :]
    if bank.measurements:
        rate = load(motion.rate)
        own[_INDEX.sightings] = bank.measurements
        own[_INDEX.sighting_age_s] = receiver.end_s - bank.time_s
        own[_INDEX.sighting_error_deg] = math.degrees(math.sqrt(receiver.sighting_variance))
        own[_INDEX.fit_error_deg] = math.degrees(math.sqrt(motion.variance))
        own[_INDEX.speed_deg_s] = math.degrees(math.sqrt(dot(rate, rate)))
        own[_INDEX.speed_error_deg_s] = math.degrees(math.sqrt(motion.rate_variance))
        own[_INDEX.rest_probability] = bank.filters[0].weight


@jitable
def _find_waiting_peak(lane: MovingLane, workspace: Workspace[MovingWorkspace]) -> None:
    """Find the peak of the dwells that the filters have yet to take: most often the last one."""
    rig, receiver, lags = lane.rig, lane.receiver, workspace.task.lags
    if not receiver.is_sighted_here:  # Then they are all the dwells here.
        copy_peak(receiver.peak, receiver.sighting)
        return
    for n in range(lags.shape[0]):
        for m in range(lags.shape[1]):
            lags[n, m] = lane.lags[n, m] - lane.kept_lags[n, m]
    maximum = highest_peak(rig, lags, workspace.scan)
    alpha, beta, dwells = receiver.alpha, receiver.beta, receiver.waiting_dwells
    measure_peak(rig, receiver.sighting, maximum, alpha, beta, dwells)


@jitable
def _take_sighting(lane: MovingLane) -> None:
    """Give the filters the waiting dwells' peak, as of the mean of their times."""
    rig, receiver, sighting = lane.rig, lane.receiver, lane.receiver.sighting
    if not receiver.is_sighted_here:  # The array's errors move a peak anew at every pose.
        along_x, along_z, pointing = offset_priors(rig)
        foreshortening = max(sighting.local[1] ** 2, 1e-6)
        allow_for_jump(receiver.bank, (along_x + along_z) / foreshortening + pointing)
    # The filters' two axes share a variance, so they get the worse axis's.
    snr = effective_snr(rig, sighting.received_snr, receiver.waiting_dwells)
    variance = max(sighting.variance - min(cosine_bounds(rig, snr)), sighting.variance / 2)
    time_s = receiver.waiting_times_s / receiver.waiting_dwells
    update(receiver.bank, load(sighting.direction), variance, time_s)
    receiver.sighting_variance, receiver.is_sighted_here = sighting.variance, True
    receiver.waiting_dwells, receiver.waiting_times_s = 0, 0.0
    for n in range(lane.lags.shape[0]):
        for m in range(lane.lags.shape[1]):
            lane.kept_lags[n, m] = lane.lags[n, m]


@jitable
def _use_motion(lane: MovingLane, step_s: float) -> None:
    """Move the peak to the filters' direction, and carry the estimate along at their rate."""
    receiver, motion, peak = lane.receiver, lane.receiver.motion, lane.receiver.peak
    if receiver.is_sighted_here:
        local = to_local(receiver.alpha, receiver.beta, load(motion.direction))
        peak.cosines[0], peak.cosines[1], peak.variance = local[0], local[2], motion.variance
        store(peak.local, local)
        store(peak.direction, load(motion.direction))
    if receiver.has_estimate:
        store(receiver.estimate, carried(load(receiver.estimate), load(motion.rate), step_s))
        refinement = receiver.search.refinement
        restart_search(lane.constants, receiver)
        receiver.search.refinement = refinement


@jitable
def _receive(lane: MovingLane, workspace: Workspace[MovingWorkspace]) -> None:
    rig, receiver, measurement = lane.rig, lane.receiver, lane.measurement
    fix.receive(lane, workspace)
    if receiver.dwells_here == 1:
        receiver.is_sighted_here = False
        receiver.waiting_dwells, receiver.waiting_times_s = 0, 0.0
    receiver.waiting_dwells += 1
    receiver.waiting_times_s += measurement.middle_s
    _find_waiting_peak(lane, workspace)
    if receiver.sighting.significance > detection_threshold(rig.beams):
        _take_sighting(lane)
    if receiver.bank.measurements:
        fill_motion(receiver.bank, measurement.end_s, receiver.motion)
        if not lane.constants.uses_papers_receiver:
            _use_motion(lane, measurement.end_s - receiver.end_s)
    receiver.end_s = measurement.end_s
    if not lane.constants.uses_papers_receiver:
        for axis in range(2):
            receiver.estimator_cosines[axis] = receiver.peak.cosines[axis]


@jitable
def _climb_towards_motion(lane: MovingLane, lags: Array) -> None:
    """Search a plane wave from the filters' direction, of so many snapshots as to be as precise."""
    rig, receiver, peak = lane.rig, lane.receiver, lane.receiver.peak
    along_x, along_z = cosine_bounds(rig, peak.received_snr)
    snapshots = (along_x + along_z) / peak.variance
    fill_plane_wave_lags(rig, peak, snapshots, lags)
    evaluate_candidates(rig, lane.constants.search, receiver.search, lags, snapshots)


@jitable
def _report(lane: MovingLane, workspace: Workspace[MovingWorkspace]) -> None:
    receiver = lane.receiver
    is_fitted = receiver.bank.measurements > 0 and not lane.constants.uses_papers_receiver
    fix.update_best_peak(lane.rig, receiver)
    if is_fitted:
        store(receiver.best_peak.direction, load(receiver.motion.direction))
        receiver.best_peak.variance = receiver.motion.variance
    if is_fitted and receiver.is_sighted_here and receiver.has_estimate:
        _climb_towards_motion(lane, workspace.task.lags)
    else:
        fix.update_search(lane, lane.lags)


RECEIVER = ReceiverRules(
    start=fix.start, act=act, receive=_receive, report=_report, observe=observe
)
