"""Any rotator that Hamlib drives, through its `rotctld` server."""

import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, Self

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.station.devices import DeviceError, describe
from rotdoa_gym.station.mount import GimbalPose, pose_text, wrapped_deg

_POLL_S = 0.05
_ARRIVED_DEG = 3.0  # Real rotators stop a degree or so short.
_EXACT_DEG = 0.011  # The last of the two decimals that rotctld gives
_FLICKER_DEG = 1.5  # The most by which a still rotator's reading may wander
_STOP_S = 1.0
_LIMITS = ("min_az", "max_az", "min_el", "max_el")
_MAX_LINE_BYTES, _MAX_STATE_LINES = 1000, 100


class Rotctld:
    """A gimbal behind Hamlib's `rotctld`. Making it connects, and asks for the rotator's range.

    Args:
        address: The server's, as "host:port". There is no default.
        north_offset_deg: The true azimuth at which the rotator reads 0.
        azimuth_range_deg: (low, high) in true azimuth, to keep it within less than its own range.
        elevation_range_deg: Likewise.
        settle_s: How long its reading must stand still, when it has not landed exactly.
        timeout_s: How long it may take to answer, and how long it may make no headway.

    Raises:
        ValueError: An argument is outside its limits.
        DeviceError: The server cannot be reached, or does not answer as `rotctld` does.
    """

    def __init__(
        self,
        address: str,
        north_offset_deg: float = 0.0,
        *,
        azimuth_range_deg: tuple[float, float] | None = None,
        elevation_range_deg: tuple[float, float] | None = None,
        settle_s: float = 0.6,
        timeout_s: float = 3.0,
    ):
        host, _, port = str(address).strip().rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16) or "/" in host:
            raise InputError(f'address must be "host:port", as in 127.0.0.1:4533, not {address!r}.')
        self._address, self._server = address, (host.strip("[]"), int(port))
        self._offset_deg = checks.number("north_offset_deg", north_offset_deg, -360, 360)
        self._settle_s = checks.number("settle_s", settle_s, 0, 60)
        self._timeout_s = checks.number("timeout_s", timeout_s, 0.01, 3600)
        self._connection: tuple[socket.socket, BinaryIO] | None = None
        low, high, *elevations = self._exchange("\\dump_state", _read_limits)
        azimuths = low + self._offset_deg, high + self._offset_deg
        self.azimuth_range_deg = _narrowed("azimuth_range_deg", azimuth_range_deg, *azimuths)
        self.elevation_range_deg = _narrowed(
            "elevation_range_deg", elevation_range_deg, *elevations
        )

    def __str__(self) -> str:
        return f"at {self._address}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def point(self, azimuth_deg: float, elevation_deg: float) -> tuple[float, float]:
        """Turn there, wait until it stands still, and return the two angles that it reads."""
        target = GimbalPose(
            checks.number("azimuth_deg", azimuth_deg, *self.azimuth_range_deg),
            checks.number("elevation_deg", elevation_deg, *self.elevation_range_deg),
        )
        try:
            own_deg = target.azimuth_deg - self._offset_deg
            self._exchange(f"P {own_deg:.6f} {target.elevation_deg:.6f}", _read_report)
            return self._wait_until_still(target)
        except BaseException:
            with suppress(DeviceError):
                self.stop()
            raise

    def position(self) -> tuple[float, float]:
        """The azimuth and the elevation that it reads now."""
        own_deg, elevation_deg = self._exchange("p", _read_position)
        return own_deg + self._offset_deg, elevation_deg

    def stop(self) -> None:
        self._exchange("S", _read_report, min(self._timeout_s, _STOP_S))

    def close(self) -> None:
        if self._connection:
            for part in self._connection:
                part.close()
            self._connection = None

    def _wait_until_still(self, target: GimbalPose) -> tuple[float, float]:
        """Poll the position, since `P` is answered before the rotator has moved."""
        recent: deque[tuple[float, Array]] = deque()  # Times and misses, over `settle_s`
        nearest, headway_s = np.full(3, np.inf), time.monotonic()
        while True:
            read, now_s = GimbalPose(*self.position()), time.monotonic()
            pan_deg, tilt_deg = np.subtract(read, target)
            recent.append((now_s, np.array([wrapped_deg(pan_deg), tilt_deg])))
            while len(recent) > 3 and now_s - recent[1][0] >= self._settle_s:
                recent.popleft()
            misses = np.array([miss for _, miss in recent])
            if len(misses) > 1 and np.abs(misses[-2:]).max() < _EXACT_DEG:
                return read
            has_waited = len(misses) > 2 and now_s - recent[0][0] >= self._settle_s
            if has_waited and np.abs(misses).max() <= _ARRIVED_DEG and _is_still(misses):
                return read.moved(*(misses.mean(axis=0) - misses[-1]).tolist())
            # A rotator may go either way round, so headway on either count will do.
            distances = np.abs([pan_deg, *misses[-1]])
            if (distances < nearest - _EXACT_DEG).any():
                nearest, headway_s = np.minimum(nearest, distances), now_s
            elif now_s - headway_s > self._timeout_s + self._settle_s:
                raise DeviceError(
                    f"{describe('gimbal', self)} is stuck: it was sent to {pose_text(target)}, and "
                    f"has got no further than {pose_text(read)}. Check its power and its cables."
                )
            time.sleep(_POLL_S)

    def _exchange(
        self,
        command: str,
        read_answer: Callable[[Callable[[], str]], list[float]],
        timeout_s: float | None = None,
    ) -> list[float]:
        """Send a command and read its answer. After any failure, the next one connects anew."""
        name, timeout_s = describe("gimbal", self), timeout_s or self._timeout_s
        is_in_step = False
        try:
            if self._connection is None:
                new = socket.create_connection(self._server, timeout_s)
                self._connection = new, new.makefile("rb")
            connection, lines = self._connection
            connection.settimeout(timeout_s)
            connection.sendall(f"{command}\n".encode())
            answer, is_in_step = read_answer(lambda: _next_line(lines)), True
            return answer
        except TimeoutError:
            raise DeviceError(f"{name} did not answer {command!r} in {timeout_s:g} s.") from None
        except OSError as error:
            raise DeviceError(f"{name} cannot be reached: {error}. Is rotctld running?") from None
        except _RefusalError as refusal:
            raise DeviceError(f"{name} refused {command!r}, with Hamlib's {refusal}.") from None
        except ValueError as error:
            raise DeviceError(
                f"{name} does not answer {command!r} as rotctld does: {error}."
            ) from None
        finally:
            if not is_in_step:
                self.close()


