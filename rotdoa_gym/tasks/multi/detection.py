"""From a dwell's covariance to its peaks: the jammer's, and the detections."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Range, Records
from rotdoa_gym.physics.geometry import angle_between, load, to_local
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.association import MAX_TRACKS, Target
from rotdoa_gym.sensing.bounds import cosine_bounds
from rotdoa_gym.sensing.capon import (
    Candidates,
    Capon,
    add_candidate,
    add_local_maxima,
    cancel_sidelobes,
    fill_capon_lags,
    fill_correlations,
    noise_power,
    scale_lags,
)
from rotdoa_gym.sensing.detection import detection_threshold, ratio_significance, received_snr
from rotdoa_gym.sensing.jammer import (
    SNR_MARGIN_DB,
    associate_jammer,
    classify_jammer,
    may_be_jammer,
)
from rotdoa_gym.sensing.lags import spectrum_derivatives, sum_by_lag
from rotdoa_gym.sensing.peak import Peak, copy_peak, effective_snr, measure_peak
from rotdoa_gym.sensing.scan import Scan
from rotdoa_gym.sensing.tracker import GATE_SIGMAS, GATED_SIGNIFICANCE, gate_radius
from rotdoa_gym.tasks.multi.state import MultiConstants, MultiReceiver, ReceiverWorkspace

MAX_SINE = 0.97  # 76° off boresight. Past it a direction may be an alias, and its gain is unknown.
MIN_COSINE = math.sqrt(1 - MAX_SINE**2)
_NOISE_PASSES = 3
_NO_NOISE = 1e-6  # Of the nominal power. Samples with less are taken to have none.
_STILL_S = 3.0  # A track that has not moved in this long may be the jammer's.


@jitable
def _find_candidates(
    rig: Rig, capon: Capon, receiver: MultiReceiver, candidates: Candidates, lags: Array, scan: Scan
) -> None:
    """List the maxima of Capon's spectrum, from each track's direction and from the grid."""
    candidates.count = 0
    # Starting from each track separates UAVs that are closer than the grid can show.
    for slot in range(MAX_TRACKS):
        track = receiver.targets[slot].track
        if track.locked:
            x, y, z = to_local(receiver.alpha, receiver.beta, load(track.direction))
            if y > MIN_COSINE:
                add_candidate(candidates, lags, rig.phase_step * x, rig.phase_step * z)
    add_local_maxima(rig, capon, candidates, lags, scan, GATED_SIGNIFICANCE)
    fill_correlations(rig, candidates)


@jitable
def _measure_peaks(
    rig: Rig, capon: Capon, receiver: MultiReceiver, candidates: Candidates, peaks: Records[Peak]
) -> int:
    """Fill `peaks` with the candidates that may be sources, and return their count."""
    elements, count = rig.elements, 0
    cancel_sidelobes(
        candidates.powers,
        candidates.correlations,
        candidates.count,
        capon.degrees_of_freedom,
        GATED_SIGNIFICANCE,
        candidates.residual_powers,
    )
    for each in range(candidates.count):
        capon_power = candidates.residual_powers[each]
        if capon_power > 0:
            u_x = candidates.phases[each, 0] / rig.phase_step
            u_z = candidates.phases[each, 1] / rig.phase_step
            over_noise = capon_power * capon.snr_scale + (1 - capon.snr_scale)
            power = over_noise * rig.snapshots * elements
            peak = peaks[count]
            measure_peak(rig, peak, (u_x, u_z, power), receiver.alpha, receiver.beta, 1)
            peak.significance = ratio_significance(capon_power, capon.degrees_of_freedom)
            peak.variance *= capon.variance_scale
            count += 1
    return count


@jitable
def _is_in_field_of_view(rig: Rig, peak: Peak) -> bool:
    """Whether a peak is surely within `MAX_SINE` of the boresight."""
    sigma = math.sqrt(max(cosine_bounds(rig, effective_snr(rig, peak.received_snr, 1))))
    return math.hypot(peak.cosines[0], peak.cosines[1]) + GATE_SIGMAS * sigma < MAX_SINE


@jitable
def _strong_track_at(targets: Records[Target], peak: Peak, min_snr_db: float) -> int:
    """The slot of a track as strong as a jammer that has this peak in its gate, or −1."""
    for slot in range(MAX_TRACKS):
        track = targets[slot].track
        if track.locked and targets[slot].snr_db > min_snr_db:
            gap = angle_between(load(peak.direction), load(track.direction))
            if gap < gate_radius(track, peak):
                return slot
    return -1


@jitable
def _may_be_flying(target: Target, now_s: float) -> bool:
    return target.has_moved or now_s < target.began_s + _STILL_S


@jitable
def _strongest_peak(
    rig: Rig, peaks: Records[Peak], count: int, covariance: Array, lags: Array
) -> tuple[int, float]:
    """The index of the highest peak in the Bartlett spectrum, and its power there.

    On faulty elements Capon's method nulls most of a strong source's own power.
    """
    sum_by_lag(covariance, lags)
    strongest, max_power = -1, 0.0
    for each in range(count):
        x, z = rig.phase_step * peaks[each].cosines[0], rig.phase_step * peaks[each].cosines[1]
        power = spectrum_derivatives(lags, x, z)[0]
        if power > max_power:
            strongest, max_power = each, power
    return strongest, max_power


@jitable
def _find_jammer(
    rig: Rig,
    prior_db: Range,
    receiver: MultiReceiver,
    workspace: ReceiverWorkspace,
    count: int,
    covariance: Array,
    noise: float,
) -> int:
    """Find the index of the jammer's peak, or −1. `noise` is its power in the covariance."""
    elements, peaks = rig.elements, workspace.peaks
    found, was_expected = associate_jammer(rig, receiver, peaks, count)
    strongest, max_power = -1, 0.0  # Found when it is first needed, which in most dwells is never
    for each in range(count):
        peak, snr = peaks[each], peaks[each].received_snr
        if each == found or not (may_be_jammer(rig, peak) and _is_in_field_of_view(rig, peak)):
            continue
        if strongest < 0:
            lags = workspace.bartlett_lags
            strongest, max_power = _strongest_peak(rig, peaks, count, covariance, lags)
        if each == strongest:
            snr = received_snr(max_power / noise, elements, rig.snapshots)
        elif peak.significance < 2 * detection_threshold(elements) or rig.element.has_back_lobe:
            continue
        slot = _strong_track_at(receiver.targets, peak, prior_db.low - 2 * SNR_MARGIN_DB)
        if slot >= 0 and _may_be_flying(receiver.targets[slot], receiver.elapsed_s):
            continue
        is_missing = was_expected and found < 0 and receiver.jammer.detected
        if classify_jammer(rig, prior_db, receiver, peak, snr, is_missing):
            found = each
            if slot >= 0:  # That track was the jammer's all along, so it ends.
                receiver.targets[slot].track.locked = False
    return found


