"""Reading text as people save it, versioned JSON, and writing files atomically."""

import glob
import hashlib
import json
import os
import re
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import chardet

from rotdoa_gym.errors import InputError

# An object as JSON holds it, on its way to or from a file.
Json: TypeAlias = dict[str, Any]

_MTIME_RESOLUTION_S = 2
# With more to choose from, the ° of Windows-1252 is taken for a letter of another alphabet.
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_PADDING = rb"(?<!\0)\0{4,}+\Z|\x1a\Z"  # A logger's, which would make its text seem binary


class FileError(InputError):
    """An error whose message names its file."""


class NotTextError(FileError):
    pass


def line_error(path: Path, line: int, problem: str) -> FileError:
    return FileError(f"{path}, line {line}: {problem}")


def foreign_file_error(path: Path, line: int, text: str, what_is_read: str) -> FileError:
    """The refusal of a file in none of our formats, where reading stopped at this line's `text`."""
    shown = text if len(text) <= 60 else f"{text[:60]}…"
    return line_error(path, line, f"reading stopped at {shown!r}. {what_is_read}")


def require_file(path: Path, limit_mb: int) -> None:
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file.")
    if path.stat().st_size > limit_mb * 1e6:
        raise FileError(f"{path} is larger than the limit of {limit_mb} MB.")


def read_text(path: Path, limit_mb: int) -> str:
    """Read a file as UTF-8, UTF-16, UTF-32 or Windows-1252, with its line ends made \\n."""
    require_file(path, limit_mb)
    data = path.read_bytes()
    content = re.sub(_PADDING, b"", data)
    found = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=len(content) + 1)
    encoding = found["encoding"]
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a") if encoding else "\0"
    if "\0" in text:
        raise NotTextError(f"{path} is not a text file. Export it as text first.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\u2212", "-").replace("\xa0", " ")


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Name the file in any error of the system's, such as a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        named = type(error)(f"Cannot write {path}: {error.strerror}.")
        named.errno = error.errno
        raise named from None


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` if the block finishes without an error."""
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        with naming_file(path):
            yield temporary
            with open(temporary, "rb+") as file:
                os.fsync(file.fileno())
            os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def encodable(text: str) -> str:
    """Escape what UTF-8 cannot hold: the odd bytes of a file's name in another encoding."""
    return text.encode("utf-8", "backslashreplace").decode()


def remove_unfinished(path: Path) -> None:
    """Remove what `atomic_write` left beside `path` when its process was killed."""
    for temporary in path.parent.glob(f".{'[0-9a-f]' * 8}.{glob.escape(path.name)}"):
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        temporary.write_text(encodable(text), encoding="utf-8", newline="")


def write_record(path: Path, format_version: int, record: Mapping[str, object]) -> None:
    text = json.dumps(
        {"format": format_version, **record}, indent=1, ensure_ascii=False, allow_nan=False
    )
    write_text(path, text + "\n")


def read_record(path: Path, newest_format: int) -> Json:
    try:
        record = json.loads(path.read_bytes())
        version = int(record["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged or was not written by RotDOA ({error}).") from None
    require_known_format(path, version, newest_format)
    return dict(record)


def require_known_format(path: Path, version: int, newest_format: int) -> None:
    if version > newest_format:
        raise InputError(
            f"{path} has format {version}, newer than this RotDOA's {newest_format}. "
            "Upgrade RotDOA to open it."
        )


def require_writable(folder: Path) -> None:
    """Make `folder` if need be, and check that it can be written before the work begins."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(f"Cannot write to the folder {folder}: {error.strerror}.") from None


def require_writable_file(path: Path) -> None:
    """As `require_writable`, for the folder of a file that is to be written."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    require_writable(path.parent)


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, which is read again only if it may have changed."""
    status = path.stat()
    # One that was written just now could change again within a tick of the disk's clock.
    is_cacheable = time.time() - status.st_mtime > _MTIME_RESOLUTION_S
    stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return (_digest if is_cacheable else _digest.__wrapped__)(path.resolve(), stamp)


@lru_cache(maxsize=64)
def _digest(path: Path, stamp: tuple[int, ...]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def by_number(name: str) -> str:
    """A key that sorts names by the values of their numbers, so that ch2 comes before ch10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
