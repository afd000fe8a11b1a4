"""An array's calibration, its file, and the forms in which a user may give it."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import read_record, require_file, require_writable, write_record
from rotdoa_gym.recordings.directions.array import Geometry, azimuth_and_elevation_deg
from rotdoa_gym.recordings.directions.estimate import MIN_FIT
from rotdoa_gym.recordings.directions.samples import check_gains

CALIBRATION_FORMAT = 1
_LIMIT_MB = 10


@dataclass(frozen=True, eq=False)
class ArrayCalibration:
    """An array's gains, and the direction of the source that they were found from.

    Args:
        gains: Each element's complex gain, shape (L,), with a mean power of 1. A dead channel's
            is 0.
        direction: A unit vector towards the source, east, north and up.
        fit: The fraction of the signal that these gains and this direction explain.
        azimuth_deg: The source's, clockwise from north.
        elevation_deg: The source's, above the horizon.
        unsettled: Holds "azimuth", "elevation" or both, where the poses leave that angle ambiguous.
    """

    gains: Array
    direction: Array
    fit: float
    azimuth_deg: float
    elevation_deg: float
    unsettled: tuple[str, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, with each gain as its real and imaginary parts."""
        file = Path(checks.path("path", path))
        require_writable(file.parent)
        record = {
            "gains": np.column_stack([self.gains.real, self.gains.imag]).tolist(),
            "direction": self.direction.tolist(),
            "fit": self.fit,
            "unsettled": self.unsettled,
        }
        write_record(file, CALIBRATION_FORMAT, record)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "ArrayCalibration":
        """Read a file that `save` wrote. It warns of a poor `fit`, and of `unsettled` angles."""
        file = Path(checks.path("path", path))
        require_file(file, _LIMIT_MB)
        record = read_record(file, CALIBRATION_FORMAT)
        try:
            parts = checks.array("gains", record["gains"], float, "gains must be pairs")
            direction = checks.array("direction", record["direction"], float, "direction must be 3")
            angles_deg = azimuth_and_elevation_deg(direction)
            fit, unsettled = float(record["fit"]), tuple(record["unsettled"])
            loaded = cls(parts @ [1, 1j], direction, fit, *angles_deg, unsettled)
        except KeyError as missing:
            raise InputError(f"{file} is not a calibration: it has no {missing}.") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"{file} is a damaged calibration ({error}).") from None
        warn_if_doubtful(loaded, file)
        return loaded


Calibration: TypeAlias = ArrayCalibration | str | os.PathLike[str] | ArrayLike


def warn_if_doubtful(calibration: ArrayCalibration, name: object = "") -> None:
    """Warn of a poor fit or an unsettled angle. `name` is that of the file that it came from."""
    opening = f"{name} is a doubtful calibration. " if name else ""
    if unsettled := calibration.unsettled:
        warnings.warn(
            f"{opening}These poses cannot settle the source's {' and '.join(map(str, unsettled))}, "
            "and the gains take up its error. Give the direction, or add a pose with the array "
            "turned over.",
            stacklevel=3,
        )
    if calibration.fit < MIN_FIT:
        warnings.warn(
            f"{opening}One source and one set of gains explain only {calibration.fit:.0%} of these "
            "recordings. Check the poses' signs, the elements' order and any direction given.",
            stacklevel=3,
        )


def loaded_calibration(
    calibration: Calibration | None, geometry: Geometry
) -> ArrayCalibration | ArrayLike | None:
    """Read a calibration if it is a path, and otherwise leave it as it is."""
    if not isinstance(calibration, str | os.PathLike):
        return calibration
    loaded = ArrayCalibration.load(calibration)
    if np.size(loaded.gains) != len(geometry):
        raise InputError(
            f"{calibration} is for {np.size(loaded.gains)} channels, and {geometry.name} has "
            f"{len(geometry)}."
        )
    return loaded


def gains_of(calibration: Calibration | None, geometry: Geometry) -> Array:
    """Check a calibration, its file or its gains. Return the gains, with a mean power of 1."""
    loaded = loaded_calibration(calibration, geometry)
    return check_gains(loaded.gains if isinstance(loaded, ArrayCalibration) else loaded, geometry)
