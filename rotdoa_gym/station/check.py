"""Checking a fix by turning: a source keeps its course, and the radio's own noise turns too."""

import itertools
import math
import warnings
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.standalone import StandaloneReceiver
from rotdoa_gym.envs.station_rules import Assessment, StationRules
from rotdoa_gym.physics.geometry import Vector, angle_between, carried, normalised
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.directions.false_alarms import min_phase_fit
from rotdoa_gym.recordings.directions.phase_errors import PhaseFit, fit_phases, phase_error_variance
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.station.listener import Listener
from rotdoa_gym.station.measuring import Measurer
from rotdoa_gym.station.mount import GimbalPose, Mount

_ASIDE_DEG = 15.0
_AGREE_DEG = 5.0
_APPROACH_DEG = 25.0  # A track begins at the edge of the beam, where a peak is not precise.
_PRECISE = math.radians(1.5)
# Of the least fit to a plane wave. A stricter one would refuse 10° of phase error on 2×2.
_FIT_LIMITS = (0.6, 0.9)
_HORIZON_MARGIN_DEG = 3.0
_PHASE_DRIFT = math.radians(4)  # The RMS by which a calibration may age with no warning
_MAX_DWELLS = 64  # Of a look, which waits for a burst or adds up a faint source

_NOTHING_HEARD = (
    "Nothing was heard. Check that the transmitter is on and within the radio's band, and that "
    "the array is calibrated."
)
_NOT_HEARD_AGAIN = (
    "Nothing was heard from aside. The transmitter may be off or faint, or send too seldom. "
    "Try again, or with more samples and snapshots."
)
_NO_ROOM = "The gimbal cannot turn far enough here to check the direction. Widen its range."
_OWN_NOISE = (
    "What is heard turns with the array, as the radio's own noise does. Switch the transmitter "
    "off, run measure_noise, and try again."
)
_NO_PLANE_WAVE = (
    "The channels' phases fit no plane wave. Calibrate the array, and check the elements' order. "
    "Among buildings, strong echoes do this too."
)


_ELSEWHERE = (
    "It may be an echo, a second source, or on the move, which on a fix needs RotDOA-Moving-v0: "
    "try again. If that recurs, run measure_noise and calibrate, and check the spacing and the "
    "elements' order."
)
_UNDER_HORIZON = (
    "The source seems to be under the horizon. Check that the array's rows are cabled from the "
    "bottom up."
)
_ONLY_PANS = "This gimbal only pans, and panning cannot check up against down."
_PHASES_MOVED = (
    "The channels' phases fit a plane wave much worse than when they were calibrated. Unless "
    "echoes are the cause, some have shifted, and the bearing may be several times error_deg off. "
    "Calibrate again."
)


@dataclass(frozen=True)
class Verdict:
    reason: str  # Empty if the fix is confirmed
    direction: Array | None = None  # As of the check's end, if the source moves
    variance: float = 0.0  # What the looks add to the fix's expected square error, in rad²
    peak: Peak | None = None  # Of a track's last look
    may_be_motion: bool = False  # The looks heard it elsewhere, and nothing else is wrong.


@dataclass(frozen=True, eq=False)
class _Aside:
    """What one look from aside heard."""

    peak: Peak
    phases: PhaseFit
    time_s: float
    direction: Array  # The peak's, carried back to the time of the fix if the source moves


def _apart_deg(one: Vector, other: Vector) -> float:
    return math.degrees(angle_between(one, other))


def _flown(direction: Array, rate: Vector, step_s: float) -> Array:
    return np.array(carried(direction, rate, step_s)) if np.any(rate) else direction


def _poses_aside(
    mount: Mount, estimate: Array, is_following: bool
) -> tuple[GimbalPose, GimbalPose] | None:
    """Choose two poses from which one direction in the array's frame cannot pass for the estimate.

    They are aside on one axis each, or if only one axis moves, on its two sides. A fix's are aside
    from facing it. A track's are only a part of the way to that, which takes far less time.
    """
    centre = mount.facing(estimate)
    pan_deg = min(_ASIDE_DEG / max(math.hypot(*estimate[:2]), 1e-9), 90)
    pans, tilts = [(pan_deg, 0.0), (-pan_deg, 0.0)], [(0.0, -_ASIDE_DEG), (0.0, _ASIDE_DEG)]
    if is_following:
        centre = mount.part_way(centre, _APPROACH_DEG)
        pans = [(_ASIDE_DEG, 0.0), (-_ASIDE_DEG, 0.0)]
        for offsets in (pans, tilts):  # Towards the source first
            offsets.sort(key=lambda offset: -centre.moved(*offset).local(estimate)[1])
    pairs = [*itertools.product(pans, tilts), pans, tilts]
    pairs += [[offset, (0.0, 0.0)] for offset in (*pans, *tilts)]
    for pair in pairs:
        first, second = (centre.moved(*offset) for offset in pair)
        differ = _apart_deg(first.local(estimate), second.local(estimate)) > 2 * _AGREE_DEG
        if differ and mount.holds(first) and mount.holds(second):
            return first, second
    return None


