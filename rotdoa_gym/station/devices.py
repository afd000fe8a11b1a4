"""What a station asks of its gimbal and its radio."""

from typing import Protocol

from numpy.typing import ArrayLike

from rotdoa_gym.errors import InputTypeError


class DeviceError(OSError):
    """A gimbal or a radio has failed. The message names it."""


class Gimbal(Protocol):
    """A mount with two axes. Azimuth is clockwise from north, and elevation up from the horizon.

    If it has a method `stop()`, the station calls that on any error.
    """

    @property
    def azimuth_range_deg(self) -> tuple[float, float]: ...

    @property
    def elevation_range_deg(self) -> tuple[float, float]: ...

    def point(self, azimuth_deg: float, elevation_deg: float, /) -> tuple[float, float]:
        """Turn there. Once it stands still, return the azimuth and the elevation that it reads."""


class Radio(Protocol):
    """A receiver with a phase-coherent channel for each element.

    Any `sample_rate_hz` and `carrier_hz` go into a recording. If it has a method `clock_s()`, as a
    simulated one does, the station takes the time from that.
    """

    def read(self, samples: int, /) -> ArrayLike:
        """Return complex values of shape (L, samples) at any scale, all taken after the call."""


def describe(kind: str, device: object) -> str:
    """Name a device at the start of a message, by its own text or else by its class."""
    has_text = type(device).__str__ is not object.__str__
    return f"The {kind} {device if has_text else type(device).__name__}"


def require_parts(kind: str, device: object, *names: str) -> None:
    if missing := [name for name in names if not hasattr(device, name)]:
        raise InputTypeError(
            f"{kind} must have {', '.join(names)}, and {device!r} lacks {missing[0]}."
        )
