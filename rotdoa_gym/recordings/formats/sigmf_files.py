"""Opening SigMF's files: a pair, a collection of pairs, or an archive of either."""

import gzip
import json
import lzma
import re
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import IO, TYPE_CHECKING

from rotdoa_gym import checks
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import FileError, Json, read_text, require_file
from rotdoa_gym.physics.arrays import MAX_ELEMENTS
from rotdoa_gym.recordings.formats.iq import warn_cut_short

if TYPE_CHECKING:
    from sigmf import SigMFFile

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
_COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
SUFFIXES = (META, DATA, COLLECTION, ARCHIVE, *_COMPRESSED)
_META_LIMIT_MB, _COMPRESSED_LIMIT_MB, _UNPACKED_LIMIT_MB = 200, 200, 2000
_UNPACKING_ERRORS = EOFError, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile, zlib.error
_DATATYPE = re.compile(r"[rc](?:(?:f32|f64|[iu]16|[iu]32)(?:_le|_be)?|[iu]8(?:_le|_be)?)")


@dataclass(frozen=True, eq=False)
class Stream:
    """One recording of a collection, or the only one."""

    header: Json  # Its "global" object
    captures: list[Json]
    file: "SigMFFile"

    @property
    def channels(self) -> int:
        return self.header["core:num_channels"]


@dataclass(frozen=True)
class _Member:
    """So many bytes from `offset` in a file, or in what has been unpacked from one."""

    held_in: Path | BytesIO
    offset: int
    size: int

    def as_json(self) -> Json:
        if isinstance(self.held_in, BytesIO):
            return json.loads(self.held_in.getvalue())
        with open(self.held_in, "rb") as file:
            file.seek(self.offset)
            return json.loads(file.read(min(self.size, _META_LIMIT_MB * 10**6)))


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Turn any fault in a file's metadata into a message that names the file."""
    from sigmf.error import SigMFError

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="sigmf")  # We give our own.
            yield
    except FileError:
        raise
    except json.JSONDecodeError as error:
        raise FileError(f"{name}, line {error.lineno}: it is not JSON ({error.msg}).") from None
    except _UNPACKING_ERRORS as error:
        raise FileError(f"{name} is damaged or cut short ({error}). Copy it again.") from None
    except KeyError as missing:
        raise FileError(f"{name} is not SigMF metadata: it has no {missing}.") from None
    except (SigMFError, TypeError, AttributeError, ValueError, tarfile.TarError) as error:
        raise FileError(f"{name}: {error}") from None


def _stream(metadata: Json, name: Path, data: _Member, given_channels: int | None) -> Stream:
    from sigmf import SigMFFile

    header, captures = metadata["global"], metadata.get("captures") or [{}]
    header["core:datatype"] = datatype = str(header["core:datatype"]).strip().lower()
    if not _DATATYPE.fullmatch(datatype):
        raise InputError(f"core:datatype is {datatype!r}, and should be like cf32_le or ci16_le.")
    own = checks.integer("core:num_channels", header.get("core:num_channels", 1), 1, MAX_ELEMENTS)
    channels, size = given_channels if given_channels and own == 1 else own, data.size
    header["core:num_channels"] = channels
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
        raise InputError(f"its data, {name}, holds no samples.")
    # The checksum would take a pass over the whole file.
    file.set_data_file(
        **{"data_file" if isinstance(data.held_in, Path) else "data_buffer": data.held_in},
        skip_checksum=True,
        offset=data.offset + before,
        size_bytes=length * snapshot_bytes,
    )
    ends = [
        each.get("core:sample_start", 0) + each.get("core:sample_count", 1)
        for each in (*captures, *(metadata.get("annotations") or ()))
    ]
    if spare or max(ends) - header.get("core:offset", 0) > length:
        warn_cut_short(name, length)
    return Stream(header, captures, file)


def _pair(meta: Path, channels: int | None = None) -> Stream:
    if not meta.is_file():
        raise FileNotFoundError(
            f"{meta} is missing. To read the samples without it, give `format` and `channels`."
        )
    with naming(meta):
        metadata = json.loads(read_text(meta, _META_LIMIT_MB))
        named = metadata["global"].get("core:dataset")
        data = meta.with_name(Path(named).name) if named else meta.with_suffix(DATA)
        if not data.is_file():
            raise FileNotFoundError(
                f"{meta} describes the samples in {data}, which is missing. Put it there, or give "
                "the samples' own file, with `format` and `channels`."
            )
        return _stream(metadata, data, _Member(data, 0, data.stat().st_size), channels)


