"""The observation of a fix. It holds only what the receiver knows."""

import math
from functools import cache

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.fields import Field, Layout, blocks, field_indices
from rotdoa_gym.physics.geometry import angle_between, array_normal, dot, load, pose_facing
from rotdoa_gym.physics.gimbal import slew_time_s
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.tasks.fix.state import FixConstants, FixReceiver

SCALARS = (
    Field("normal_x"),
    Field("normal_y"),
    Field("normal_z"),
    Field("tilt_deg", 90, offset=45),
    Field("time_used", 0.5),
    Field("dwells", 8, 2.5, whole=True),
    Field("dwells_here", 4, 2, whole=True),
    Field("home_dwells", 1, 3, whole=True),
    Field("power_here", 1, 8),
    Field("peak_margin", 1.5, 2),
    Field("peak_snr_db", 30),
    Field("peak_error_deg", 1e-3, 8),
    Field("peak_off_boresight_deg", 8, 2),
    Field("peak_x"),
    Field("peak_y"),
    Field("peak_z"),
    Field("peak_turn_s", 0.5),
    Field("best_margin", 1.5, 2),
    Field("best_snr_db", 30),
    Field("best_off_boresight_deg", 45),
    Field("has_estimate", whole=True),
    Field("aligned", whole=True),
    Field("refinement", 3, whole=True),
    Field("estimate_age", 2, 3, whole=True),
    Field("estimate_off_boresight_deg", 1, 5),
    Field("estimate_snr_db", 30),
    Field("peak_gap_deg", 3, 3),
    Field("peak_gap_sigmas", 0.5, 3),
    Field("best_gap_deg", 3, 3),
    Field("step_deg", 1e-5, 12),
    Field("rise_plus_x", 1, 4),
    Field("rise_minus_x", 1, 4),
    Field("rise_plus_z", 1, 4),
    Field("rise_minus_z", 1, 4),
)
PER_PROBE = (
    Field("probe_dwells", 0.5, 2.5, whole=True),
    Field("probe_power", 1, 8),
    Field("probe_margin", 1.5, 2),
    Field("probe_towards_best"),
)
_INDEX, _FIRST_PROBE = field_indices(SCALARS), len(SCALARS)
_MIN_SNR_DB = -60.0


@cache
def fix_layout(probes: int) -> Layout:
    return Layout(*SCALARS, *blocks(PER_PROBE, probes))


@jitable
def _describe_estimate(receiver: FixReceiver, best: Peak, values: Array) -> None:
    estimate, search, peak = load(receiver.estimate), receiver.search, receiver.peak
    gap = angle_between(estimate, load(peak.direction))
    off_boresight = angle_between(estimate, array_normal(receiver.alpha, receiver.beta))
    values[_INDEX.has_estimate] = 1
    values[_INDEX.estimate_age] = receiver.estimate_age
    values[_INDEX.estimate_off_boresight_deg] = math.degrees(off_boresight)
    values[_INDEX.estimate_snr_db] = max(10 * math.log10(search.received_snr), _MIN_SNR_DB)
    values[_INDEX.peak_gap_deg] = math.degrees(gap)
    values[_INDEX.peak_gap_sigmas] = gap / math.sqrt(peak.variance)
    values[_INDEX.best_gap_deg] = math.degrees(angle_between(estimate, load(best.direction)))
    values[_INDEX.step_deg] = math.degrees(max(search.step[0], search.step[1]))
    for move in range(4):
        values[_INDEX.rise_plus_x + move] = search.rises[move]


@jitable
def observe(rig: Rig, constants: FixConstants, receiver: FixReceiver, values: Array) -> None:
    """Fill in the fields of `values`, which starts at zero."""
    threshold = detection_threshold(rig.beams)
    normal = array_normal(receiver.alpha, receiver.beta)
    peak, best = receiver.peak, receiver.best_peak
    alpha, beta = pose_facing(load(peak.direction))
    values[_INDEX.normal_x], values[_INDEX.normal_y], values[_INDEX.normal_z] = normal
    values[_INDEX.tilt_deg] = math.degrees(receiver.beta)
    values[_INDEX.time_used] = min(receiver.elapsed_s / constants.time_limit_s, 1.0)
    values[_INDEX.dwells] = receiver.dwells
    values[_INDEX.dwells_here] = receiver.dwells_here
    values[_INDEX.home_dwells] = receiver.home_dwells
    values[_INDEX.power_here] = receiver.power_here
    values[_INDEX.peak_margin] = peak.significance - threshold
    values[_INDEX.peak_snr_db] = 10 * math.log10(peak.received_snr)
    values[_INDEX.peak_error_deg] = math.degrees(math.sqrt(peak.variance))
    values[_INDEX.peak_off_boresight_deg] = math.degrees(
        angle_between(load(peak.direction), normal)
    )
    values[_INDEX.peak_x], values[_INDEX.peak_y], values[_INDEX.peak_z] = load(peak.direction)
    values[_INDEX.peak_turn_s] = slew_time_s(rig, alpha - receiver.alpha, beta - receiver.beta)
    values[_INDEX.best_margin] = best.significance - threshold
    values[_INDEX.best_snr_db] = 10 * math.log10(best.received_snr)
    values[_INDEX.best_off_boresight_deg] = math.degrees(
        angle_between(load(best.direction), normal)
    )
    values[_INDEX.aligned] = receiver.aligned
    values[_INDEX.refinement] = receiver.search.refinement
    if receiver.has_estimate:
        _describe_estimate(receiver, best, values)
    # A peak that may be noise points at the probes only faintly.
    confidence = 1 / (1 + math.exp(2 * (threshold - 1.5 - best.significance)))
    probes = constants.probes
    for probe in range(probes):
        at = _FIRST_PROBE + probe  # Each of `PER_PROBE` is a block of `probes` entries.
        values[at] = receiver.probe_dwells[probe]
        values[at + probes] = receiver.probe_power[probe]
        if receiver.probe_dwells[probe]:
            values[at + 2 * probes] = receiver.probe_significance[probe] - threshold
        cosine = dot(load(constants.probe_normals[probe]), load(best.direction))
        values[at + 3 * probes] = confidence * cosine
