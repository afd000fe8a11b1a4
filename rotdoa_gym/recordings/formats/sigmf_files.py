"""SigMF recordings: a pair of files, a collection of pairs, or an archive of either."""

import json
import re
import tarfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.extras import require_extra
from rotdoa_gym.files import Json, read_text, require_file
from rotdoa_gym.physics.rig import MAX_ELEMENTS
from rotdoa_gym.recordings.formats.iq import Capture, IqRecording, warn_cut_short
from rotdoa_gym.recordings.formats.spatial import RECORDING_FORMAT, pose_of, positions_of

if TYPE_CHECKING:
    from sigmf import SigMFFile

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
_COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
SUFFIXES = (META, DATA, COLLECTION, ARCHIVE, *_COMPRESSED)
_META_LIMIT_MB, _COMPRESSED_LIMIT_MB = 200, 200
_DATATYPE = re.compile(r"[rc](?:(?:f32|f64|[iu]16|[iu]32)(?:_le|_be)?|[iu]8(?:_le|_be)?)")


@dataclass(frozen=True, eq=False)
class _Stream:
    """One recording of a collection, or the only one."""

    header: Json  # Its "global" object
    captures: list[Json]
    file: "SigMFFile"


@contextmanager
def _naming(name: object) -> Iterator[None]:
    """Turn any fault in a file's metadata into a message that names the file."""
    from sigmf.error import SigMFError

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="sigmf")  # We give our own.
            yield
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: it is not JSON ({error.msg}).") from None
    except KeyError as missing:
        raise InputError(f"{name} is not SigMF metadata: it has no {missing}.") from None
    except (SigMFError, TypeError, AttributeError, ValueError, tarfile.TarError) as error:
        text = str(error)
        raise InputError(text if str(name) in text else f"{name}: {text}") from None


def _stream(metadata: Json, data: Path, offset: int, size: int) -> _Stream:
    """Open the samples that lie in `size` bytes from `offset` in a file."""
    from sigmf import SigMFFile

    header, captures = metadata["global"], metadata.get("captures") or [{}]
    header["core:datatype"] = datatype = str(header["core:datatype"]).strip().lower()
    if not _DATATYPE.fullmatch(datatype):
        raise InputError(f"core:datatype is {datatype!r}, and should be like cf32_le or ci16_le.")
    given = header.get("core:num_channels", 1)
    header["core:num_channels"] = channels = checks.integer(
        "core:num_channels", given, 1, MAX_ELEMENTS
    )
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise InputError("its captures have headers between them, which are not read.")
    before = checks.integer("core:header_bytes", captures[0].get("core:header_bytes", 0), 0, size)
    after = checks.integer("core:trailing_bytes", header.get("core:trailing_bytes", 0), 0, size)
    file = SigMFFile(
        global_info={key: header[key] for key in ("core:datatype", "core:num_channels")}
    )
    snapshot_bytes = file.get_sample_size() * channels
    length, spare = divmod(size - before - after, snapshot_bytes)
    if length <= 0:
        raise InputError(f"its data, {data}, holds no samples.")
    # The checksum would take a pass over the whole file.
    file.set_data_file(
        data, skip_checksum=True, offset=offset + before, size_bytes=length * snapshot_bytes
    )
    ends = [
        each.get("core:sample_start", 0) + each.get("core:sample_count", 1)
        for each in (*captures, *(metadata.get("annotations") or ()))
    ]
    if spare or max(ends) - header.get("core:offset", 0) > length:
        warn_cut_short(data, length)
    return _Stream(header, captures, file)


def _pair(meta: Path) -> _Stream:
    if not meta.is_file():
        raise FileNotFoundError(
            f"{meta} is missing. To read the samples without it, give `format` and `channels`."
        )
    with _naming(meta):
        metadata = json.loads(read_text(meta, _META_LIMIT_MB))
        named = metadata["global"].get("core:dataset")
        data = meta.with_name(Path(named).name) if named else meta.with_suffix(DATA)
        if not data.is_file():
            raise FileNotFoundError(
                f"{meta} describes the samples in {data}, which is missing. Put it there, or give "
                "the samples' own file, with `format` and `channels`."
            )
        return _stream(metadata, data, 0, data.stat().st_size)


def _stream_names(collection: Json) -> list[str]:
    """The recordings of a collection, each given as an object, or in older files as a pair."""
    entries = collection["core:streams"]
    names = [each["name"] if isinstance(each, dict) else each[0] for each in entries]
    return [Path(name).name.removesuffix(META) for name in names]


def _archive(path: Path) -> tuple[list[_Stream], Json]:
    """Open the recordings in a tar file where they lie. Nothing is unpacked."""
    members: dict[str, tarfile.TarInfo] = {}
    with _naming(path), tarfile.open(path, "r:") as archive:
        with suppress(tarfile.ReadError):  # It was cut short, and what came before will do.
            for member in archive:
                if member.isfile() and not Path(member.name).name.startswith("._"):
                    members[Path(member.name).name] = member

        def json_in(name: str) -> Json:
            file = archive.extractfile(members[name])
            return json.loads(file.read(_META_LIMIT_MB * 10**6) if file else "")

        names = sorted(name.removesuffix(META) for name in members if name.endswith(META))
        collections = [json_in(name)["collection"] for name in members if name.endswith(COLLECTION)]
        collection: Json = collections[0] if collections else {}
        if not names:
            raise InputError(f"it holds no {META} file. It may have been cut short.")
        streams = []
        for name in _stream_names(collection) if collection else names:
            data = members[name + DATA]
            size = min(data.size, path.stat().st_size - data.offset_data)
            streams.append(_stream(json_in(name + META), path, data.offset_data, size))
            if size < data.size:
                warn_cut_short(path, streams[-1].file.sample_count)
        if not collection and len(streams) > 1 and "spatial:channel_index" not in streams[0].header:
            raise InputError(f"it holds {len(streams)} recordings and no collection. Unpack it.")
        return streams, collection


