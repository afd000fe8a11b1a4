"""The words of Hamlib's `rotctld`, and a connection that speaks them."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from io import RawIOBase
from typing import TypeAlias, TypeVar

from rotdoa_gym import checks
from rotdoa_gym.errors import InputError
from rotdoa_gym.station.devices import DeviceError

Answer = TypeVar("Answer")
_NextLine: TypeAlias = Callable[[], str]

_DUMP_STATE = "\\dump_state"
_LIMITS = ("min_az", "max_az", "min_el", "max_el")
_MAX_LINE_BYTES, _MAX_STATE_LINES = 1000, 100
_RETRY_S = 0.05
# Hamlib's codes for a serial line that has lost or garbled a message
_PASSING_FAULTS = ("RPRT -5", "RPRT -6", "RPRT -8", "RPRT -9")
_CANNOT_REPORT = "A station needs a rotator that reports its position."
_ADVICE = {
    ("P", "RPRT -1"): (
        "If rotctld was started with -o or -O, its limits are wrong. Leave those out, and give "
        "`north_offset_deg`."
    ),
    ("P", "RPRT -21"): "That pose is outside the rotator's limits.",
    ("p", "RPRT -4"): _CANNOT_REPORT,
    ("p", "RPRT -11"): _CANNOT_REPORT,
}
# Yaesu's GS-232 and its clones. Hamlib offers azimuths from −180°, and adds 360° to a negative one.
_GS232_MODELS = range(600, 700)


class UnreachableError(DeviceError):
    pass


class _RefusalError(Exception):
    pass


class _ClosedError(InputError):
    pass


@dataclass(frozen=True)
class Travel:
    """The angles that a rotator can take, in numbers that run from one stop to the other."""

    azimuths_deg: tuple[float, float]
    elevations_deg: tuple[float, float]


class Connection:
    """One server. After a failure, or an answer with lines left over, it connects anew."""

    def __init__(self, address: str, timeout_s: float):
        host, _, port = str(address).strip().rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16) or "/" in host:
            raise InputError(f'address must be "host:port", as in 127.0.0.1:4533, not {address!r}.')
        self._name, self._server = f"The gimbal at {address}", (host.strip("[]"), int(port))
        self._timeout_s = timeout_s
        self._open: tuple[socket.socket, RawIOBase] | None = None

    def travel(self) -> Travel:
        return self._ask(_DUMP_STATE, _read_travel, self._timeout_s)

    def position(self) -> tuple[float, float]:
        return self._ask("p", _read_position, self._timeout_s)

    def send_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        self._ask(f"P {azimuth_deg:.6f} {elevation_deg:.6f}", _read_report, self._timeout_s)

    def stop(self, timeout_s: float) -> None:
        self._ask("S", _read_report, min(timeout_s, self._timeout_s))

    def close(self) -> None:
        for part in self._open or ():
            part.close()
        self._open = None

    def _ask(self, command: str, read: Callable[[_NextLine], Answer], timeout_s: float) -> Answer:
        """Send a command and read its answer. If that was lost, ask again within the time limit."""
        name, until_s = self._name, time.monotonic() + timeout_s
        while True:
            try:
                return self._exchange(command, read, timeout_s)
            except _RefusalError as refusal:
                if str(refusal) not in _PASSING_FAULTS or time.monotonic() > until_s:
                    advice = _ADVICE.get((command[0], str(refusal)), "")
                    message = f"{name} refused {command!r}, with Hamlib's {refusal}. {advice}"
                    raise DeviceError(message.strip()) from None
            except TimeoutError:
                message = f"{name} did not answer {command!r} in {timeout_s:g} s."
                raise DeviceError(message) from None
            except OSError as error:
                message = f"{name} cannot be reached: {error}. Is rotctld running?"
                raise UnreachableError(message) from None
            except ValueError as error:
                message = f"{name} does not answer {command!r} as rotctld does: {error}."
                raise DeviceError(message) from None
            time.sleep(_RETRY_S)

    def _exchange(
        self, command: str, read: Callable[[_NextLine], Answer], timeout_s: float
    ) -> Answer:
        try:
            if self._open and select.select(self._open[:1], [], [], 0)[0]:
                self.close()
            if self._open is None:
                new = socket.create_connection(self._server, timeout_s)
                self._open = new, new.makefile("rb", buffering=0)
            connection, lines = self._open
            connection.settimeout(timeout_s)
            connection.sendall(f"{command}\n".encode())
            if command != _DUMP_STATE:
                return read(lambda: _next_line(lines))
            # Its lines differ in count between releases. So the server is led to end them by
            # closing, and this connection is never used again.
            connection.shutdown(socket.SHUT_WR)
            with closing(self):
                return read(lambda: _next_line(lines))
        except BaseException:
            self.close()  # The rest of this answer would be taken for the next one.
            raise


def _next_line(lines: RawIOBase) -> str:
    line = lines.readline(_MAX_LINE_BYTES)
    if not line:
        raise _ClosedError("it closed the connection")
    text = line.decode(errors="replace").strip()
    if text.startswith("RPRT -"):
        raise _RefusalError(text)
    return text


def _number(text: str) -> float:
    return checks.number("an angle", float(text.replace(",", ".")), -1e4, 1e4)


def _read_report(next_line: _NextLine) -> None:
    if (line := next_line()) != "RPRT 0":
        raise InputError(f"it sent {line!r}")


def _read_position(next_line: _NextLine) -> tuple[float, float]:
    return _number(next_line()), _number(next_line())


def _read_travel(next_line: _NextLine) -> Travel:
    """Read the limits, which follow a version and the model.

    Hamlib 3.3 gives four bare numbers, 4.0 to 4.5 add `south_zero`, and later ones give keys.
    """
    _, model = _number(next_line()), _number(next_line())
    lines = [next_line() for _ in _LIMITS]
    with suppress(_ClosedError, TimeoutError, ConnectionError):
        while lines[-1] != "done" and len(lines) < _MAX_STATE_LINES:
            lines.append(next_line())
    state = dict(zip((*_LIMITS, "south_zero"), lines, strict=False))
    if "=" in lines[0]:
        state = dict(line.partition("=")[::2] for line in lines)
    if state.get("rot_type") == "Az":
        state["min_el"] = state["max_el"] = "0"
    low, high, lowest, highest = (_number(state.get(name, f"no {name}")) for name in _LIMITS)
    if model in _GS232_MODELS:
        low = max(low, 0)
    if state.get("south_zero") == "1":  # Hamlib adds 180° to an azimuth under 180°.
        low, high = low - 180, min(high - 180, 179)
    return Travel((low, high), (lowest, highest))