class Checker:
    """Looks from aside with a receiver of its own, of the same kind as the policy's."""

    def __init__(
        self, task: KernelTask, rules: StationRules, listener: Listener, geometry: Geometry
    ):
        self._rules, self._listener, self._geometry = rules, listener, geometry
        self._rig = task.rigs[0]
        self._min_phase_fit = np.clip(min_phase_fit(geometry), *_FIT_LIMITS)
        self._measurer = Measurer(listener, self._rig, rules)
        self._receiver = StandaloneReceiver(task, self._measurer)

    def check(self, fix: Assessment) -> Verdict:
        if fix.estimate is None:
            stopped_early = "The policy stopped with no estimate. Try another policy."
            return Verdict(stopped_early if fix.has_source else _NOTHING_HEARD)
        poses = _poses_aside(self._listener.mount, fix.estimate, self._rules.follows)
        if poses is None:
            return Verdict(_NO_ROOM)
        looks, fixed_s = [], self._listener.dwell_time_s
        for pose in poses:
            look = self._listen(pose, fix.rate, fixed_s)
            if look is None:
                return Verdict(_NOT_HEARD_AGAIN if fix.has_source else _NOTHING_HEARD)
            looks.append(look)
        # A track's own estimate may be rough and has aged, so its looks need only agree together.
        estimate = looks[0].direction if self._rules.follows else fix.estimate
        miss_deg = max(_apart_deg(look.direction, estimate) for look in looks)
        reason, variance = self._fault(miss_deg, *looks), self._variance(*looks)
        if is_elsewhere := not reason and miss_deg > _AGREE_DEG:
            reason = f"A look from aside heard it {miss_deg:.0f}° away. {_ELSEWHERE}"
        if not reason:
            self._warn_of_doubts(estimate, variance, looks)
        if self._rules.follows:
            return Verdict(reason, looks[-1].peak.direction, variance, looks[-1].peak, is_elsewhere)
        if not fix.rate_variance:
            return Verdict(reason, None, variance)
        # The fix has aged, so weigh it against the last look, as a Kalman filter would.
        last, since_s = looks[-1], looks[-1].time_s - fixed_s
        aged = fix.rate_variance * since_s**2
        gain = aged / (aged + last.peak.variance + variance)
        expected = _flown(fix.estimate, fix.rate, since_s)
        direction = normalised((1 - gain) * expected + gain * last.peak.direction)
        return Verdict(reason, np.array(direction), variance + (1 - gain) * aged)

    def _listen(self, pose: GimbalPose, rate: Vector, fixed_s: float) -> _Aside | None:
        """Dwell at this pose until a source is heard precisely. Return None if none is heard."""
        measurer, receiver = self._measurer, self._receiver
        measurer.begin(at=pose)
        receiver.reset()
        heard = self._rules.assess(receiver.state, None)
        for _ in range(_MAX_DWELLS - 1):
            # A tracker's dwells are not summed, so its peaks get no more precise.
            if heard.detected and (heard.peak.variance < _PRECISE**2 or self._rules.follows):
                break
            receiver.step(self._rules.listen_action)
            heard = self._rules.assess(receiver.state, None)
        if not heard.detected:
            return None
        is_used = self._listener.is_live & (self._listener.gains != 0)
        covariance = measurer.total[np.ix_(is_used, is_used)] / measurer.dwells_here
        samples = measurer.dwells_here * self._listener.samples
        phases = fit_phases(covariance, samples, self._geometry.only(is_used), heard.peak.local)
        time_s = self._listener.dwell_time_s
        at_fix = _flown(heard.peak.direction, rate, fixed_s - time_s)
        return _Aside(heard.peak, phases, time_s, at_fix)

    def _fault(self, miss_deg: float, first: _Aside, second: _Aside) -> str:
        """Say what fault of the station's these looks show, or return "" if they show none."""
        if miss_deg > _AGREE_DEG and _apart_deg(first.peak.local, second.peak.local) < _AGREE_DEG:
            return _OWN_NOISE
        if max(first.phases.fit, second.phases.fit) < self._min_phase_fit:
            return _NO_PLANE_WAVE
        return ""

    def _warn_of_doubts(self, estimate: Array, variance: float, looks: list[_Aside]) -> None:
        """Warn of what may be wrong with a fix, though the looks agree with it."""
        if estimate[2] < -math.radians(_HORIZON_MARGIN_DEG) - 3 * math.sqrt(variance):
            unchecked = "" if self._listener.mount.tilts else f" {_ONLY_PANS}"
            warnings.warn(_UNDER_HORIZON + unchecked, stacklevel=4)
        # A block of channels that shifts as one mostly tilts the wave, and leaves little to see.
        if (calibration_fit := self._listener.calibration_fit) is not None:
            best = min((look.phases for look in looks), key=lambda each: each.square_sum)
            allowed = _PHASE_DRIFT**2 + 2 * (1 - calibration_fit)
            if best.square_sum > allowed * max(best.degrees_of_freedom, 1):
                warnings.warn(_PHASES_MOVED, stacklevel=4)

    def _variance(self, first: _Aside, second: _Aside) -> float:
        """The square error of the faults that the policy's receiver does not allow for.

        The looks' scatter holds the encoders' errors and the echoes' pull. Errors of phase move
        both looks alike, and show only in how well a plane wave fits.
        """
        scatter = angle_between(first.direction, second.direction) ** 2
        variance = max(scatter - first.peak.variance - second.peak.variance, 0) / 2
        if not self._rules.uses_two_faces:
            variance += phase_error_variance(self._rig, [first.phases, second.phases])
        return float(variance)
