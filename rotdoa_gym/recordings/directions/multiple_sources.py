"""The directions of several sources in a user's recording: how many waves there are, and where."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.readers.docstrings import arguments_from
from rotdoa_gym.recordings.channels.faults import report_faulty
from rotdoa_gym.recordings.directions.array import check_geometry
from rotdoa_gym.recordings.directions.estimate import (
    MIN_FIT,
    DirectionEstimate,
    estimate_direction,
    explained_fraction,
    make_estimate,
    powers_db,
    single_source,
)
from rotdoa_gym.recordings.directions.false_alarms import false_alarm_probability
from rotdoa_gym.recordings.directions.presence import has_more_signals, is_correlated
from rotdoa_gym.recordings.directions.samples import Recording, check_recording
from rotdoa_gym.recordings.directions.subspace import Subspace
from rotdoa_gym.recordings.directions.wave_fit import MAX_CONDITION, NO_WAVES, Fit, WaveFitter

MAX_WAVES = 32
_FALSE_ALARM = 3e-4  # For each wave that is tried
# The search ends after so many waves running that chance explains as often as this.
_PATIENCE, _UNPROMISING = 3, 0.3
_EQUAL_ENOUGH = 0.02  # The spread of the channels' noise amplitudes
_REWEIGHTINGS = 2
_MERGED_SHARE = 0.8


@arguments_from(estimate_direction)
def estimate_directions(
    snapshots: ArrayLike,
    array_shape: tuple[int, int] = (7, 7),
    spacing: float = 0.5,
    *,
    positions: ArrayLike | None = None,
    calibration: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    max_sources: int | None = None,
) -> list[DirectionEstimate]:
    """Count the plane waves in a recording, and estimate their directions and powers.

    Waves are added one at a time, and refined by weighted subspace fitting. Each is tested
    against what the others leave, so the noise need not be white or equal on all channels. Any
    number of snapshots will do, and the waves may be copies of one signal.

    Args:
        max_sources: Cuts the list short. The count of sources need not be known.

    Returns:
        The estimates, strongest first. There are at most 32, and half as many as the elements.
        One is `resolved` if chance would explain it less than once in 3,000 times. An empty list
        means noise alone: a signal that fits no plane wave still gives one estimate. It warns of a
        dead, stuck or overloud channel, which is left out, of a DC offset and of real samples.

    Raises:
        TypeError: An array is not of numbers.
        ValueError: A shape is wrong, a value is not finite, the recording is all zeros, or fewer
            than two channels are live.
    """
    geometry = check_geometry(array_shape, spacing, positions)
    most = checks.optional(checks.integer)("max_sources", max_sources, 1, 2**53)
    recording = check_recording(snapshots, covariance, calibration, geometry)
    if not recording.covariance.any():
        raise InputError("The recording is all zeros. Is the radio running?")
    weak, loud = recording.faulty_channels()
    dead = weak if loud.any() else _dead_channels(recording, weak)
    report_faulty(dead, loud, "the recording")
    return _estimates(recording.only(~dead & ~loud))[:most]


def _dead_channels(recording: Recording, weak: Array) -> Array:
    """Mark the `weak` channels, but for those that lie in a null between copies of one signal."""
    if not weak.any() or not recording.gains.all():
        return weak
    fitter = WaveFitter(recording.geometry, recording.gains)
    fit = _add_waves(fitter, Subspace(recording).capped, NO_WAVES)
    if len(fit.directions) < 2:
        return weak
    projector = fit.basis @ fit.basis.conj().T
    fitted = np.sum(projector @ recording.covariance * projector.conj(), axis=1).real
    noise = np.median(np.linalg.eigvalsh(recording.covariance)).clip(0)
    return weak & (recording.powers < (fitted + noise) / 4 - 1e-9 * recording.powers.max())


def _equalised(recording: Recording) -> Recording:
    """Give the channels equal noise, which would otherwise pass for structure in the residual.

    Unequal noise may come of unequal gains, which scale the signal too, or it may not. The
    strongest few waves' fit decides.
    """
    whitened = recording.whitened()
    # A spread that chance could give is left alone, since its errors would bend the waves.
    least_spread = max(_EQUAL_ENOUGH, recording.snapshots**-0.5)
    if np.std(np.abs(whitened.gains / recording.gains)) < least_spread:
        return recording
    factor, geometry = Subspace(whitened).capped, recording.geometry
    waves = min(len(geometry) // 3, 3)
    unequal_noise = list(WaveFitter(geometry, whitened.gains).growing(factor, waves))
    unequal_gains = list(WaveFitter(geometry, recording.gains).growing(factor, waves))
    last = min(len(unequal_noise), len(unequal_gains)) - 1  # Either search may end early.
    if unequal_gains[last].cost < unequal_noise[last].cost:
        return replace(whitened, gains=recording.gains)
    return whitened


def _add_waves(fitter: WaveFitter, factor: Array, start: Array) -> Fit:
    """Keep the largest count whose last wave passes its test, since sources mask each other.

    The test is against the fit before. The others move to make room for a new wave, so leaving it
    out of its own fit would make any neighbour of a strong wave look needed.
    """
    geometry, unpromising = fitter.geometry, 0
    best = before = fitter.refined(factor, start) if len(start) else fitter.at(factor, start)
    for fit in fitter.growing(factor, min(len(geometry) // 2, MAX_WAVES), before.directions):
        probability = false_alarm_probability(fit, len(before.directions), before, geometry)
        before = fit
        if probability < _FALSE_ALARM:
            best = fit
        unpromising = unpromising + 1 if probability > _UNPROMISING else 0
        if unpromising == _PATIENCE:
            break
    return best


def _reweighted(fitter: WaveFitter, subspace: Subspace, fit: Fit) -> Fit:
    """Refine the waves on the weighted subspace, whose weights depend on the fit in turn."""
    for _ in range(_REWEIGHTINGS):
        factor = subspace.weighted(fit)
        refined = fitter.refined(factor, fit.directions)
        if np.linalg.cond(refined.steering) > MAX_CONDITION:
            return fitter.at(factor, fit.directions)
        fit = refined
    return fit


def _find_waves(fitter: WaveFitter, subspace: Subspace) -> Fit:
    """Find the sources on the capped subspace, and then their echoes on the weighted one."""
    fit = _add_waves(fitter, subspace.capped, NO_WAVES)
    if len(fit.directions):
        fit = _reweighted(fitter, subspace, fit)
    elif not subspace.is_capped:
        return fit
    fit = _add_waves(fitter, subspace.weighted(fit), fit.directions)
    if not len(fit.directions):
        return fit
    fit = _reweighted(fitter, subspace, fit)
    return fitter.on_likelier_sides(subspace.weighted(fit), fit)


def _passes(fitter: WaveFitter, factor: Array, directions: Array, wave: int) -> bool:
    fit = fitter.at(factor, directions)
    without = fitter.at(factor, np.delete(directions, wave, axis=0))
    return false_alarm_probability(fit, wave, without, fitter.geometry) < _FALSE_ALARM


def _merged_wave(recording: Recording, directions: Array) -> int | None:
    """Warn of a wave that is two sources too close to tell apart, and return its index.

    They leave one more signal than there are waves, along that wave's derivative by direction.
    """
    geometry = recording.geometry
    if not has_more_signals(recording, len(directions)):
        return None
    values, vectors = np.linalg.eigh(recording.covariance)
    signals = slice(-len(directions) - 1, None)
    factor = vectors[:, signals] * np.sqrt(values[signals])
    fit = WaveFitter(geometry, recording.gains).at(factor, directions)
    for wave, tangents in enumerate(geometry.tangents(directions)):
        slopes = (geometry.positions @ tangents.T) * fit.steering[:, [wave]]
        basis = np.linalg.qr(slopes - fit.basis @ (fit.basis.conj().T @ slopes))[0]
        if np.linalg.norm(basis.conj().T @ fit.residual) ** 2 > _MERGED_SHARE * fit.cost:
            warnings.warn(
                "Two or more signals are too close for this array to tell apart. The direction "
                "between them is not resolved.",
                stacklevel=4,
            )
            return wave
    return None


def _strongest_source(recording: Recording) -> list[DirectionEstimate]:
    """The one wave that fits best, unless the recording is noise alone."""
    estimate = single_source(recording, by_root_music=False)
    has_signal = is_correlated(recording)
    if has_signal is None:
        has_signal = estimate.fit >= MIN_FIT
    return [estimate] if has_signal or estimate.resolved else []


def _estimates(given: Recording) -> list[DirectionEstimate]:
    geometry = given.geometry
    if geometry.fits_one_wave:
        return _strongest_source(given)
    recording = _equalised(given)
    fitter, subspace = WaveFitter(geometry, recording.gains), Subspace(recording)
    fit = _find_waves(fitter, subspace)
    if not len(fit.directions):
        return [replace(each, resolved=False) for each in _strongest_source(given)]
    factors = subspace.capped, subspace.weighted(fit)
    levels_db = powers_db(recording, fit.steering)
    matrix = recording.covariance / recording.powers.sum()
    share = explained_fraction(matrix, fit.basis, recording.snapshots)
    merged, estimates = _merged_wave(given, fit.directions), []
    for wave in np.argsort(-levels_db):
        passes = any(_passes(fitter, factor, fit.directions, wave) for factor in factors)
        is_resolved = passes and wave != merged and not recording.is_real
        direction = fit.directions[wave]
        estimates.append(make_estimate(geometry, direction, is_resolved, share, levels_db[wave]))
    return estimates
