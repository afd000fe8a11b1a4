"""SigMF's recordings as one: lined up in time, with each capture's tuning, pose and elements."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.extras import require_extra
from rotdoa_gym.files import Json
from rotdoa_gym.recordings.formats.iq import Capture, IqRecording, warn_cut_short
from rotdoa_gym.recordings.formats.raw import name_of
from rotdoa_gym.recordings.formats.sigmf_files import Stream, naming, open_streams
from rotdoa_gym.recordings.formats.spatial import RECORDING_FORMAT, pose_of, positions_of, roll_of

_GEOMETRY = "spatial:element_geometry"
_FEWEST_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class _Segment:
    """One recording's capture. `start` and `end` count the radio's samples, with any gaps."""

    start: int
    end: int
    first_in_file: int
    entry: Json


@dataclass(frozen=True, eq=False)
class _Overlap:
    """A stretch in which every recording has one capture."""

    start: int
    end: int
    segments: list[_Segment]


def _index(entry: Json, key: str, default: int) -> int:
    value = entry.get(key, default)
    checks.integer(key, value, 0, 2**64)
    return int(value)


def _segments(stream: Stream) -> list[_Segment]:
    entries, offset = stream.captures, _index(stream.header, "core:offset", 0)
    firsts = [_index(each, "core:sample_start", 0) for each in entries]
    if firsts != sorted(firsts):
        raise InputError("its captures are not in the order of core:sample_start.")
    if len(firsts) > 2 and (rise := np.median(np.diff(firsts))) < _FEWEST_SAMPLES:
        raise InputError(
            f"core:sample_start rises by only {rise:g} from one capture to the next. It must count "
            "samples, and not buffers. Correct it, or keep just the first capture."
        )
    # Indices count from the start of the whole that this file is a part of.
    if firsts[0] >= offset:
        firsts = [first - offset for first in firsts]
    length, start = stream.file.sample_count, offset + firsts[0]
    segments: list[_Segment] = []
    for entry, (first, end) in zip(entries, pairwise([*firsts, length]), strict=True):
        indexed = _index(entry, "core:global_index", start)
        if indexed >= start or not segments:  # An index that goes back cannot be the radio's.
            start = indexed
        segments.append(_Segment(start, start + max(min(end, length) - first, 0), first, entry))
        start = segments[-1].end
    return segments


def _overlaps(recordings: Sequence[list[_Segment]]) -> Iterator[_Overlap]:
    places = [0] * len(recordings)
    while all(place < len(each) for place, each in zip(places, recordings, strict=True)):
        segments = [each[place] for place, each in zip(places, recordings, strict=True)]
        start, end = max(each.start for each in segments), min(each.end for each in segments)
        if end > start:
            yield _Overlap(start, end, segments)
        places = [place + (each.end == end) for place, each in zip(places, segments, strict=True)]


def _points(entries: Sequence[Json], collection: Json, channels: int) -> list[Json] | None:
    """The elements' places. A capture may list them all, or just those of its own recording."""
    own = [entry.get(_GEOMETRY) or [] for entry in entries]
    joined = [point for points in own for point in points]
    candidates = (own[0], joined, collection.get(_GEOMETRY, []))
    return next((points for points in candidates if len(points) == channels), None)


def _phase_offsets(entries: Sequence[Json], streams: Sequence[Stream]) -> Array:
    """The gains that a collection's captures give. Each is for all of its recording's channels."""
    key = "spatial:phase_offset"
    given = [entry.get(key, 0) for entry in entries]
    phases_deg = checks.array(key, given, float, f"{key} must be degrees")
    return np.repeat(np.exp(1j * np.radians(phases_deg)), [each.channels for each in streams])


def _gains_in(entry: Json, channels: int) -> Array:
    parts = checks.array("rotdoa:gains", entry["rotdoa:gains"], float, "rotdoa:gains must be pairs")
    return parts.reshape(channels, 2) @ [1, 1j]


def _dated_s(overlap: _Overlap, rate_hz: float) -> float:
    """The Unix time of an overlap's first sample, or NaN if its capture has no readable date."""
    segment = overlap.segments[0]
    try:
        date = datetime.fromisoformat(segment.entry["core:datetime"])
    except (KeyError, TypeError, ValueError):
        return math.nan
    since_s = (overlap.start - segment.start) / rate_hz
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() + since_s


