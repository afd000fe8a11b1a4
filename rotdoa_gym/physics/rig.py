"""The rig: the base station's array, radio and gimbal, as one record. Angles are in radians."""

from collections.abc import Callable
from typing import Annotated, cast

from rotdoa_gym.compiled.jit import Function, by_field
from rotdoa_gym.compiled.records import Floats, Record, SingleFloats
from rotdoa_gym.physics.elements import Element

MAX_POSITIONS = 128  # Of an array that is no grid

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

    elements: int  # L
    columns: int  # M, along x. An array that is no grid counts as one row, half a wavelength apart.
    rows: int  # N, along z
    phase_step: float  # 2π·spacing: the phase between neighbours for a direction cosine of 1
    beams: float  # How many independent ones its aperture has
    # 12 times the elements' variance along each axis, in spacings², less what the other axis
    # explains of that. On a grid it is M² − 1 and N² − 1.
    spreads: Annotated[Floats, 2]
    cosine_correlation: float  # Between the errors of u_x and u_z
    snapshots: int  # K, in a dwell
    dwell_s: float
    slew_rate: float  # In rad/s
    slew_accel: float  # In rad/s². With no limit it is infinite.
    boresight_gain: float  # The element's, as a ratio
    observed_settings: Annotated[SingleFloats, OBSERVED_SETTINGS]  # Encoded, for an observation
    assumed: AssumedFaults
    element: Element


class FreeRig(Rig):
    """The rig of an array that is no grid. Lengths are in spacings."""

    rms_extents: Annotated[Floats, 2]
    positions: Annotated[Floats, (MAX_POSITIONS, 2)]


class Faults(Record):
    """The sizes of the faults that the simulator draws."""

    gain_error_db: float  # Standard deviations
    phase_error: float
    pointing_error: float
    ground_reflection: float  # The amplitude of the coefficient


class SimulatedRig(Rig):
    sampler: int  # How a dwell is drawn
    faults: Faults


class SimulatedFreeRig(SimulatedRig, FreeRig):
    pass


def on_grid(otherwise: Callable[..., object]) -> Callable[[Function], Function]:
    """Mark a `jitable` of a grid's rig. A `FreeRig` gets the function `otherwise` in its place."""

    def decorate(function: Function) -> Function:
        return by_field("positions", cast(Function, otherwise), function)

    return decorate
