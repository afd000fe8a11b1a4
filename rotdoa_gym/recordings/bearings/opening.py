"""From a user's file and arguments to the samples, and the array that took them."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.recordings.bearings.grid import CellGrid
from rotdoa_gym.recordings.directions.array import Geometry, check_geometry
from rotdoa_gym.recordings.formats import sigmf_files
from rotdoa_gym.recordings.formats.heimdall import SYNC_WORD, read_heimdall
from rotdoa_gym.recordings.formats.iq import IqRecording, from_samples, read_npy
from rotdoa_gym.recordings.formats.mat import read_mat
from rotdoa_gym.recordings.formats.raw import RAW_FORMATS, read_raw, read_raw_channels
from rotdoa_gym.recordings.formats.sigmf_captures import read_sigmf
from rotdoa_gym.recordings.formats.spatial import SPEED_OF_LIGHT_M_S

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_SAME_PLACES = 0.01  # Of the array's size
_RAW_SUFFIXES = {f".{name}": name for name in RAW_FORMATS} | {
    ".cfile": "cf32",
    ".fc32": "cf32",
    ".cs16": "ci16",
    ".sc16": "ci16",
    ".cs8": "ci8",
}
_KRAKEN_DOA_NAME = re.compile(r",IQ_[\d.]+MHz.*\.iq$", re.IGNORECASE)
_GEOMETRY = "`array_shape` or `positions`"


def _existing(given: object) -> Path:
    path = Path(checks.path("recording", given))
    if not path.exists() and (meta := Path(f"{path}{sigmf_files.META}")).is_file():
        return meta
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file.")
    return path


def _kind_of(path: Path, data_format: str | None) -> str:
    """The format of a file: by its first bytes, or else as given, or else by its name."""
    with open(path, "rb") as file:
        opening = file.read(12)
    if not opening:
        raise InputError(f"{path} is empty.")
    if opening[8:] == b"WAVE":
        raise InputError(
            f"{path} is a WAV file, which is not read. Sound is too wide in frequency for this "
            "method, and a radio's WAV has one antenna."
        )
    if _KRAKEN_DOA_NAME.search(path.name):
        raise InputError(
            f"{path} is named as krakensdr_doa names its recordings, which hold one channel. A "
            "bearing needs them all, so record Heimdall's own frames."
        )
    if opening.startswith(SYNC_WORD):
        return "Heimdall"
    if data_format is not None:
        return checks.choice("format", data_format, RAW_FORMATS)
    if path.name.lower().endswith(sigmf_files.SUFFIXES):
        return "SigMF"
    if kind := (_RAW_SUFFIXES | {".npy": ".npy", ".mat": ".mat"}).get(path.suffix.lower()):
        return kind
    raise InputError(
        f"{path} begins with {opening!r}, and is in no format that we know. We read SigMF, "
        f"Heimdall's frames, .npy and .mat, and with `format`, raw {', '.join(RAW_FORMATS)}."
    )


def open_recording(
    recording: Paths | ArrayLike,
    channels: int | None,
    elements: int | None,
    data_format: str | None,
    variable: str | None,
    is_partial: bool,
) -> IqRecording:
    """Open samples, a file or a list of files. `channels` and `elements` are the user's counts."""
    listed = recording if isinstance(recording, list | tuple) else [recording]
    if not any(isinstance(each, str | os.PathLike) for each in listed):
        return from_samples("recording", cast(ArrayLike, recording), channels or elements)
    paths = [_existing(each) for each in listed]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("One file is given twice. Each channel needs a file of its own.")
    kind, *other_kinds = sorted({_kind_of(path, data_format) for path in paths})
    if other_kinds or (len(paths) > 1 and kind in (".npy", ".mat")):
        raise InputError(
            "Several files must all be raw samples of one format, or SigMF, or Heimdall's, and "
            f"these are {' and '.join([kind, *other_kinds])}."
        )
    if len(paths) > 1 and channels == len(paths) and elements in (None, channels):
        channels = None  # It is the count of them all, and not of each file's.
    if kind == "SigMF":
        return read_sigmf(paths, channels)
    if kind == "Heimdall":
        return read_heimdall(paths)
    if len(paths) > 1:
        return read_raw_channels(paths, kind, channels or 1, is_partial)
    path, channels = paths[0], channels or elements
    if kind == ".npy":
        return read_npy(path, channels)
    if kind == ".mat":
        return read_mat(path, variable, channels)
    if channels is None:
        raise InputError(f"{path} does not say what array took it. Give {_GEOMETRY}.")
    return read_raw(path, kind, channels, is_partial)


def count_elements(array_shape: object, *positions: ArrayLike | None) -> int | None:
    """How many elements the user's own geometry has, if there is one."""
    for each in positions:
        if each is not None:
            return len(np.atleast_1d(np.asarray(each, object)))
    return None if array_shape is None else len(check_geometry(array_shape, 0.5, None))


def _own_positions_m(name: str, grid: CellGrid) -> Array | None:
    """The positions that a file gives for the chosen captures, which must agree."""
    given = [each.positions_m for each in grid.captures if each.positions_m is not None]
    if given and np.ptp(given, axis=0).max() > _SAME_PLACES * np.ptp(given[0], axis=0).max():
        raise InputError(
            f"The captures of {name} differ in their spatial:element_geometry. Choose a stretch "
            "with one geometry, by `time_s`."
        )
    return given[0] if given else None


def geometry_of(
    recording: IqRecording,
    grid: CellGrid,
    array_shape: object,
    spacing: float,
    positions: ArrayLike | None,
    positions_m: ArrayLike | None,
) -> Geometry:
    """The user's geometry, or else the file's, or else the default of 7 × 7."""
    if positions is not None and positions_m is not None:
        raise InputError("Give positions or positions_m, and not both.")
    if array_shape is None and positions is None and positions_m is None:
        if "positions" in recording.own_array:
            stored = recording.own_array["positions"]
            positions = checks.array("rotdoa:positions", stored, float, "they must be pairs")
        elif recording.own_array:
            array_shape = recording.own_array.get("array_shape")
            stored = recording.own_array.get("spacing")
            spacing = checks.number("rotdoa:spacing", stored, 0, math.inf)
        elif (own_m := _own_positions_m(recording.name, grid)) is not None:
            positions_m = own_m
        elif recording.channels != 49:
            raise InputError(
                f"{recording.name} has {recording.channels} channels, and does not say where their "
                f"elements are. Give {_GEOMETRY}."
            )
    if positions_m is not None:
        if grid.carrier_hz is None:
            raise InputError("Positions in metres need the carrier's frequency. Give `carrier_hz`.")
        metres = checks.array("positions_m", positions_m, float, "positions_m must be (L, 3)")
        positions = metres * grid.carrier_hz / SPEED_OF_LIGHT_M_S
    geometry = check_geometry((7, 7) if array_shape is None else array_shape, spacing, positions)
    if len(geometry) != recording.channels:
        raise InputError(
            f"{recording.name} has {recording.channels} channels, and the array of {geometry.name} "
            f"has {len(geometry)} elements. Check {_GEOMETRY}, and for a raw file `channels`."
        )
    return geometry
