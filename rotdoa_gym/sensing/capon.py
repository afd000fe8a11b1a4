"""Detecting several sources in one dwell, as the peaks of Capon's (MVDR) spectrum.

Its power at the steering vector a is L / (aᴴ·R⁻¹·a) over K − L + 1, with R = Y·Yᴴ. For noise alone
that is Gamma(K − L + 1) with a mean of 1, and a lone source adds L × its SNR. The sums by lag are
those of −1 / power, which is a quadratic form in a, so all of `spectrum` applies to them.

A neighbour pulls a peak aside by an angle that falls with the SNR but not with K. With many
snapshots that bias would dwarf the noise, and so would sidelobes. There, most of the noise's power
is subtracted from R's diagonal first, which raises every SNR in step with √K.
"""

import math
from typing import Annotated

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import scaled
from rotdoa_gym.compiled.gram import REAL
from rotdoa_gym.compiled.inverse import invert
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Floats, Record, new_record
from rotdoa_gym.physics.geometry import wrapped
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.assignment import MAX_PEAKS
from rotdoa_gym.sensing.detection import ratio_significance
from rotdoa_gym.sensing.lags import fill_grid, local_maximum, sum_by_lag, total_power
from rotdoa_gym.sensing.scan import Scan, scan_phase

MAX_CAPON_POWER = 1e14  # Past this, rounding error dominates.
# Of its rise above the noise, the least that a peak shows between two cells
SCALLOPING_FACTOR = 0.7
_SIDELOBE_TOLERANCE = 0.2  # Faulty elements move a sidelobe by a share of its height.

# Nothing is subtracted up to this K. Past it, √(L / K) over the noise that is left stays under the
# second, so that the least eigenvalue, about 1 less twice that, is safely positive.
_PLAIN_SNAPSHOTS, _MAX_SPREAD = 512, 0.3
_TRACKING_EXPONENT = 0.7  # The best for the planner, from 8,000 to 1,000,000 snapshots


class Capon(Record):
    """The constants of the spectrum, for one array and count of snapshots."""

    estimates_noise: bool
    subtracted: float  # From the diagonal of Y·Yᴴ
    noise_level: float  # The mean of L / (aᴴ·R⁻¹·a) for noise alone
    degrees_of_freedom: float  # Of the gamma law that the thresholds assume for it
    snr_scale: float  # A lone source's L × SNR, over its power's rise above 1
    variance_scale: float  # On a peak's bound, where the snapshots count for fewer
    # A tracker's, beyond that. Peaks that merge or are pulled aside gain less from K than the bound
    # does, and a filter that believed the bound would take each of their jumps for a turn.
    tracking_variance_scale: float


class Candidates(Record):
    """The maxima of the spectrum, before the sidelobes among them are known."""

    count: int
    phases: Annotated[Floats, (MAX_PEAKS, 2)]
    powers: Annotated[Floats, MAX_PEAKS]
    residual_powers: Annotated[Floats, MAX_PEAKS]  # As `cancel_sidelobes` leaves them
    correlations: Annotated[Floats, (MAX_PEAKS, MAX_PEAKS)]  # Of their steering vectors


def capon_constants(elements: int, snapshots: int, knows_noise: bool) -> Capon:
    """Compute the spectrum's constants.

    With z·K subtracted, the level is K·h, where h = 1 − z − c − z·c / h and c = (L − 1) / K, by the
    Marchenko-Pastur law. Noise that is only estimated may not be white, and cannot be subtracted
    safely. Then the snapshots count for no more than those at which the bias begins to matter.
    """
    capon = new_record(Capon)
    plain = min(snapshots, max(_PLAIN_SNAPSHOTS, elements / _MAX_SPREAD**2))
    capon.estimates_noise = not knows_noise
    capon.noise_level = snapshots - elements + 1
    capon.degrees_of_freedom = plain - elements + 1
    capon.variance_scale = snapshots / plain
    capon.snr_scale = capon.tracking_variance_scale = 1.0
    if knows_noise and plain < snapshots:
        z, c = 1 - math.sqrt(plain / snapshots), (elements - 1) / snapshots
        h = (1 - z - c + math.sqrt((1 - z - c) ** 2 - 4 * z * c)) / 2
        capon.subtracted, capon.noise_level = z * snapshots, h * snapshots
        capon.degrees_of_freedom = snapshots * h * h / (1 - c + c * z * z / (h * h - z * c))
        capon.snr_scale, capon.variance_scale = h / (h + z), 1.0
        capon.tracking_variance_scale = (snapshots / plain) ** _TRACKING_EXPONENT
    return capon


@jitable
def scale_lags(lags: Array, factor: float) -> None:
    for n in range(lags.shape[0]):
        for index in range(lags.shape[1]):
            lags[n, index] = scaled(lags[n, index], factor)


@jitable
def fill_capon_lags(
    capon: Capon, covariance: Array, cholesky: Array, inverse: Array, lags: Array
) -> None:
    """Invert the covariance, with diagonal loading, and put −1 / power's lags in `lags`."""
    elements = lags.shape[0] * (lags.shape[1] + 1) // 2
    trace = 0.0
    for index in range(elements):
        trace += covariance[REAL, index, index]
    # Far below the noise, and there only for a user's samples that have none.
    loading = 1e-6 + trace / MAX_CAPON_POWER
    invert(covariance, elements, loading - capon.subtracted, cholesky, inverse)
    sum_by_lag(inverse, lags)
    scale_lags(lags, -capon.noise_level / elements)


