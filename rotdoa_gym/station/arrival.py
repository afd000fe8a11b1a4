"""Telling from a rotator's readings when it has arrived, and when it is stuck."""

from collections import deque

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.station.mount import GimbalPose, apart_deg

ARRIVED_DEG = 3.0  # Real rotators stop a degree or so short.
_EXACT_DEG = 0.011  # The last of the two decimals that rotctld gives
_FLICKER_DEG = 1.5  # The most by which a still rotator's reading may wander
_DEAD_BAND_DEG = 1.0  # For a smaller turn, a rotator may not start at all.


class Arrival:
    """One turn to `target`. It begins at `start`, where the rotator had been `sent` before."""

    def __init__(
        self,
        target: GimbalPose,
        start: GimbalPose,
        sent: GimbalPose,
        settle_s: float,
        timeout_s: float,
    ):
        self._target, self._start, self._settle_s = target, start, settle_s
        self._timeout_s, self._asked_deg = timeout_s, np.abs(apart_deg(target, sent))
        self._recent: deque[tuple[float, Array]] = deque()  # Times and misses, over `settle_s`
        self._nearest_deg, self._headway_s = np.full(3, np.inf), 0.0

    def add(self, read: GimbalPose, time_s: float) -> GimbalPose | None:
        """Take a reading, so long after the turn began. Return the pose if it has come to rest."""
        miss_deg, recent = apart_deg(read, self._target), self._recent
        # A rotator may go either way round, so headway on either count will do.
        distances_deg = np.abs([read.azimuth_deg - self._target.azimuth_deg, *miss_deg])
        if (distances_deg < self._nearest_deg - _EXACT_DEG).any():
            self._nearest_deg = np.minimum(self._nearest_deg, distances_deg)
            self._headway_s = time_s
        recent.append((time_s, miss_deg))
        while len(recent) > 3 and time_s - recent[1][0] >= self._settle_s:
            recent.popleft()
        misses = np.array([miss for _, miss in recent])
        if len(misses) > 1 and np.abs(misses[-2:]).max() < _EXACT_DEG:
            return read
        has_waited = len(misses) > 2 and time_s - recent[0][0] >= self._settle_s
        if not has_waited or (time_s < self._timeout_s and self._may_yet_start(read)):
            return None
        if np.abs(misses).max() <= ARRIVED_DEG and _is_still(misses):
            return read.moved(*(misses.mean(axis=0) - miss_deg).tolist())
        return None

    def is_stuck(self, time_s: float) -> bool:
        return time_s - self._headway_s > self._timeout_s + self._settle_s

    def _may_yet_start(self, read: GimbalPose) -> bool:
        """Whether an axis has not begun a turn that it should notice. It may be late."""
        is_away = np.abs(apart_deg(read, self._target)) > _DEAD_BAND_DEG
        has_begun = np.abs(apart_deg(read, self._start)) > self._asked_deg / 2
        return bool(np.any(is_away & ~has_begun & (self._asked_deg > _DEAD_BAND_DEG)))


def _is_still(readings: Array) -> bool:
    """Whether each axis stands, or only flickers: its steps go to and fro, and lead nowhere."""
    travelled = np.abs(np.diff(readings, axis=0)).sum(axis=0)
    leads_nowhere = np.abs(readings[-1] - readings[0]) <= np.maximum(travelled / 3, _EXACT_DEG)
    return bool(leads_nowhere.all() and np.ptp(readings, axis=0).max() <= _FLICKER_DEG)
