"""A rotator that reports its position to Hamlib, through the `rotctld` server."""

import time
import warnings
from contextlib import suppress
from typing import Self

from rotdoa_gym import checks
from rotdoa_gym.errors import InputError
from rotdoa_gym.station.arrival import ARRIVED_DEG, Arrival
from rotdoa_gym.station.devices import DeviceError, describe, exiting_on_signals
from rotdoa_gym.station.mount import GimbalPose, check_sector, pose_text, wrapped_deg
from rotdoa_gym.station.rotctld_protocol import Connection, Travel, UnreachableError

_POLL_S = 0.05
_STOP_S = 1.0
_TURNS_DEG = (0, 360, -360, 720, -720)


class Rotctld:
    """A gimbal behind Hamlib's `rotctld`. Making it connects, and asks for the rotator's range.

    Args:
        address: The server's, as "host:port". There is no default.
        north_offset_deg: The true azimuth at which the rotator reads 0.
        azimuth_range_deg: A sector to keep it within, clockwise from one true azimuth to the other.
            (−60, 60) and (300, 60) are the same. No stop of the rotator may lie inside it.
        elevation_range_deg: (low, high), to keep it within less than its own range.
        settle_s: How long its reading must stand still, when it has not landed exactly.
        timeout_s: How long it may take to answer, and how long it may make no headway.

    Raises:
        ValueError: An argument is outside its limits, or the rotator cannot keep to the sector.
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
        self._offset_deg = checks.number("north_offset_deg", north_offset_deg, -360, 360)
        self._settle_s = checks.number("settle_s", settle_s, 0, 60)
        self._timeout_s = checks.number("timeout_s", timeout_s, 0.01, 3600)
        self._sector = checks.optional(check_sector)("azimuth_range_deg", azimuth_range_deg)
        self._address, self._connection = address, Connection(address, self._timeout_s)
        self._last_turn: tuple[GimbalPose, GimbalPose] | None = None  # As read, and as sent
        try:
            self._travel = self._own_travel(elevation_range_deg)
            own = self._travel.elevations_deg
            self._only_pans = own[0] == own[1]
            given = own if elevation_range_deg is None else elevation_range_deg
            self.elevation_range_deg = checks.interval("elevation_range_deg", given, *own)
            if self._sector:
                self._offset_deg -= self._turns_to_fit_deg(*self._sector)
        except BaseException:
            self.close()
            raise
        low, high = self._travel.azimuths_deg
        self.azimuth_range_deg = self._sector or (low + self._offset_deg, high + self._offset_deg)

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
        with exiting_on_signals():
            try:
                self._connection.send_to(target[0] - self._offset_deg, target.elevation_deg)
                read = self._wait_until_still(target)
            except BaseException:
                self._last_turn = None
                with suppress(DeviceError):
                    self.stop()
                raise
        self._last_turn = read, target
        return read

    def position(self) -> tuple[float, float]:
        """The azimuth and the elevation that it reads now."""
        own_deg, elevation_deg = self._connection.position()
        azimuth_deg = _unwrapped_deg(own_deg, *self._travel.azimuths_deg) + self._offset_deg
        if self._only_pans:  # It may report anything.
            return azimuth_deg, self.elevation_range_deg[0]
        return azimuth_deg, _unwrapped_deg(elevation_deg, *self._travel.elevations_deg)

    def stop(self) -> None:
        self._connection.stop(_STOP_S)

    def close(self) -> None:
        self._connection.close()

    def _own_travel(self, elevation_range_deg: object) -> Travel:
        """Ask for the rotator's range. If the server cannot say, the user's own must do."""
        try:
            return self._connection.travel()
        except UnreachableError:
            raise
        except DeviceError as error:
            if self._sector is None or elevation_range_deg is None:
                both = "`azimuth_range_deg` and `elevation_range_deg`"
                raise DeviceError(f"{error} If it cannot tell its range, give {both}.") from None
        low, high = (end - self._offset_deg for end in self._sector)
        elevations = checks.interval("elevation_range_deg", elevation_range_deg, -90, 270)
        return Travel((low, high), elevations)

    def _turns_to_fit_deg(self, first_deg: float, last_deg: float) -> float:
        """The whole turns that bring the sector within the rotator's travel, and to its pose.

        The same azimuth a turn further on is another place for the cables.
        """
        low, high = (end + self._offset_deg for end in self._travel.azimuths_deg)
        ends = {turns: (first_deg + turns, last_deg + turns) for turns in _TURNS_DEG}
        fitting = [turns for turns, (first, last) in ends.items() if low <= first and last <= high]
        name = describe("gimbal", self)
        problem = f"{name} cannot keep to `azimuth_range_deg` {first_deg:g}° to {last_deg:g}°"
        if not fitting:
            raise InputError(
                f"{problem}. It travels from {low:g}° to {high:g}°, and cannot pass those stops. "
                "Choose a sector between them, or mount it with its stop elsewhere and give "
                "`north_offset_deg`."
            )
        azimuth_deg = self.position()[0]
        away_deg = {  # From each place at which the rotator can reach any of the sector
            turns: _outside_deg(azimuth_deg, first, last)
            for turns, (first, last) in ends.items()
            if first <= high and last >= low
        }
        best = min(fitting, key=away_deg.__getitem__)
        if away_deg[best] > min(away_deg.values()) + ARRIVED_DEG:
            raise InputError(
                f"{problem}. It stands at {azimuth_deg:g}°, where a stop cuts that sector short, "
                f"and would have to go the long way round. Turn it to between {ends[best][0]:g}° "
                f"and {ends[best][1]:g}° first, if its cables allow."
            )
        return best

    def _wait_until_still(self, target: GimbalPose) -> GimbalPose:
        """Poll the position, since `P` is answered before the rotator has moved."""
        name, began_s = describe("gimbal", self), time.monotonic()
        read = GimbalPose(*self.position())
        start, sent = self._last_turn or (read, read)
        was_inside = not self._is_outside_sector(start)  # If it was not, it must come in first.
        arrival = Arrival(target, start, sent, self._settle_s, self._timeout_s)
        while True:
            time_s, is_outside = time.monotonic() - began_s, self._is_outside_sector(read)
            if was_inside and is_outside:
                raise DeviceError(
                    f"{name} was sent to {pose_text(target)}, and set off the other way round, out "
                    f"of its sector. It was stopped at {pose_text(read)}. Choose a sector that "
                    "holds no stop of the rotator."
                )
            was_inside = not is_outside
            if rest := arrival.add(read, time_s):
                return rest
            if arrival.is_stuck(time_s):
                return self._without_tilt(read, target)
            time.sleep(_POLL_S)
            read = GimbalPose(*self.position())

    def _is_outside_sector(self, read: GimbalPose) -> bool:
        if self._sector is None:
            return False
        azimuth_deg = _unwrapped_deg(read.azimuth_deg, *self._sector)
        return _outside_deg(azimuth_deg, *self._sector) > ARRIVED_DEG

    def _without_tilt(self, read: GimbalPose, target: GimbalPose) -> GimbalPose:
        """Go on with a stuck rotator only if it has panned, and the user has no tilt for it."""
        name, (lowest, highest) = describe("gimbal", self), self.elevation_range_deg
        has_panned = abs(wrapped_deg(read.azimuth_deg - target.azimuth_deg)) <= ARRIVED_DEG
        if self._only_pans or lowest < highest or not has_panned:
            advice = "Check its power and its cables."
            if has_panned and not self._only_pans:
                advice = "If it only pans, give `elevation_range_deg` 0 0. If not, check its tilt."
            raise DeviceError(
                f"{name} is stuck: it was sent to {pose_text(target)}, and has got no further than "
                f"{pose_text(read)}. {advice}"
            )
        warnings.warn(
            f"{name} reads an elevation of {read.elevation_deg:.1f}°, and does not tilt. It is "
            f"taken to stand at {lowest:g}°, as `elevation_range_deg` says.",
            stacklevel=4,
        )
        self._only_pans = True
        return GimbalPose(read.azimuth_deg, lowest)


def _outside_deg(angle_deg: float, low_deg: float, high_deg: float) -> float:
    return max(low_deg - angle_deg, angle_deg - high_deg, 0)


def _unwrapped_deg(angle_deg: float, low_deg: float, high_deg: float) -> float:
    """The angle, with whole turns added if those bring it nearer to this range."""
    if _outside_deg(angle_deg, low_deg, high_deg) <= ARRIVED_DEG:
        return angle_deg
    angles_deg = (angle_deg + turns for turns in _TURNS_DEG)
    return min(angles_deg, key=lambda each: _outside_deg(each, low_deg, high_deg))