@jitable
def noise_power(rig: Rig, candidates: Candidates, lags: Array) -> float:
    """Estimate the noise power from the dimensions that the accepted candidates leave.

    The trace of R⁻¹ is the sum of 1 / power over any L orthogonal beams. Those of the sources are
    taken out, and the rest are noise. On unequal channels it is their harmonic mean.
    """
    dimensions = elements = rig.elements
    total = -elements * total_power(lags)
    for each in range(candidates.count):
        if candidates.residual_powers[each] > 0 and dimensions > 1:
            dimensions -= 1
            total -= 1 / candidates.residual_powers[each]
    return dimensions / max(total, 1e-300) * (1 + 1 / (rig.snapshots - elements))


@jitable
def add_candidate(candidates: Candidates, lags: Array, x: float, z: float) -> None:
    """Add the local maximum nearest the phases (x, z). If full, it replaces a weaker one."""
    x, z, value = local_maximum(lags, x, z)
    capon_power = 1 / max(-value, 1 / MAX_CAPON_POWER)
    if candidates.count < MAX_PEAKS:
        slot = candidates.count
        candidates.count += 1
    else:
        slot = 0
        for each in range(MAX_PEAKS):
            if candidates.powers[each] < candidates.powers[slot]:
                slot = each
        if not capon_power > candidates.powers[slot]:
            return
    candidates.phases[slot, 0], candidates.phases[slot, 1] = wrapped(x), wrapped(z)
    candidates.powers[slot] = capon_power


@jitable
def _is_local_maximum(grid: Array, row: int, column: int) -> bool:
    for other_row in range(max(row - 1, 0), min(row + 2, grid.shape[1])):
        for other_column in range(max(column - 1, 0), min(column + 2, grid.shape[1])):
            if grid[other_row, other_column] > grid[row, column]:
                return False
    return True


@jitable
def _is_listed(candidates: Candidates, x: float, z: float, radius: float) -> bool:
    """Whether a candidate already lies within `radius` of these phases."""
    for each in range(candidates.count):
        if max(abs(candidates.phases[each, 0] - x), abs(candidates.phases[each, 1] - z)) < radius:
            return True
    return False


@jitable
def add_local_maxima(
    rig: Rig, capon: Capon, candidates: Candidates, lags: Array, scan: Scan, threshold: float
) -> None:
    """Add each visible maximum of the grid whose significance may pass `threshold`."""
    fill_grid(lags, scan)
    grid = scan.spectrum[REAL, : scan.points, : scan.points]
    grid_threshold = -1 / (1 + SCALLOPING_FACTOR * threshold / math.sqrt(capon.degrees_of_freedom))
    for row in range(scan.points):
        for column in range(scan.points):
            if grid[row, column] > grid_threshold and _is_local_maximum(grid, row, column):
                x, z = scan_phase(scan, column), scan_phase(scan, row)
                is_visible = math.hypot(x, z) < rig.phase_step + scan.step
                if is_visible and not _is_listed(candidates, x, z, 0.6 * scan.step):
                    add_candidate(candidates, lags, x, z)


@jitable
def _array_factor(phase: float, elements: int) -> float:
    """The normalised array factor aᴴ·b / M of a line of M elements, for this phase difference."""
    half = phase / 2 + 1e-12
    return math.sin(elements * half) / (elements * math.sin(half))


@jitable
def fill_correlations(rig: Rig, candidates: Candidates) -> None:
    """Compute aᵢᴴ·aⱼ / L between the steering vectors of every two candidates."""
    for one in range(candidates.count):
        candidates.correlations[one, one] = 1.0
        for other in range(one):
            x = candidates.phases[one, 0] - candidates.phases[other, 0]
            z = candidates.phases[one, 1] - candidates.phases[other, 1]
            correlation = _array_factor(x, rig.columns) * _array_factor(z, rig.rows)
            candidates.correlations[one, other] = candidates.correlations[other, one] = correlation


@jitable
def cancel_sidelobes(
    powers: Array,
    correlations: Array,
    count: int,
    degrees_of_freedom: float,
    threshold: float,
    residual_powers: Array,
) -> None:
    """Remove from each peak the sidelobes of stronger ones, by successive cancellation.

    `residual_powers` gets what is left of each of `powers`, or 0 if its significance is under
    `threshold`. `correlations` comes in as aᵢᴴ·aⱼ / L, and becomes aᵢᴴ·Q⁻¹·aⱼ / L, where Q is the
    covariance of the noise and of the sources accepted so far.
    """
    for each in range(count):
        residual_powers[each] = -1.0  # Not yet judged
    for _ in range(count):
        strongest = -1
        for each in range(count):
            if residual_powers[each] < 0 and (strongest < 0 or powers[each] > powers[strongest]):
                strongest = each
        unexplained = correlations[strongest, strongest].real
        capon_power = powers[strongest] * unexplained
        surely_own = capon_power - _SIDELOBE_TOLERANCE * (1 - unexplained)
        if not ratio_significance(surely_own, degrees_of_freedom) > threshold:
            residual_powers[strongest] = 0.0
            continue
        residual_powers[strongest] = capon_power
        for one in range(count):
            for other in range(count):
                if residual_powers[one] < 0 and residual_powers[other] < 0:
                    explained = correlations[one, strongest] * correlations[strongest, other]
                    correlations[one, other] -= explained * (1 - 1 / capon_power) / unexplained