class _RefusalError(Exception):
    pass


def _next_line(lines: BinaryIO) -> str:
    line = lines.readline(_MAX_LINE_BYTES)
    if not line:
        raise ConnectionError("it closed the connection")
    text = line.decode(errors="replace").strip()
    if text.startswith("RPRT -"):
        raise _RefusalError(text)
    return text


def _number(text: str) -> float:
    return checks.number("an angle", float(text.replace(",", ".")), -1e4, 1e4)


def _read_report(next_line: Callable[[], str]) -> list[float]:
    if (line := next_line()) != "RPRT 0":
        raise InputError(f"it sent {line!r}")
    return []


def _read_position(next_line: Callable[[], str]) -> list[float]:
    return [_number(next_line()), _number(next_line())]


def _read_limits(next_line: Callable[[], str]) -> list[float]:
    """Read the four limits, which follow two lines of versions. Older servers give bare numbers."""
    for _ in range(2):
        _number(next_line())
    lines = [next_line() for _ in _LIMITS]
    if "=" not in lines[0]:
        return list(map(_number, lines))
    while lines[-1] != "done" and len(lines) < _MAX_STATE_LINES:
        lines.append(next_line())
    state = dict(line.partition("=")[::2] for line in lines)
    if state.get("rot_type") == "Az":
        state["min_el"] = state["max_el"] = "0"
    return [_number(state.get(name, f"no {name}")) for name in _LIMITS]


def _narrowed(name: str, wanted: object, low: float, high: float) -> tuple[float, float]:
    return (low, high) if wanted is None else checks.interval(name, wanted, low, high)


def _is_still(readings: Array) -> bool:
    """Whether each axis stands, or only flickers: its steps go to and fro, and lead nowhere."""
    travelled = np.abs(np.diff(readings, axis=0)).sum(axis=0)
    leads_nowhere = np.abs(readings[-1] - readings[0]) <= np.maximum(travelled / 3, _EXACT_DEG)
    return bool(leads_nowhere.all() and np.ptp(readings, axis=0).max() <= _FLICKER_DEG)
