"""Finding a flight's wild fixes: those that leap away from it, and straight back."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rotdoa_gym.aliases import Array

_LONGEST_RUN = 3  # Of wild fixes together
# A leap is further than a receiver's noise, and much faster than the flight before it.
MIN_LEAP_M, _MIN_SPEED_M_S, _SPEED_FACTOR = 30.0, 30.0, 5.0


def outliers(time_s: Array, position_m: Array) -> Array:
    """Mark the wild fixes, in position or in height. The times must rise."""
    is_wild = np.zeros(len(time_s), bool)
    if len(time_s) < 4:
        return is_wild
    # Height is judged alone, since a fast flight would hide a leap in it.
    for part in (position_m[:, :2], position_m[:, 2:]):
        # Each fix is judged against good ones, by going both ways from the calmest stretch.
        speeds_m_s = np.linalg.norm(np.diff(part, axis=0), axis=1) / np.diff(time_s)
        steps = min(_LONGEST_RUN + 1, len(time_s) // 3)
        calm = sliding_window_view(speeds_m_s, steps).max(axis=1).argmin()
        is_wild[calm:] |= _wild_onwards(time_s[calm:], part[calm:])
        is_wild[calm + 1 :: -1] |= _wild_onwards(-time_s[calm + 1 :: -1], part[calm + 1 :: -1])
    return is_wild & (is_wild.mean() < 0.5)  # Or there is no telling which are the good ones.


def _wild_onwards(time_s: Array, position_m: Array) -> Array:
    """Mark the wild fixes, given that the first two are good. Step i goes from fix i to i + 1."""
    steps_m = np.linalg.norm(np.diff(position_m, axis=0), axis=1)
    speeds_m_s = steps_m / np.diff(time_s)
    is_long = (steps_m > MIN_LEAP_M) & (speeds_m_s > _MIN_SPEED_M_S)
    is_wild, usual_m_s = np.zeros(len(time_s), bool), speeds_m_s[0]
    for out in (1 + np.flatnonzero(is_long[1:])).tolist():
        if not (is_wild[out] or is_wild[out - 1]):
            usual_m_s = speeds_m_s[out - 1]
        if is_wild[out] or speeds_m_s[out] <= _SPEED_FACTOR * usual_m_s:
            continue
        for back in range(out + 2, out + 2 + _LONGEST_RUN):
            if back == len(time_s):  # The flight ends before it can come back.
                is_wild[out + 1 :] = True
                break
            gap_m = np.linalg.norm(position_m[back] - position_m[out])
            reach_m = max(_MIN_SPEED_M_S, 2 * usual_m_s) * (time_s[back] - time_s[out])
            if is_long[back - 1] and gap_m < max(reach_m, MIN_LEAP_M):
                is_wild[out + 1 : back] = True
                break
    return is_wild
