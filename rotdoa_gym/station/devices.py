"""What a station asks of its gimbal and its radio."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from numpy.typing import ArrayLike

from rotdoa_gym.errors import InputTypeError


class DeviceError(OSError):
    """A gimbal or a radio has failed. The message names it."""


class Gimbal(Protocol):
    """A mount with two axes. Azimuth is clockwise from north, and elevation up from the horizon.

    If it has a method `stop()`, the station calls that on any error. If it has `position()`, which
    returns the two angles that it reads now, the first turn is the shortest from there.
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


def _exit(number: int, frame: object) -> None:
    raise SystemExit(128 + number)


@contextmanager
def exiting_on_signals() -> Iterator[None]:
    """Make SIGTERM and SIGHUP raise, as Ctrl-C does, so that a turning gimbal can be stopped.

    A signal that the program handles or ignores is left alone. Only the main thread gets signals.
    """
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in known if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _exit)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
