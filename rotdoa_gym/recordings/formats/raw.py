"""Raw samples with no header: one file of interleaved channels, or a file for each channel."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import by_number
from rotdoa_gym.recordings.formats.iq import Capture, IqRecording, warn_cut_short

# The type of I and of Q, and the value that stands for zero
RAW_FORMATS = {"cf32": ("<f4", 0.0), "ci16": ("<i2", 0.0), "ci8": ("i1", 0.0), "cu8": ("u1", 127.5)}
_JUDGED_BYTES = 2**16
_MANTISSA_BITS, _WIDEST_EXPONENTS = 24, 6.0
_CLEARLY_FEWER_BITS = 0.5


def read_values(path: Path, data_format: str, offset: int, count: int) -> Array:
    """Read so many complex values, from this byte on."""
    dtype, zero = RAW_FORMATS[data_format]
    parts = np.fromfile(path, dtype, 2 * count, offset=offset).astype(np.float32, copy=False)
    return (parts - zero if zero else parts).view(np.complex64)


def value_bytes(data_format: str) -> int:
    return 2 * np.dtype(RAW_FORMATS[data_format][0]).itemsize


def _normal_bits(deviation: float) -> float:
    """About the entropy of normal noise that is rounded to whole numbers."""
    return math.log2(4 * deviation + 1)


def _bits_per_byte(content: bytes, data_format: str) -> float:
    """The entropy of these bytes as normal noise in this format. In the true one it is least."""
    dtype, zero = RAW_FORMATS[data_format]
    parts = np.frombuffer(content, dtype)
    if parts.dtype.kind != "f":
        return _normal_bits(np.sqrt(np.mean((parts.astype(float) - zero) ** 2))) / parts.itemsize
    if not np.isfinite(parts).all() or np.abs(parts).max() < np.finfo(dtype).tiny:
        return math.inf
    spread = np.log2(np.abs(parts[parts != 0])).std(dtype=float)
    bits = _MANTISSA_BITS + _normal_bits(spread) if spread < _WIDEST_EXPONENTS else math.inf
    return bits / parts.itemsize


def _warn_of_other_format(path: Path, data_format: str) -> None:
    with open(path, "rb") as file:
        file.seek(max(path.stat().st_size - _JUDGED_BYTES, 0) // 16 * 8)  # About the middle
        content = file.read(_JUDGED_BYTES)
    if len(set(content)) < 4:  # Silence
        return
    bits = {each: _bits_per_byte(content[: len(content) // 4 * 4], each) for each in RAW_FORMATS}
    likeliest = min(bits, key=bits.__getitem__)
    if bits[likeliest] < bits[data_format] - _CLEARLY_FEWER_BITS:
        warnings.warn(
            f"{path} looks like {likeliest}, and is read as {data_format}. Check `format`, since "
            "a wrong one makes false sources.",
            stacklevel=2,
        )


def read_raw(path: Path, data_format: str, channels: int, is_partial: bool) -> IqRecording:
    """Open a file of interleaved channels, each with I and then Q."""
    snapshot_bytes, size = channels * value_bytes(data_format), path.stat().st_size
    length, spare = divmod(size, snapshot_bytes)
    if spare and not is_partial:
        raise InputError(
            f"{path} has {size:,} bytes, which is no whole number of snapshots of {channels} "
            f"channels in {data_format}. Check `channels` and `format`, or if it was cut short, "
            "add `partial=True`."
        )
    if spare:
        warn_cut_short(path, length)
    _warn_of_other_format(path, data_format)

    def read(first: int, count: int) -> Array:
        values = read_values(path, data_format, first * snapshot_bytes, channels * count)
        return values.reshape(count, channels).T

    return IqRecording(str(path), channels, [Capture(0, length)], read)


def name_of(paths: Sequence[Path]) -> str:
    return str(paths[0]) if len(paths) == 1 else f"{paths[0]} to {paths[-1].name}"


def read_raw_channels(
    paths: Sequence[Path], data_format: str, channels_each: int, is_partial: bool
) -> IqRecording:
    """Open files of so many channels each. They must begin together, and end with the shortest."""
    names = [path.name for path in paths]
    if names == sorted(names) != sorted(names, key=by_number):
        warnings.warn(
            f"The files are in the order of the alphabet, and not of their numbers: "
            f"{', '.join(names)}. Each is taken for the next element.",
            stacklevel=2,
        )
    channels = [read_raw(path, data_format, channels_each, is_partial) for path in paths]
    lengths = [channel.captures[0].end for channel in channels]
    if min(lengths) < max(lengths):
        warn_cut_short(paths[int(np.argmin(lengths))], min(lengths))

    def read(first: int, count: int) -> Array:
        return np.vstack([channel.read(first, count) for channel in channels])

    total = channels_each * len(paths)
    return IqRecording(name_of(paths), total, [Capture(0, min(lengths))], read)
