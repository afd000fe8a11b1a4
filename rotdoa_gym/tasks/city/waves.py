"""From the dwells at this orientation to its waves, and the direct one."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import load, to_local
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.coverage import point_coverage, update_coverage
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.direct_path import (
    copy_candidate,
    describe_candidate,
    find_direct,
    measure_wave,
)
from rotdoa_gym.sensing.eigen import refine_eigenvector
from rotdoa_gym.sensing.peak import Peak, copy_peak
from rotdoa_gym.sensing.wave_model import X, Z, degrees_of_freedom, fill_phasors
from rotdoa_gym.sensing.wave_search import WaveFit, add_waves, gain_threshold, refit
from rotdoa_gym.tasks.city.state import CityConstants, CityReceiver, CityWorkspace

# The signal vector is used from this many times the SNR at which its eigenvalue leaves the noise.
_EIGENVALUE_MARGIN = 3.0
_EIGENVECTOR_ERROR = 0.3  # The iteration's, in all, as a part of the noise in one entry
_SEARCH_GROWTH = 1.5  # More waves are looked for each time that the dwells have grown so much.


@jitable
def _start_from_peak(rig: Rig, fit: WaveFit, peak: Peak) -> None:
    """Make the fit one wave, at the spectrum's highest peak."""
    fit.count = 1
    wave = fit.waves[0]
    wave.phases[X] = rig.phase_step * peak.cosines[0]
    wave.phases[Z] = rig.phase_step * peak.cosines[1]
    wave.amplitude = math.sqrt(peak.received_snr)


@jitable
def _fill_signal_vector(
    rig: Rig, covariance: Array, peak: Peak, snapshots: int, workspace: CityWorkspace
) -> float:
    """Estimate the array's response by the principal eigenvector. Return an entry's variance.

    With N snapshots and the eigenvalue N·(1 + S), that is (1 + S) / (N·S).
    """
    model, vector = workspace.search.model, workspace.eigenvector
    along_x, along_z = model.phasors[X, 0], model.phasors[Z, 0]
    fill_phasors(along_x, rig.columns, rig.phase_step * peak.cosines[0])
    fill_phasors(along_z, rig.rows, rig.phase_step * peak.cosines[1])
    for n in range(rig.rows):
        for m in range(rig.columns):
            vector[n * rig.columns + m] = along_z[n] * along_x[m]
    least_snr = len(vector) * peak.received_snr
    tolerance = _EIGENVECTOR_ERROR / math.sqrt(snapshots * (1 + least_snr))
    eigenvalue = refine_eigenvector(covariance, workspace.lanczos, vector, tolerance)
    snr = max(eigenvalue / snapshots - 1, least_snr)
    for n in range(rig.rows):
        for m in range(rig.columns):
            model.signal[n, m] = math.sqrt(snr) * vector[n * rig.columns + m]
    return float((1 + snr) / (snapshots * snr))


@jitable
def _fit_waves(
    rig: Rig, max_waves: int, receiver: CityReceiver, noise: float, workspace: CityWorkspace
) -> None:
    """Refine the last dwell's waves and, now and then, look for more."""
    fit, search = receiver.fit, workspace.search
    is_due = receiver.dwells_here >= receiver.next_search_dwells
    if receiver.next_search_dwells:
        refit(fit, search)
    if not receiver.next_search_dwells or math.isinf(fit.cost):
        _start_from_peak(rig, fit, receiver.peak)
        refit(fit, search)
        is_due = True
    if is_due:
        add_waves(fit, max_waves, noise, search)
        receiver.next_search_dwells = math.ceil(_SEARCH_GROWTH * receiver.dwells_here)


@jitable
def find_waves(
    rig: Rig,
    constants: CityConstants,
    receiver: CityReceiver,
    covariance: Array,
    workspace: CityWorkspace,
) -> None:
    """Update the waves, the direct one and the coverage, once `receiver.peak` is the spectrum's."""
    fit, peak, direct = receiver.fit, receiver.peak, receiver.direct
    alpha, beta, dwells = receiver.alpha, receiver.beta, receiver.dwells_here
    elements, snapshots = rig.elements, dwells * rig.snapshots
    if dwells == 1:
        receiver.next_search_dwells = 0
        point_coverage(rig, receiver.coverage, alpha, beta)
    floor_snr = detection_threshold(elements) / math.sqrt(snapshots) / elements
    is_detected = peak.significance > detection_threshold(elements)
    if is_detected and peak.received_snr > _EIGENVALUE_MARGIN / math.sqrt(elements * snapshots):
        noise = _fill_signal_vector(rig, covariance, peak, snapshots, workspace)
        _fit_waves(rig, constants.max_waves, receiver, noise, workspace)
        receiver.misfit = fit.cost / degrees_of_freedom(elements, fit.count) / noise
        noise *= max(receiver.misfit, 1.0)
        floor_snr = gain_threshold(elements) * noise / elements
        index = find_direct(rig, fit, alpha, beta, receiver.arrivals)
        measure_wave(rig, direct.peak, fit.waves[index], noise, alpha, beta, dwells)
    else:
        _start_from_peak(rig, fit, peak)
        receiver.next_search_dwells, receiver.misfit = 0, 1.0
        index = find_direct(rig, fit, alpha, beta, receiver.arrivals)
        copy_peak(peak, direct.peak)
    describe_candidate(rig, direct, receiver.arrivals, fit.count, index)
    heard = fit.count if is_detected else 0
    update_coverage(receiver.coverage, floor_snr, receiver.arrivals, heard)
    best = receiver.earlier if _earlier_stands(rig, receiver) else receiver.direct
    copy_candidate(best, receiver.best)


@jitable
def _earlier_stands(rig: Rig, receiver: CityReceiver) -> bool:
    """Whether an earlier orientation's candidate is louder, and is not in better view from here."""
    earlier = receiver.earlier
    local = to_local(receiver.alpha, receiver.beta, load(earlier.peak.direction))
    is_in_view = local[1] > 0 and (
        gain(rig.element, local) > 0.8 * earlier.relative_gain * rig.boresight_gain
    )
    return earlier.level > receiver.direct.level and not is_in_view
