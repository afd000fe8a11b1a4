"""The receiver of tracking: it slews, takes one dwell a step, and filters the peaks."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.lane import Workspace
from rotdoa_gym.envs.lane_loop import ReceiverRules
from rotdoa_gym.physics.geometry import load, to_local, wrapped
from rotdoa_gym.physics.gimbal import HIGHEST_TILT, LOWEST_TILT, ramped
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.peak import measure_peak
from rotdoa_gym.sensing.receiver import integrate_dwell
from rotdoa_gym.sensing.spectrum import highest_peak, local_maximum
from rotdoa_gym.sensing.tracker import acquire, predict, update_if_gated
from rotdoa_gym.tasks.track.observation import observe
from rotdoa_gym.tasks.track.state import SlewingReceiver, TrackLane


@jitable
def slew(rig: Rig, receiver: SlewingReceiver, rates: Array) -> float:
    """Turn for one dwell, and return the change of α.

    `rates` are those wanted of the pan and the tilt, as fractions of the full rate.
    """
    full_turn, most_change = (
        rig.slew_rate * rig.dwell_s,
        rig.slew_accel * rig.dwell_s / rig.slew_rate,
    )
    pan_rate, mean_pan_rate = ramped(receiver.pan_rate, float(rates[0]), most_change)
    tilt_rate, mean_tilt_rate = ramped(receiver.tilt_rate, float(rates[1]), most_change)
    pan, unstopped_beta = full_turn * mean_pan_rate, receiver.beta + full_turn * mean_tilt_rate
    beta = min(max(unstopped_beta, LOWEST_TILT), HIGHEST_TILT)
    if beta != unstopped_beta and most_change < math.inf:  # With no inertia, it shows the action.
        tilt_rate = 0.0
    if pan != 0 or beta != receiver.beta:
        receiver.rotations += 1
    receiver.alpha, receiver.beta = wrapped(receiver.alpha + pan), beta
    receiver.pan_rate, receiver.tilt_rate = pan_rate, tilt_rate
    receiver.dwells_here = 0  # The UAVs move too, so no earlier dwell is kept.
    return float(pan)


@jitable
def _act(lane: TrackLane, rates: Array) -> bool:
    lane.receiver.swept += slew(lane.rig, lane.receiver, rates)
    return True


@jitable
def _receive(lane: TrackLane, workspace: Workspace[object]) -> None:
    """Look for the UAV where the track expects it, and failing that anywhere."""
    rig, receiver, lags = lane.rig, lane.receiver, lane.lags
    integrate_dwell(rig, receiver, lane.measurement, lane.covariance, lags)
    track, peak = receiver.track, receiver.peak
    alpha, beta = receiver.alpha, receiver.beta
    predict(track, lane.measurement.span_s)
    if track.locked:
        u_x, _, u_z = to_local(alpha, beta, load(track.direction))
        x, z, power = local_maximum(rig, lags, rig.phase_step * u_x, rig.phase_step * u_z)
        maximum = x / rig.phase_step, z / rig.phase_step, power
        measure_peak(rig, peak, maximum, alpha, beta, receiver.dwells_here)
        update_if_gated(track, peak, alpha, beta)
    if not track.detected:
        maximum = highest_peak(rig, lags, workspace.scan)
        measure_peak(rig, peak, maximum, alpha, beta, receiver.dwells_here)
        acquire(track, peak, rig.beams)
    if track.detected:
        receiver.swept = 0.0


RECEIVER = ReceiverRules(act=_act, receive=_receive, observe=observe)
