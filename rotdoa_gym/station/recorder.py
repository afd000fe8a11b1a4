"""Recording a station's dwells as SigMF: one capture for each, with its pose and its time.

The `sigmf` package holds all the metadata and writes it at the end. Here each capture is added to
the file in place, so memory stays flat, and the recording is whole whenever the program stops.
"""

import json
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from rotdoa_gym import __version__
from rotdoa_gym.aliases import Array
from rotdoa_gym.files import Json, naming_file, require_writable
from rotdoa_gym.physics.arrays import PlanarArray
from rotdoa_gym.recordings.formats.sigmf_files import ARCHIVE, DATA, META
from rotdoa_gym.recordings.formats.spatial import (
    RECORDING_FORMAT,
    SPEED_OF_LIGHT_M_S,
    extensions,
    geometry_fields,
    pose_fields,
)
from rotdoa_gym.station.mount import GimbalPose

_ENDING = b'\n], "annotations": []}\n'


class Recorder:
    def __init__(
        self,
        path: Path,
        array: PlanarArray,
        sample_rate_hz: float | None,
        carrier_hz: float | None,
    ):
        stem = path.with_suffix("") if path.suffix.lower() in (META, DATA, ARCHIVE) else path
        self._meta_path, self._data_path = (Path(f"{stem}{suffix}") for suffix in (META, DATA))
        for each in (self._meta_path, self._data_path):
            if each.exists():
                raise FileExistsError(f"{each} exists. Record under another name, or move it away.")
        require_writable(stem.parent)
        channels, version = array.elements, 1 if array.shape else RECORDING_FORMAT
        self._header: Json = {
            "core:version": "1.2.0",
            "core:datatype": "cf32_le",
            "core:num_channels": channels,
            "core:recorder": f"RotDOA {__version__}",
            "core:extensions": extensions(version),
            "spatial:num_elements": channels,
            "spatial:channel_index": 0,
            "rotdoa:format": version,
        }
        if array.shape:
            self._header |= {"rotdoa:array_shape": array.shape, "rotdoa:spacing": array.spacing}
        else:
            self._header["rotdoa:positions"] = array.positions.tolist()
        if sample_rate_hz:
            self._header["core:sample_rate"] = float(sample_rate_hz)
        self._every: Json = {"core:frequency": float(carrier_hz)} if carrier_hz else {}
        positions_m = array.positions * SPEED_OF_LIGHT_M_S / carrier_hz if carrier_hz else None
        self._every |= geometry_fields(positions_m, channels)
        self._next: Json = {}  # For the next capture alone
        self._samples = self._meta_bytes = 0

    def note_calibration(self, gains: Array) -> None:
        """Write these gains into the next capture, so that a replay can use them."""
        self._next["rotdoa:gains"] = np.column_stack([gains.real, gains.imag]).tolist()

    def add(self, samples: Array, pose: GimbalPose, time_s: float, asked_at: datetime) -> None:
        """Add a dwell of shape (L, K). If that is broken off, the recording is as it was before."""
        began_at = asked_at  # The radio may have waited for fresh samples since then.
        if rate_hz := self._header.get("core:sample_rate"):
            span = timedelta(seconds=samples.shape[1] / rate_hz)
            began_at = max(asked_at, datetime.now(UTC) - span)
        stamp = began_at.isoformat(timespec="microseconds").replace("+00:00", "Z")
        capture = {"core:sample_start": self._samples, "core:datetime": stamp}
        capture |= {"rotdoa:time_s": round(time_s, 6), **pose_fields(*pose)}
        opening = "," if self._samples else f'{{"global": {json.dumps(self._header)}, "captures": ['
        text = f"{opening}\n{json.dumps(capture | self._every | self._next)}".encode()
        data = samples.T.astype("<c8", order="C")
        data_bytes = self._samples * data[0].nbytes
        try:
            _write_from(self._data_path, data_bytes, data.tobytes())
            _write_from(self._meta_path, self._meta_bytes, text + _ENDING)
        except BaseException:
            self._roll_back(data_bytes)
            raise
        self._samples, self._meta_bytes = self._samples + len(data), self._meta_bytes + len(text)
        self._next = {}

    def _roll_back(self, data_bytes: int) -> None:
        if self._samples:
            os.truncate(self._data_path, data_bytes)
            _write_from(self._meta_path, self._meta_bytes, _ENDING)
        else:
            self._data_path.unlink(missing_ok=True)
            self._meta_path.unlink(missing_ok=True)


def _write_from(path: Path, offset: int, content: bytes) -> None:
    """Replace all of a file from this offset on."""
    with naming_file(path), open(path, "r+b" if offset else "wb") as file:
        file.seek(offset)
        file.write(content)
        file.truncate()
