"""A user's snapshots, covariance and gains, checked against the array."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.recordings.channels.faults import (
    faulty_channels,
    spiked_channels,
    warn_of_dc_offset,
    without_stuck_channels,
)
from rotdoa_gym.recordings.directions.array import Geometry, warn_of_two_sides

_WHITENING_SNAPSHOTS = 4
_FEWEST_FOR_SPIKES = 10


def scaled(values: Array) -> Array:
    """Scale complex values so that the largest part is 1, and no product over- or underflows."""
    parts = values.view(float)
    return (parts / (np.abs(parts).max() or 1.0)).view(complex)


def _largest_db(values: Array) -> float:
    """10·log₁₀ of what `scaled` divides by."""
    return 10 * math.log10(np.abs(values.view(float)).max() or 1.0)


def _is_hermitian(matrix: Array) -> bool:
    """Whether a `scaled` matrix is Hermitian, to the rounding of single precision."""
    return matrix.shape == matrix.T.shape and np.abs(matrix - matrix.conj().T).max() < 1e-5


def check_samples(name: str, given: ArrayLike, geometry: Geometry) -> Array:
    """Check a recording, and return it with shape (L, K) at its own scale."""
    elements = len(geometry)
    wanted = f"{name} must have shape ({elements}, K), elements × snapshots, for {geometry.name}"
    samples = checks.array(name, given, complex, wanted)
    if samples.ndim not in (1, 2) or len(samples) != elements or not samples.size:
        hint = " Transpose it." if samples.shape[1:] == (elements,) else ""
        raise InputError(f"{wanted}, not {samples.shape}.{hint}")
    samples = samples.reshape(elements, -1)
    if samples.any() and _is_hermitian(scaled(samples)):
        warnings.warn(
            f"{name} is Hermitian, as a covariance is, but is taken for snapshots. "
            "estimate_direction takes one as covariance=R, with its count as snapshots=K.",
            stacklevel=4,
        )
    return without_stuck_channels(samples)


@dataclass(frozen=True, eq=False)
class Recording:
    """A checked recording, with the array that made it."""

    geometry: Geometry
    gains: Array  # Zero for a channel that the calibration found dead
    covariance: Array  # The mean of y·yᴴ, scaled
    unit_db: float  # The power, in the user's unit, of 1 in `covariance`
    snapshots: int
    samples: Array | None = None  # At the covariance's scale, unless only that was given
    is_real: bool = False

    @property
    def powers(self) -> Array:
        return self.covariance.diagonal().real

    def faulty_channels(self) -> tuple[Array, Array]:
        """Mark the channels that may be dead and the loud ones, allowing for calibrated gains."""
        gains, is_live = np.abs(self.gains), self.gains != 0
        raised = np.where(is_live, self.powers / gains.clip(1e-100, 1) ** 2, 0)
        if not raised.any():
            return raised == 0, raised != 0
        lowered = self.powers / gains.clip(1) ** 2
        loud = faulty_channels(lowered, self.snapshots)[1] & is_live
        if self.samples is not None and self.snapshots > _FEWEST_FOR_SPIKES:
            loud |= spiked_channels(self.samples, gains.clip(1)) & is_live
        return faulty_channels(raised, self.snapshots)[0], loud

    def whitened(self) -> "Recording":
        """Scale the channels to equal noise power, and their gains with them.

        A channel's noise is taken from the covariance with its large eigenvalues set to the median.
        That needs several snapshots for each channel.
        """
        if self.snapshots < _WHITENING_SNAPSHOTS * len(self.gains):
            return self
        values, vectors = np.linalg.eigh(self.covariance)
        median = values[(len(values) - 1) // 2]
        if median < 1e-9 * values[-1]:  # There is no noise.
            return self
        noise = np.abs(vectors) ** 2 @ np.where(values > 3 * median, median, values)
        weights = 1 / np.sqrt(noise.clip(median / 20) / median)
        return replace(
            self,
            gains=self.gains * weights,
            covariance=self.covariance * np.outer(weights, weights),
            samples=None,
        )

    def only(self, live: Array) -> "Recording":
        """The recording of just these channels, with their gains at a mean power of 1."""
        if live.all():
            return self
        gains = self.gains[live] / np.sqrt(np.mean(np.abs(self.gains[live]) ** 2))
        return replace(
            self,
            geometry=self.geometry.only(live),
            gains=gains,
            covariance=self.covariance[np.ix_(live, live)],
            samples=None if self.samples is None else self.samples[live],
        )


def _lacks_quadrature(values: Array) -> bool:
    """Whether complex values are real but for one phase, and differ between the channels."""
    squares = abs(np.vdot(values.conj(), values))
    is_real = squares > (1 - 1e-9) * np.vdot(values, values).real
    if not is_real or np.allclose(values, values[0], rtol=0, atol=1e-9):
        return False
    warnings.warn(
        "The recording is real, and so cannot tell a direction from its mirror image. Nothing in "
        "it is resolved. Give complex samples, I + jQ, or make them with scipy.signal.hilbert.",
        stacklevel=4,
    )
    return True


def check_recording(
    snapshots: ArrayLike,
    covariance: ArrayLike | None,
    calibration: ArrayLike | None,
    geometry: Geometry,
) -> Recording:
    """Check snapshots or a covariance, and any calibration, against the array."""
    gains = check_gains(calibration, geometry)
    if len(geometry.axes) == 1:
        warn_of_two_sides(geometry.axes[0])
    if covariance is None:
        samples = check_samples("snapshots", snapshots, geometry)
        unit_db, samples, count = 2 * _largest_db(samples), scaled(samples), samples.shape[1]
        warn_of_dc_offset(samples)
        matrix, is_real = samples @ samples.conj().T / count, _lacks_quadrature(samples)
        return Recording(geometry, gains, matrix, unit_db, count, samples, is_real)
    if np.ndim(snapshots):
        raise InputTypeError(
            "With a covariance, snapshots must be its count of snapshots, one number."
        )
    count, shape = checks.integer("snapshots", snapshots, 1, 2**53), (len(geometry),) * 2
    wanted = f"covariance must have shape {shape} for {geometry.name}"
    matrix = checks.array("covariance", covariance, complex, wanted)
    if matrix.shape != shape:
        raise InputError(f"{wanted}, not {matrix.shape}.")
    unit_db, matrix = _largest_db(matrix), scaled(matrix)
    if not _is_hermitian(matrix):
        raise InputError("covariance is not Hermitian. It must be Y @ Y.conj().T, at any scale.")
    if np.linalg.eigvalsh(matrix)[0] < -1e-4 * len(matrix):
        raise InputError("covariance has a negative eigenvalue. It must be Y @ Y.conj().T.")
    is_real = np.isrealobj(covariance) and _lacks_quadrature(matrix)
    matrix = (matrix + matrix.conj().T) / 2
    return Recording(geometry, gains, matrix, unit_db, count, None, is_real)


def check_gains(given: ArrayLike | None, geometry: Geometry) -> Array:
    """Check a calibration, and return its gains with a mean power of 1."""
    if given is None:
        return np.ones(len(geometry))
    wanted = f"calibration must have shape ({len(geometry)},) for {geometry.name}"
    gains = checks.array("calibration", given, complex, wanted)
    if gains.shape != (len(geometry),):
        raise InputError(f"{wanted}, not {gains.shape}.")
    if not (gains := scaled(gains)).any():
        raise InputError("calibration is all zeros.")
    return gains / np.sqrt(np.mean(np.abs(gains) ** 2))