@jitable
def _rescale(rig: Rig, candidates: Candidates, lags: Array) -> float:
    """Scale the spectrum so that the noise which the candidates leave is 1. Return that noise."""
    noise = noise_power(rig, candidates, lags)
    if not noise > _NO_NOISE:
        return 1.0
    scale_lags(lags, noise)
    return noise


@jitable
def detect(
    rig: Rig,
    constants: MultiConstants,
    receiver: MultiReceiver,
    covariance: Array,
    lags: Array,
    scan: Scan,
    workspace: ReceiverWorkspace,
) -> None:
    """Update the jammer, and list the other peaks in `receiver.detections`.

    It leaves Capon's spectrum in `lags`. The model's own noise is known exactly. A user's is
    estimated from what the peaks leave, and the peaks from that noise, in turn.
    """
    capon, candidates, peaks = constants.capon, workspace.candidates, workspace.peaks
    fill_capon_lags(capon, covariance, workspace.cholesky, workspace.inverse, lags)
    candidates.count, count, noise = 0, 0, 1.0
    for _ in range(_NOISE_PASSES):
        rescaled = _rescale(rig, candidates, lags) if capon.estimates_noise else 1.0
        noise *= rescaled
        _find_candidates(rig, capon, receiver, candidates, lags, scan)
        count = _measure_peaks(rig, capon, receiver, candidates, peaks)
        if rescaled == 1:
            break
    prior_db = constants.jammer_prior_db
    jammer = _find_jammer(rig, prior_db, receiver, workspace, count, covariance, noise)
    receiver.detection_count = 0
    for each in range(count):
        if each != jammer and _is_in_field_of_view(rig, peaks[each]):
            copy_peak(peaks[each], receiver.detections[receiver.detection_count])
            receiver.detection_count += 1
