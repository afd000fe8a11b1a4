"""The frames of Heimdall, a KrakenSDR's firmware: a header, and then each channel in turn."""

import struct
import warnings
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.recordings.formats.iq import Capture, IqRecording
from rotdoa_gym.recordings.formats.raw import name_of, read_values, value_bytes

SYNC_WORD = (0x2BF7B95A).to_bytes(4, "little")
_HEADER = struct.Struct("<4sI20xI8xQ8xQI4xQ20xII128xII776xI")
_CHUNK_BYTES = 2**16
_DATA_FRAME = 0  # The others are for calibrating, or are empty.
_FORMATS = {0: "cf32", 32: "cf32", 8: "cu8"}  # By bit depth, where 0 leaves it unsaid


class _Header(NamedTuple):
    sync_word: bytes
    frame_type: int
    channels: int
    carrier_hz: int
    sample_rate_hz: int
    samples: int
    time_ms: int
    bit_depth: int
    overdrive_flags: int
    delay_sync: int
    iq_sync: int
    version: int

    @property
    def is_aligned(self) -> bool:
        """Whether the firmware had aligned the channels. A header with no version does not say."""
        return not self.version or bool(self.delay_sync and self.iq_sync)


@dataclass(frozen=True)
class _Frame:
    header: _Header
    path: Path
    offset: int  # Of its samples

    def read(self, first: int, count: int) -> Array:
        data_format = _FORMATS[self.header.bit_depth]
        places = (first + channel * self.header.samples for channel in range(self.header.channels))
        offsets = (self.offset + place * value_bytes(data_format) for place in places)
        return np.array([read_values(self.path, data_format, each, count) for each in offsets])


def _after_zeros(file: BinaryIO, offset: int) -> int:
    """Skip any zeros. The firmware's own recorder leaves its spare buffer after each frame."""
    file.seek(offset)
    while chunk := file.read(_CHUNK_BYTES):
        rest = chunk.lstrip(b"\0")
        offset += len(chunk) - len(rest)
        if rest:
            break
    return offset


def _frames(path: Path) -> Iterator[_Frame]:
    size, offset = path.stat().st_size, 0
    with open(path, "rb") as file:
        while offset + _HEADER.size <= size:
            file.seek(offset)
            header = _Header(*_HEADER.unpack(file.read(_HEADER.size)))
            if header.sync_word != SYNC_WORD or header.bit_depth not in _FORMATS:
                raise InputError(f"{path} is damaged: no Heimdall frame begins at byte {offset:,}.")
            frame = _Frame(header, path, offset + _HEADER.size)
            payload = header.channels * header.samples * value_bytes(_FORMATS[header.bit_depth])
            offset = frame.offset + payload
            if offset <= size:
                yield frame
                offset = _after_zeros(file, offset)
    if offset != size:
        warnings.warn(f"{path} was cut short. Its last frame is left out.", stacklevel=2)


def _data_frames(name: str, frames: Sequence[_Frame]) -> list[_Frame]:
    data = [each for each in frames if each.header.frame_type == _DATA_FRAME]
    aligned = [each for each in data if each.header.is_aligned and each.header.sample_rate_hz]
    if not aligned:
        raise InputError(
            f"{name} has no whole frame of data with its channels aligned. Record once the "
            "firmware has calibrated."
        )
    if len({(each.header.channels, each.header.sample_rate_hz) for each in aligned}) > 1:
        raise InputError(f"The frames of {name} differ in their channels or their sample rate.")
    if len(aligned) < len(data):
        warnings.warn(
            f"{len(data) - len(aligned)} of the {len(data)} frames of {name} are left out, since "
            "the firmware had not aligned their channels.",
            stacklevel=2,
        )
    if any(each.header.overdrive_flags for each in aligned):
        warnings.warn(
            f"The firmware marks frames of {name} as clipped, which bends the bearings and makes "
            "false sources. Lower the gain.",
            stacklevel=2,
        )
    return aligned


def read_heimdall(paths: Sequence[Path]) -> IqRecording:
    """Open these files as one run of frames. Each frame of data is a capture."""
    name, frames = name_of(paths), [frame for path in paths for frame in _frames(path)]
    data = _data_frames(name, frames)
    rate_hz, first_ms = data[0].header.sample_rate_hz, min(each.header.time_ms for each in frames)
    # With no time stamps, the frames are taken to follow one another.
    lengths = [each.header.samples for each in frames]
    earlier_samples = dict(zip(frames, np.cumsum(lengths) - lengths, strict=True))
    captures: list[Capture] = []
    for frame in data:
        first, header = captures[-1].end if captures else 0, frame.header
        time_s = (header.time_ms - first_ms) / 1e3 if first_ms else earlier_samples[frame] / rate_hz
        carrier_hz = header.carrier_hz or None
        captures.append(Capture(first, first + header.samples, carrier_hz, time_s=float(time_s)))
    firsts = [capture.first for capture in captures]

    def read(first: int, count: int) -> Array:
        index = bisect_right(firsts, first) - 1
        return data[index].read(first - firsts[index], count)

    return IqRecording(name, data[0].header.channels, captures, read, sample_rate_hz=rate_hz)