def _captures(
    streams: Sequence[Stream], overlaps: Sequence[_Overlap], collection: Json, rate_hz: float | None
) -> Iterator[Capture]:
    """The captures, but for those of a calibration signal. They count from the first overlap."""
    channels, origin = sum(each.channels for each in streams), overlaps[0].start
    # A station writes its gains once they are found, and they hold for the dwells before that too.
    noted = (_gains_in(each, channels) for each in streams[0].captures if "rotdoa:gains" in each)
    gains, known_points, positions_m = next(noted, None), None, None
    paused_s = 0.0
    for overlap in overlaps:
        entries = [segment.entry for segment in overlap.segments]
        entry, first, end = entries[0], overlap.start - origin, overlap.end - origin
        if "rotdoa:gains" in entry:
            gains = _gains_in(entry, channels)
        if len(streams) > 1:
            gains = _phase_offsets(entries, streams)
        points = _points(entries, collection, channels)
        if points and points != known_points:  # Otherwise the earlier ones hold.
            known_points, positions_m = points, positions_of(points)
        time_s = None
        if rate_hz and "rotdoa:time_s" in entry:  # When the dwell ended
            time_s = max(entry["rotdoa:time_s"] - (end - first) / rate_hz, 0.0)
        elif rate_hz:
            # A date may show a pause. One that is too early is taken to be rounded.
            dated_s = _dated_s(overlap, rate_hz) - _dated_s(overlaps[0], rate_hz)
            if dated_s - first / rate_hz > paused_s:
                paused_s = dated_s - first / rate_hz
            time_s = first / rate_hz + paused_s
        carrier_hz = checks.number("core:frequency", entry.get("core:frequency", 0), -1e15, 1e15)
        if not any("spatial:calibration" in each for each in entries):
            yield Capture(
                first,
                end,
                carrier_hz if carrier_hz > 0 else None,
                pose_of(entry),
                roll_of(entry),
                time_s,
                gains,
                positions_m,
            )


def read_sigmf(paths: Sequence[Path], given_channels: int | None) -> IqRecording:
    require_extra("station", "Reading SigMF")
    name, (streams, collection) = name_of(paths), open_streams(paths, given_channels)
    with naming(name):
        streams.sort(key=lambda stream: stream.header.get("spatial:channel_index", 0))
        header = streams[0].header
        if header.get("rotdoa:format", 0) > RECORDING_FORMAT:
            raise InputError("a newer RotDOA recorded it. Upgrade RotDOA to open it.")
        if len({stream.header.get("core:sample_rate") for stream in streams}) > 1:
            raise InputError("its recordings differ in core:sample_rate.")
        rate_hz = checks.optional(checks.number)(
            "core:sample_rate", header.get("core:sample_rate"), 1e-3, 1e13
        )
        recordings = [_segments(stream) for stream in streams]
        overlaps = list(_overlaps(recordings))
        if not overlaps:
            raise InputError(
                "it has no samples that all its channels share, by their core:sample_start, "
                "core:offset and core:global_index."
            )
        starts, ends = zip(*((each[0].start, each[-1].end) for each in recordings), strict=True)
        if len(set(starts)) == 1 < len(set(ends)):
            warn_cut_short(f"A channel of {name}", sum(each.end - each.start for each in overlaps))
        captures = list(_captures(streams, overlaps, collection, rate_hz))

    def read(first: int, count: int) -> Array:
        start, blocks = overlaps[0].start + first, []
        overlap = overlaps[bisect_right(overlaps, start, key=lambda each: each.start) - 1]
        for stream, segment in zip(streams, overlap.segments, strict=True):
            in_file = segment.first_in_file + start - segment.start
            blocks.append(stream.file.read_samples(in_file, count).reshape(count, -1).T)
        return blocks[0] if len(blocks) == 1 else np.vstack(blocks)

    channels = sum(each.channels for each in streams)
    is_real = any(stream.header["core:datatype"].startswith("r") for stream in streams)
    keys = {field: f"rotdoa:{field}" for field in ("array_shape", "spacing", "positions")}
    own_array = {field: header[key] for field, key in keys.items() if key in header}
    return IqRecording(name, channels, captures, read, is_real, rate_hz, own_array)
