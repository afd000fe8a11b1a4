"""A recording of I/Q samples that is read in pieces, and one from an array or an .npy file."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError, InputTypeError

# From the first sample and the count, the samples of every channel, with shape (L, count)
ReadSamples: TypeAlias = Callable[[int, int], Array]


@dataclass(frozen=True, eq=False)
class Capture:
    """A stretch of a recording, with one tuning and one pose."""

    first: int
    end: int
    carrier_hz: float | None = None
    pose_deg: tuple[float, float] | None = None  # The boresight's azimuth and elevation
    roll_deg: float = 0.0  # Right-handed about the boresight
    time_s: float | None = None  # Of its first sample, if it does not follow the one before
    gains: Array | None = None  # Each channel's, if the file holds a calibration
    positions_m: Array | None = None  # (L, 3), in our frame


@dataclass(frozen=True, eq=False)
class IqRecording:
    name: str  # For messages
    channels: int
    captures: Sequence[Capture]
    read: ReadSamples
    is_real: bool = False
    sample_rate_hz: float | None = None
    # A station's `array_shape` and `spacing`, or its `positions`
    own_array: dict[str, object] = field(default_factory=dict)

    def read_finite(self, first: int, count: int) -> Array:
        """As `read`, within one capture. It refuses NaN and infinity."""
        samples = self.read(first, count)
        if not np.isfinite(samples.sum()):
            channel, place = np.unravel_index(np.argmin(np.isfinite(samples)), samples.shape)
            raise InputError(
                f"{self.name} has NaN or infinity in channel {channel}, at sample "
                f"{first + place:,}. Check `format`, or choose another stretch with `time_s`."
            )
        return samples


def warn_cut_short(name: object, samples: int) -> None:
    warnings.warn(
        f"{name} was cut short. It is read up to there: {samples:,} samples of each channel.",
        stacklevel=2,
    )


def channel_axis(name: str, shape: tuple[int, ...], channels: int | None) -> int:
    """Which of a matrix's axes has the channels: the one of that length, or else the shorter."""
    if len(shape) != 2:
        raise InputError(f"{name} must have shape (channels, samples), not {shape}.")
    return shape.index(channels) if channels in shape else int(np.argmin(shape))


def from_samples(
    name: str,
    samples: ArrayLike,
    channels: int | None,
    sample_rate_hz: float | None = None,
    carrier_hz: float | None = None,
) -> IqRecording:
    matrix = np.asanyarray(samples)
    if matrix.dtype.kind not in "iufc":
        raise InputTypeError(f"{name} must be a path, or complex samples of shape (L, K).")
    rows = matrix.T if channel_axis(name, matrix.shape, channels) else matrix
    return IqRecording(
        name,
        len(rows),
        [Capture(0, rows.shape[1], carrier_hz)],
        lambda first, count: np.asarray(rows[:, first : first + count]),
        is_real=matrix.dtype.kind != "c",
        sample_rate_hz=sample_rate_hz,
    )


def read_npy(path: Path, channels: int | None) -> IqRecording:
    """Open a NumPy array. A memory map would keep all that has been read in memory."""
    try:
        with open(path, "rb") as file:
            is_old = np.lib.format.read_magic(file) == (1, 0)
            formats = np.lib.format
            read_header = formats.read_array_header_1_0 if is_old else formats.read_array_header_2_0
            (shape, is_fortran, dtype), offset = read_header(file), file.tell()
    except ValueError as error:
        raise InputError(f"{path} is damaged, or is not a NumPy array ({error}).") from None
    if dtype.kind not in "iufc":
        raise InputError(f"{path} must hold complex numbers, not {dtype}.")
    axis = channel_axis(str(path), shape, channels)
    rows, full_length = shape[axis], shape[1 - axis]
    is_interleaved = (axis == 0) == is_fortran
    held, length = (path.stat().st_size - offset) // dtype.itemsize, full_length
    if held < math.prod(shape):  # Where channels follow one another, the last is the one cut.
        length = held // rows if is_interleaved else held - (rows - 1) * full_length
        if length <= 0:
            raise InputError(
                f"{path} was cut short, and whole channels are missing. Copy it again."
            )
        warn_cut_short(path, length)

    def values(first: int, count: int) -> Array:
        return np.fromfile(path, dtype, count, offset=offset + first * dtype.itemsize)

    def read(first: int, count: int) -> Array:
        if is_interleaved:
            return values(first * rows, count * rows).reshape(count, rows).T
        return np.array([values(row * full_length + first, count) for row in range(rows)])

    return IqRecording(str(path), rows, [Capture(0, length)], read, is_real=dtype.kind != "c")
