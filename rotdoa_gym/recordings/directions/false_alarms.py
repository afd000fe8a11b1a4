"""Tests of whether a fitted wave is real, which assume nothing of the noise's power or colour.

Each asks how often errors that know nothing of the array's geometry would fit a plane wave so well.
"""

import math

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.directions.wave_fit import Fit

_SIDELOBE_POWER = 0.1
_NEARLY_ONE = 1 - 1e-9
_UNCALIBRATED_PASS_RATE = 0.02
_STRICTEST_PHASE_FIT = 0.985  # Calibrated elements pass it with about 5° of phase error.


def false_alarm_probability(fit: Fit, wave: int, without: Fit, geometry: Geometry) -> float:
    """The chance of a wave that explains as much as this one does, were there none.

    The fit `without` it leaves eigenvalues λ in d dimensions, and the wave explains g of them.
    If it holds no wave, its eigenvectors lie at random to the steering vectors, and one direction
    explains more than g when Σ(λ − g)·|z|² > 0 for standard complex normal z. That holds for white,
    filtered or unequal noise, for one snapshot, and for another source's misfit. The tail is by a
    saddlepoint approximation, and Rice's formula allows for the search over directions.
    """
    eigenvalues, explained = _residual_eigenvalues(without), without.cost - fit.cost
    if explained <= 0:
        return 1.0
    # The directions of other waves of the same signal have used up dimensions too.
    others = np.delete(fit.amplitudes, wave, axis=0)
    coherence = _coherence(fit.amplitudes[wave], others)
    used = geometry.angles / 2 * len(others) * coherence
    weights = (len(eigenvalues) - used - np.arange(len(eigenvalues))).clip(0, 1)
    powers = np.sum(np.abs(fit.amplitudes) ** 2, axis=1)
    if coherence > 0.5 and powers[wave] < _SIDELOBE_POWER * powers.max():
        # It may be a stronger wave's sidelobe, from errors of gain alone or of phase alone. Those
        # are real numbers, with half the degrees of freedom.
        weights /= 2
    dimensions = weights.sum()
    excess = eigenvalues / explained - 1
    if dimensions < 1.5 + geometry.angles / 2 or weights @ excess >= 0:
        return 1.0
    excess[0] = max(excess[0], 1e-12)
    tilt = _saddlepoint(excess, weights)
    if tilt <= 0:
        return 1.0
    variances = 1 / (1 - tilt * excess)
    curvature = weights @ (excess * variances) ** 2
    tail = math.exp(weights @ np.log(variances)) / (tilt * math.sqrt(2 * math.pi * curvature))
    level = -tilt * (weights @ excess)
    looks = 1 + geometry.manifold_volume * (level / math.pi) ** (geometry.angles / 2)
    return min(tail * looks, 1.0)


def _residual_eigenvalues(fit: Fit) -> Array:
    """The falling eigenvalues of a fit's residual, one for each dimension that its waves leave."""
    elements, waves = fit.steering.shape
    gram = fit.residual.conj().T @ fit.residual
    eigenvalues = np.linalg.eigvalsh(gram)[::-1][: elements - waves].clip(0)
    return np.pad(eigenvalues, (0, elements - waves - len(eigenvalues)))


def _coherence(signal: Array, others: Array) -> float:
    """The fraction of a signal's power that is a combination of other signals."""
    if not len(others):
        return 0.0
    # Copies of one signal differ by their errors alone, and those differences are no signals.
    _, sizes, rows = np.linalg.svd(others, full_matrices=False)
    shared = rows[sizes > 0.1 * sizes[0]].conj() @ signal
    return float(np.vdot(shared, shared).real / max(np.vdot(signal, signal).real, 1e-300))


def _saddlepoint(excess: Array, weights: Array) -> float:
    """Solve Σ weights·excess / (1 − s·excess) = 0 for 0 < s < 1 / excess[0]."""
    from scipy.optimize import brentq  # Slow to import

    def slope(share: float) -> float:
        return float(weights @ (excess / (1 - share * excess / excess[0])))

    if slope(_NEARLY_ONE) <= 0:
        return _NEARLY_ONE / excess[0]
    return brentq(slope, 0, _NEARLY_ONE) / excess[0]


def min_phase_fit(geometry: Geometry) -> float:
    """The fit of its phases to a plane wave that an uncalibrated array reaches one time in 50.

    Random phases are uniform on a torus. Those that fit to 1 − ε lie in a tube of radius √(L·ε)
    about the plane waves, so the chance is that tube's share of the torus's volume.
    """
    elements, angles = len(geometry), geometry.angles
    spare = elements - 1 - angles  # The tube's dimensions
    if spare < 1:
        return 0.0
    log_waves = math.log(2 * math.pi * geometry.manifold_volume * elements ** ((1 + angles) / 2))
    log_ball = spare / 2 * math.log(math.pi * elements) - math.lgamma(spare / 2 + 1)
    log_share = log_waves + log_ball - elements * math.log(2 * math.pi)
    misfit = math.exp((math.log(_UNCALIBRATED_PASS_RATE) - log_share) * 2 / spare)
    return min(1 - misfit, _STRICTEST_PHASE_FIT)
