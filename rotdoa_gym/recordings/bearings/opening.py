"""From a user's file and arguments to the samples, and the array that took them."""

import math
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.errors import InputError
from rotdoa_gym.recordings.directions.array import Geometry, check_geometry
from rotdoa_gym.recordings.formats import sigmf_files
from rotdoa_gym.recordings.formats.iq import (
    RAW_FORMATS,
    IqRecording,
    from_samples,
    read_npy,
    read_raw,
)
from rotdoa_gym.recordings.formats.mat import read_mat
from rotdoa_gym.recordings.formats.spatial import SPEED_OF_LIGHT_M_S

_RAW_SUFFIXES = {f".{name}": name for name in RAW_FORMATS} | {
    ".cfile": "cf32",
    ".fc32": "cf32",
    ".cs16": "ci16",
    ".sc16": "ci16",
    ".cs8": "ci8",
}
_GEOMETRY = "`array_shape` or `positions`"


def open_recording(
    recording: str | os.PathLike[str] | ArrayLike,
    channels: int | None,
    data_format: str | None,
    variable: str | None,
    is_partial: bool,
) -> IqRecording:
    """Open samples or a file. With a `data_format`, any file is read as raw samples."""
    if not isinstance(recording, str | os.PathLike):
        return from_samples("recording", recording, channels)
    path = Path(checks.path("recording", recording))
    if not path.exists() and (meta := Path(f"{path}{sigmf_files.META}")).is_file():
        path = meta
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file.")
    suffix = path.suffix.lower()
    if data_format is None:
        if path.name.lower().endswith(sigmf_files.SUFFIXES):
            return sigmf_files.read_sigmf(path)
        if suffix == ".npy":
            return read_npy(path, channels)
        if suffix == ".mat":
            return read_mat(path, variable, channels)
        if suffix not in _RAW_SUFFIXES:
            raise InputError(
                f"{path} is not named as SigMF, .npy or .mat. If it is raw samples, give `format`: "
                f"{', '.join(RAW_FORMATS)}."
            )
    data_format = checks.choice("format", data_format or _RAW_SUFFIXES[suffix], RAW_FORMATS)
    if channels is None:
        raise InputError(f"{path} does not say what array took it. Give {_GEOMETRY}.")
    return read_raw(path, data_format, channels, is_partial)


def count_elements(array_shape: object, *positions: ArrayLike | None) -> int | None:
    """How many elements the user's own geometry has, if there is one."""
    for each in positions:
        if each is not None:
            return len(np.atleast_1d(np.asarray(each, object)))
    return None if array_shape is None else len(check_geometry(array_shape, 0.5, None))


def geometry_of(
    recording: IqRecording,
    array_shape: object,
    spacing: float,
    positions: ArrayLike | None,
    positions_m: ArrayLike | None,
    carrier_hz: float | None,
) -> Geometry:
    """The user's geometry, or else the file's, or else the default of 7 × 7."""
    if positions is not None and positions_m is not None:
        raise InputError("Give positions or positions_m, and not both.")
    if array_shape is None and positions is None and positions_m is None:
        if recording.grid:
            array_shape = recording.grid.get("array_shape")
            spacing = checks.number("rotdoa:spacing", recording.grid.get("spacing"), 0, math.inf)
        elif recording.positions_m is not None:
            positions_m = recording.positions_m
        elif recording.channels != 49:
            raise InputError(
                f"{recording.name} has {recording.channels} channels, and does not say where their "
                f"elements are. Give {_GEOMETRY}."
            )
    if positions_m is not None:
        if carrier_hz is None:
            raise InputError("Positions in metres need the carrier's frequency. Give `carrier_hz`.")
        metres = checks.array("positions_m", positions_m, float, "positions_m must be (L, 3)")
        positions = metres * carrier_hz / SPEED_OF_LIGHT_M_S
    geometry = check_geometry((7, 7) if array_shape is None else array_shape, spacing, positions)
    if len(geometry) != recording.channels:
        raise InputError(
            f"{recording.name} has {recording.channels} channels, and the array of {geometry.name} "
            f"has {len(geometry)} elements. Check {_GEOMETRY}, and for a raw file `channels`."
        )
    return geometry
