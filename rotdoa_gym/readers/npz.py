"""Reading NumPy's .npz archives, which may be damaged anywhere. No code in them is run."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError


class DamagedArchiveError(InputError):
    pass


@contextmanager
def _as_damage() -> Iterator[None]:
    """Turn any failure into one error, since a flipped bit can raise nearly any kind."""
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy parses a header as Python.
            yield
    except Exception as error:
        raise DamagedArchiveError(str(error) or type(error).__name__) from None


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    with _as_damage():
        return zipfile.ZipFile(file)


def read_header(archive: zipfile.ZipFile, name: str) -> tuple[tuple[int, ...], np.dtype]:
    """An array's shape and dtype, without unpacking it."""
    with _as_damage(), archive.open(name) as entry:
        if np.lib.format.read_magic(entry) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(entry)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(entry)
    return shape, dtype


def read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with _as_damage(), archive.open(name) as entry:
        array = np.lib.format.read_array(entry, allow_pickle=False)
        if entry.read(1):  # The checksum is compared only at an entry's end.
            raise InputError(f"{name} is longer than its header says")
    return array
