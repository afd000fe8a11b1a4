"""From one dwell's covariance to the jammer and the tracks. Nothing here is given the world."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, rule
from rotdoa_gym.envs.lane import Scratch
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import dot, load, normal_of, to_global, to_local
from rotdoa_gym.sensing.association import MAX_TRACKS, associate, coast
from rotdoa_gym.sensing.bounds import cosine_bounds
from rotdoa_gym.sensing.capon import (
    add_candidate,
    add_summits,
    fill_capon_lags,
    fill_overlaps,
    freedom_of,
    sift,
)
from rotdoa_gym.sensing.detection import ratio_significance, received_snr
from rotdoa_gym.sensing.jammer import known_peak, recognise
from rotdoa_gym.sensing.peak import copy_peak, peak_energy, read_peak
from rotdoa_gym.sensing.spectrum import spectrum_terms, sum_by_lag, total_power
from rotdoa_gym.sensing.tracker import GATE_SIGMAS, GATED_SIGNIFICANCE
from rotdoa_gym.tasks.multi.state import BEARINGS

STALEST_S = 20.0
SEARCH_ELEVATION = math.radians(10)  # About that of a UAV that is hard to find
_SEARCHED = np.array(
    [normal_of(2 * math.pi * index / BEARINGS, SEARCH_ELEVATION) for index in range(BEARINGS)]
)
_RIM = 0.97  # 76° off boresight. Past it a direction may be an alias, and its gain is unknown.


@rule
def _find_candidates(
    rig: Record, receiver: Record, found: Record, lags: Array, table: Array, work: Array
) -> None:
    found.count = 0
    # Climbing from each track separates UAVs that are closer than the grid can show.
    for place in range(MAX_TRACKS):
        track = receiver.targets[place].track
        if track.locked:
            x, y, z = to_local(receiver.alpha, receiver.beta, load(track.direction))
            if y > math.sqrt(1 - _RIM * _RIM):
                add_candidate(found, lags, rig.phase_step * x, rig.phase_step * z)
    add_summits(rig, found, lags, table, work, GATED_SIGNIFICANCE)
    fill_overlaps(rig, found)


@rule
def _read_peaks(rig: Record, receiver: Record, found: Record, peaks: Array) -> int:
    """Fill `peaks` with the candidates that may be sources, and return their count."""
    elements, count = rig.columns * rig.rows, 0
    freedom = freedom_of(elements, rig.snapshots)
    sift(found.levels, found.overlaps, found.count, freedom, GATED_SIGNIFICANCE, found.own_levels)
    for each in range(found.count):
        level = found.own_levels[each]
        if level > 0:
            u_x = found.phases[each, 0] / rig.phase_step
            u_z = found.phases[each, 1] / rig.phase_step
            peak, power = peaks[count], level * rig.snapshots * elements
            read_peak(rig, peak, (u_x, u_z, power), receiver.alpha, receiver.beta, 1)
            peak.significance = ratio_significance(level, freedom)
            count += 1
    return count


@rule
def _is_inside_rim(rig: Record, peak: Record) -> bool:
    doubt = math.sqrt(max(cosine_bounds(rig, peak_energy(rig, peak.received_snr, 1))))
    return math.hypot(peak.cosines[0], peak.cosines[1]) + GATE_SIGMAS * doubt < _RIM


@rule
def _find_jammer(rig: Record, receiver: Record, peaks: Array, count: int, lags: Array) -> int:
    """The number of its peak, or −1.

    Loudness is read from the plain beam, whose `lags` these are. On faulty elements Capon's method
    nulls most of a loud source's own power.
    """
    loudest, most = -1, 0.0
    for each in range(count):
        x, z = rig.phase_step * peaks[each].cosines[0], rig.phase_step * peaks[each].cosines[1]
        power = spectrum_terms(lags, x, z)[0]
        if power > most:
            loudest, most = each, power
    known, was_expected = known_peak(rig, receiver, peaks, count)
    if known < 0 <= loudest and _is_inside_rim(rig, peaks[loudest]):
        snr = received_snr(most, rig.columns * rig.rows, rig.snapshots)
        may_be_behind = was_expected or not receiver.jammer.heard
        return loudest if recognise(rig, receiver, peaks[loudest], snr, may_be_behind) else -1
    return known


@rule
def _note_search(rig: Record, receiver: Record) -> None:
    """A dwell freshens each bearing by its sensitivity there, as a share of the best possible."""
    best = rig.boresight_gain * rounded_floor(receiver)
    across = to_global(receiver.alpha, receiver.beta, (1.0, 0.0, 0.0))
    ahead = to_global(receiver.alpha, receiver.beta, (0.0, 1.0, 0.0))
    up = to_global(receiver.alpha, receiver.beta, (0.0, 0.0, 1.0))
    for index in range(BEARINGS):
        towards = load(_SEARCHED[index])
        heard = gain(rig.element, (dot(across, towards), dot(ahead, towards), dot(up, towards)))
        share = min(heard / best, 1.0)
        before_s = receiver.stale_s[index] + rig.dwell_s if receiver.dwells > 1 else STALEST_S
        receiver.stale_s[index] = min(before_s, STALEST_S) * (1 - share)


@rule
def rounded_floor(receiver: Record) -> float:
    """To 0.1 dB, as a policy may know it. Its last digits would betray UAVs too faint to hear."""
    return 10 ** (math.floor(100 * math.log10(receiver.floor) + 0.5) / 100)


@rule
def receive(
    rig: Record, receiver: Record, covariance: Array, lags: Array, table: Array, scratch: Scratch
) -> None:
    """Take in a dwell, and leave Capon's spectrum in `lags`."""
    spaces, plain_lags, work, inverse = scratch.own
    found, peaks = spaces[0].candidates, spaces[0].peaks
    sum_by_lag(covariance, plain_lags)
    fill_capon_lags(rig, covariance, total_power(plain_lags), work, inverse, lags)
    coast(rig, receiver.targets)
    _find_candidates(rig, receiver, found, lags, table, scratch.scan)
    count, kept = _read_peaks(rig, receiver, found, peaks), 0
    jammer = _find_jammer(rig, receiver, peaks, count, plain_lags)
    for each in range(count):
        if each != jammer and _is_inside_rim(rig, peaks[each]):
            copy_peak(peaks[each], peaks[kept])
            kept += 1
    associate(rig, receiver, peaks, kept, spaces[0].pairing)
    _note_search(rig, receiver)