def _streams(path: Path) -> tuple[list[_Stream], Json]:
    """Open a file's recordings, and return them with any collection's own fields."""
    name = path.name.lower()
    if name.endswith(_COMPRESSED):
        from sigmf import fromarchive

        require_file(path, _COMPRESSED_LIMIT_MB)
        with _naming(path):
            file = fromarchive(path, skip_checksum=True)
            return [_Stream(file.get_global_info(), file.get_captures() or [{}], file)], {}
    if name.endswith(ARCHIVE):
        return _archive(path)
    if name.endswith(COLLECTION):
        with _naming(path):
            collection = json.loads(read_text(path, _META_LIMIT_MB))["collection"]
            names = _stream_names(collection)
            if not names:
                raise InputError("core:streams is empty.")
        return [_pair(path.with_name(each + META)) for each in names], collection
    return [_pair(path if name.endswith(META) else path.with_suffix(META))], {}


def read_sigmf(path: Path) -> IqRecording:
    require_extra("station", "Reading SigMF")
    streams, collection = _streams(path)
    with _naming(path):
        streams.sort(key=lambda stream: stream.header.get("spatial:channel_index", 0))
        header, length = streams[0].header, min(stream.file.sample_count for stream in streams)
        if header.get("rotdoa:format", 0) > RECORDING_FORMAT:
            raise InputError("a newer RotDOA recorded it. Upgrade RotDOA to open it.")
        if any(stream.file.sample_count > length for stream in streams):
            warn_cut_short(f"A channel of {path}", length)
        if len({stream.header.get("core:sample_rate") for stream in streams}) > 1:
            raise InputError("its recordings differ in core:sample_rate.")
        rate_hz = checks.optional(checks.number)(
            "core:sample_rate", header.get("core:sample_rate"), 1e-3, 1e13
        )
        channels = sum(stream.header.get("core:num_channels", 1) for stream in streams)
        captures = _captures(streams, length, rate_hz, channels)
        positions_m = _positions(streams, collection, channels)
    grid = {
        name: header[key]
        for name in ("array_shape", "spacing")
        if (key := f"rotdoa:{name}") in header
    }

    def read(first: int, count: int) -> Array:
        blocks = [each.file.read_samples(first, count).reshape(count, -1) for each in streams]
        return blocks[0].T if len(blocks) == 1 else np.vstack([block.T for block in blocks])

    is_real = any(stream.header["core:datatype"].startswith("r") for stream in streams)
    return IqRecording(str(path), channels, captures, read, is_real, rate_hz, positions_m, grid)


def _positions(streams: Sequence[_Stream], collection: Json, channels: int) -> Array | None:
    """The elements' positions. A capture may list them all, or just those of its own recording."""
    key = "spatial:element_geometry"
    own = [stream.captures[0].get(key) or [] for stream in streams]
    joined = [point for points in own for point in points]
    for points in (own[0], joined, collection.get(key, [])):
        if len(points) == channels:
            return positions_of(points)
    return None


def _captures(
    streams: Sequence[_Stream], length: int, rate_hz: float | None, channels: int
) -> list[Capture]:
    """The first recording's captures, but for those of a calibration signal."""
    entries, offset = streams[0].captures, streams[0].header.get("core:offset", 0)
    starts = [
        checks.integer("core:sample_start", each.get("core:sample_start", 0), 0, 2**63)
        for each in entries
    ]
    if starts != sorted(starts):
        raise InputError("its captures are not in the order of core:sample_start.")
    # Indices count from the start of the whole that this file is a part of.
    if starts[0] >= offset:
        starts = [start - offset for start in starts]
    # A station writes its gains once they are found, and they hold for the dwells before that too.
    gains = next((_gains_in(each, channels) for each in entries if "rotdoa:gains" in each), None)
    captures: list[Capture] = []
    for index, (entry, end) in enumerate(zip(entries, [*starts[1:], length], strict=True)):
        capture = Capture(starts[index], min(end, length), pose_deg=pose_of(entry))
        if "rotdoa:gains" in entry:
            gains = _gains_in(entry, channels)
        if len(streams) == channels > 1 and all(len(each.captures) > index for each in streams):
            gains = _phase_offsets([each.captures[index] for each in streams])
        carrier_hz = checks.number("core:frequency", entry.get("core:frequency", 0), -1e15, 1e15)
        capture = replace(capture, carrier_hz=carrier_hz if carrier_hz > 0 else None, gains=gains)
        if rate_hz and "rotdoa:time_s" in entry:  # When the dwell ended
            began_s = entry["rotdoa:time_s"] - (end - capture.first) / rate_hz
            capture = replace(capture, time_s=max(began_s, 0.0))
        if capture.end > capture.first and "spatial:calibration" not in entry:
            captures.append(capture)
    return captures


def _phase_offsets(captures: Sequence[Json]) -> Array:
    """The gains that a collection's captures give, one for each channel."""
    key = "spatial:phase_offset"
    given = [capture.get(key, 0) for capture in captures]
    phases_deg = checks.array(key, given, float, f"{key} must be degrees")
    return np.exp(1j * np.radians(phases_deg))


def _gains_in(capture: Json, channels: int) -> Array:
    parts = checks.array(
        "rotdoa:gains", capture["rotdoa:gains"], float, "rotdoa:gains must be pairs"
    )
    return parts.reshape(channels, 2) @ [1, 1j]