def _stream_names(collection: Json) -> list[str]:
    """The recordings of a collection, each given as an object, or in older files as a pair."""
    entries = collection["core:streams"]
    names = [each["name"] if isinstance(each, dict) else each[0] for each in entries]
    return [Path(name).name.removesuffix(META) for name in names]


def _members(path: Path) -> dict[str, _Member]:
    """An archive's files by name. Only a compressed one is unpacked, and that into memory."""
    members: dict[str, _Member] = {}

    def unpack(name: str, size: int, file: IO[bytes] | None) -> None:
        if size + sum(each.size for each in members.values()) > _UNPACKED_LIMIT_MB * 10**6:
            raise InputError(f"it unpacks to over {_UNPACKED_LIMIT_MB:,} MB. Unpack it yourself.")
        members[name] = _Member(BytesIO(file.read() if file else b""), 0, size)

    if path.name.lower().endswith(_COMPRESSED):
        require_file(path, _COMPRESSED_LIMIT_MB)
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            for each in zipped.infolist():
                unpack(each.filename, each.file_size, zipped.open(each))
    elif path.suffix.lower() != ARCHIVE:
        with tarfile.open(path) as archive:
            for member in filter(tarfile.TarInfo.isfile, archive):
                unpack(member.name, member.size, archive.extractfile(member))
    else:
        # If it was cut short, what came before will do.
        with tarfile.open(path, "r:") as archive, suppress(tarfile.ReadError):
            for member in filter(tarfile.TarInfo.isfile, archive):
                members[member.name] = _Member(path, member.offset_data, member.size)
    named = {Path(name).name: member for name, member in members.items()}
    return {name: member for name, member in named.items() if not name.startswith("._")}


def _archive(path: Path, channels: int | None) -> tuple[list[Stream], Json]:
    with naming(path):
        members = _members(path)
        names = sorted(name.removesuffix(META) for name in members if name.endswith(META))
        collections = [members[name].as_json() for name in members if name.endswith(COLLECTION)]
        collection: Json = collections[0]["collection"] if collections else {}
        if not names:
            raise InputError(f"it holds no {META} file. It may have been cut short.")
        streams, names = [], _stream_names(collection) if collection else names
        for name in names:
            data, size = members[name + DATA], members[name + DATA].size
            if isinstance(data.held_in, Path):
                size = min(size, path.stat().st_size - data.offset)
            metadata, given = members[name + META].as_json(), None if names[1:] else channels
            streams.append(_stream(metadata, path, replace(data, size=size), given))
            if size < data.size:
                warn_cut_short(path, streams[-1].file.sample_count)
        if not collection and len(streams) > 1 and "spatial:channel_index" not in streams[0].header:
            raise InputError(f"it holds {len(streams)} recordings and no collection. Unpack it.")
        return streams, collection


def _meta_of(path: Path) -> Path:
    return path if path.name.lower().endswith(META) else path.with_suffix(META)


def open_streams(paths: Sequence[Path], channels: int | None) -> tuple[list[Stream], Json]:
    """Open the recordings in these files, and return them with any collection's own fields.

    `channels` corrects each recording that claims to have one, as GNU Radio's sink writes it.
    """
    path, *others = paths
    if others:
        return [_pair(_meta_of(each), channels) for each in paths], {}
    if path.name.lower().endswith((ARCHIVE, *_COMPRESSED)):
        return _archive(path, channels)
    if path.name.lower().endswith(COLLECTION):
        with naming(path):
            collection = json.loads(read_text(path, _META_LIMIT_MB))["collection"]
            names = _stream_names(collection)
            if not names:
                raise InputError("core:streams is empty.")
        return [_pair(path.with_name(each + META)) for each in names], collection
    stream = _pair(_meta_of(path), channels)
    if stream.channels == 1 and (name := stream.header.get("core:collection")):
        whole = path.parent / (Path(str(name)).name.removesuffix(COLLECTION) + COLLECTION)
        raise InputError(f"{path} is one channel of a collection. Give {whole}.")
    return [stream], {}
