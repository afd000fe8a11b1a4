"""The rig: the base station's array, radio and gimbal, as one record. Angles are in radians."""

import warnings
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Record, SingleFloats
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.elements import Element

MAX_SIDE = 128
MAX_ELEMENTS = 4096

# How a dwell is drawn. The last two are Wishart on large arrays.
WISHART, SNAPSHOTS, USER_SAMPLER, SINGLE_PRECISION, BY_LAG = range(5)
OBSERVED_SETTINGS = 14


class AssumedFaults(Record):
    """The faults that the receiver allows for. In simulation, these follow the true sizes."""

    phase_error: float  # Standard deviations
    pointing_error: float
    is_calibrated: bool  # The elements have no errors of gain or phase.
    has_ground_images: bool


class Rig(Record):
    """The station as its operator knows it, which is all of it that a receiver may read."""

    columns: int  # M, along x
    rows: int  # N, along z
    phase_step: float  # 2π·spacing: the phase between neighbours for a direction cosine of 1
    snapshots: int  # K, in a dwell
    dwell_s: float
    slew_rate: float  # In rad/s
    slew_accel: float  # In rad/s². With no limit it is infinite.
    boresight_gain: float  # The element's, as a ratio
    observed_settings: Annotated[SingleFloats, OBSERVED_SETTINGS]  # Encoded, for an observation
    assumed: AssumedFaults
    element: Element


class Faults(Record):
    """The sizes of the faults that the simulator draws."""

    gain_error_db: float  # Standard deviations
    phase_error: float
    pointing_error: float
    ground_reflection: float  # The amplitude of the coefficient


class SimulatedRig(Rig):
    sampler: int  # How a dwell is drawn
    faults: Faults


@dataclass(frozen=True)
class PlanarArray:
    """The array's geometry, as users' functions are told it."""

    shape: tuple[int, int]  # (M, N), the elements along x and along z
    spacing: float  # In wavelengths

    @property
    def positions(self) -> Array:
        """Each element's x and z from the centre, in wavelengths: shape (L, 2), x fastest."""
        rows, columns = np.divmod(np.arange(self.shape[0] * self.shape[1]), self.shape[0])
        return self.spacing * (np.column_stack([columns, rows]) - (np.array(self.shape) - 1) / 2)


def check_shape(name: str, value: object) -> tuple[int, int]:
    """Check an environment's `array_shape`, which must have two dimensions."""
    sides = checks.fixed_sequence(name, value, "two whole numbers (M, N)", 2)
    if any(checks.number(name, side, -1e18, 1e18) == 1 for side in sides):
        raise InputError(
            f"{name} {sides} has one row, which measures one angle only. Use 2 or more."
        )
    columns, rows = (checks.integer(f"each side of {name}", side, 2, MAX_SIDE) for side in sides)
    if columns * rows > MAX_ELEMENTS:
        raise InputError(f"{name} {sides} is past the limit of {MAX_ELEMENTS} elements.")
    return columns, rows


def check_spacing(name: str, value: object) -> float:
    """Check a spacing in wavelengths, and warn if it has grating lobes."""
    spacing = checks.number(name, value, 0.05, 4)
    if spacing > 0.5:
        warnings.warn(
            f"{name}={spacing:g} is over half a wavelength, so there are grating lobes: direction "
            f"cosines beyond ±{0.5 / spacing:.2f} are taken for nearer ones.",
            stacklevel=3,
        )
    return spacing
