"""Confirming a track by the same looks from aside that confirm a fix."""

import math
import warnings
from dataclasses import replace

from rotdoa_gym.envs.station_rules import Assessment
from rotdoa_gym.physics.geometry import angle_between
from rotdoa_gym.station.check import Checker, Verdict
from rotdoa_gym.station.listener import Listener

_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 30.0  # Between checks that fail
# A track that jumps further than this and the speed allow, or whose power changes by this factor,
# may have passed to something else.
_JUMP, _FASTEST, _POWER_FACTOR = math.radians(5), math.radians(10), 10.0


class TrackConfirmer:
    """Checks each new track, and again later if that fails. It warns once of each reason."""

    def __init__(self, checker: Checker, listener: Listener):
        self._checker, self._listener = checker, listener
        self._last: Assessment | None = None
        self._checked: Assessment | None = None  # The track as it was when it was confirmed
        self._due_s, self._wait_s = 0.0, _FIRST_WAIT_S
        self._warned: set[str] = set()
        self.variance = 0.0  # What the looks add to a confirmed track's expected square error

    def is_confirmed(self, now: Assessment) -> bool:
        """Take in the latest dwell's assessment."""
        if not self._is_same_source(now):
            self._checked, self.variance = None, 0.0
        self._last = now
        return self._checked is not None

    def check_if_due(self) -> Assessment | None:
        """Check a track that needs it. If that confirms it, return it as the last look heard it."""
        now = self._last
        if self._checked or not (now and now.detected) or self._listener.now_s() < self._due_s:
            return None
        verdict = self._checker.check(now)
        if verdict.reason or verdict.peak is None:
            self._note_failure(verdict)
            return None
        peak, self.variance, self._wait_s = verdict.peak, verdict.variance, _FIRST_WAIT_S
        self._checked = replace(now, estimate=verdict.direction, variance=peak.variance, peak=peak)
        self._last = self._checked
        return self._checked

    def _note_failure(self, verdict: Verdict) -> None:
        # A new track has no rate yet to compare the looks at, so a fast UAV may need a second try.
        is_telling = not verdict.may_be_motion or self._wait_s > _FIRST_WAIT_S
        self._due_s = self._listener.now_s() + self._wait_s
        self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
        kind = "".join(filter(str.isalpha, verdict.reason))  # Without its figures
        if is_telling and kind not in self._warned:
            self._warned.add(kind)
            warnings.warn(f"The track is not confirmed. {verdict.reason}", stacklevel=4)

    def _is_same_source(self, now: Assessment) -> bool:
        last = self._last
        if last is None or last.estimate is None or now.estimate is None:
            return False
        if not (last.has_source and now.has_source):
            return False
        if self._checked and now.detected:
            ratio = now.peak.source_snr / self._checked.peak.source_snr
            if not 1 / _POWER_FACTOR < ratio < _POWER_FACTOR:
                return False
        allowed = _JUMP + _FASTEST * (now.clock_s - last.clock_s)
        return bool(angle_between(now.estimate, last.estimate) < allowed)
