"""A gimbal, kept within its range and checked after every turn."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.physics.geometry import angle_between, array_normal, pose_facing, to_local
from rotdoa_gym.station.devices import DeviceError, Gimbal, describe, require_parts

_MAX_MISS_DEG = 5.0
_TURN_OVER_DEG = 150.0  # With this much elevation, it can show the array's other face.
_FLIP_GAIN_DEG = 5.0  # Half a turn of the pan is worth it only to come this much nearer.


def wrapped_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180


def check_sector(name: str, value: object) -> tuple[float, float]:
    """Check a sector that runs clockwise from one azimuth to another. (300, 60) is (−60, 60)."""
    if np.shape(np.asarray(value, object)) == (2,):
        first, last = (checks.number(name, end, -720, 720) for end in np.asarray(value, object))
        value = first - 360 * (first > last), last
    return checks.interval(name, value, -720, 720)


class GimbalPose(NamedTuple):
    azimuth_deg: float  # Clockwise from north, so it is −α
    elevation_deg: float  # β. Past 90° the array is upside down.

    @classmethod
    def from_radians(cls, alpha: float, beta: float) -> "GimbalPose":
        return cls(-math.degrees(alpha), math.degrees(beta))

    @property
    def radians(self) -> tuple[float, float]:
        """The model's (α, β)."""
        return math.radians(wrapped_deg(-self.azimuth_deg)), math.radians(self.elevation_deg)

    def turned_over(self) -> "GimbalPose":
        """The pose that faces the same way, upside down."""
        return GimbalPose(self.azimuth_deg + 180, 180 - self.elevation_deg)

    def moved(self, pan_deg: float, tilt_deg: float) -> "GimbalPose":
        return GimbalPose(self.azimuth_deg + pan_deg, self.elevation_deg + tilt_deg)

    def local(self, direction: Array) -> Array:
        """A direction east, north and up, in the frame of the array at this pose."""
        return np.array(to_local(*self.radians, direction))

    def angle_to_deg(self, other: "GimbalPose") -> float:
        """The angle between the two boresights."""
        return math.degrees(
            angle_between(array_normal(*self.radians), array_normal(*other.radians))
        )


class Mount:
    def __init__(self, gimbal: Gimbal):
        require_parts("gimbal", gimbal, "azimuth_range_deg", "elevation_range_deg", "point")
        self._gimbal = gimbal
        self._azimuths = checks.interval("azimuth_range_deg", gimbal.azimuth_range_deg, -1e6, 1e6)
        self._elevations = checks.interval(
            "elevation_range_deg", gimbal.elevation_range_deg, -360, 360
        )
        self.pose = GimbalPose(0.0, 0.0)  # As last read
        # The last command, while the gimbal is sure to be there
        self.sent: GimbalPose | None = None

    @property
    def turns_over(self) -> bool:
        return self._elevations[1] >= _TURN_OVER_DEG

    @property
    def tilts(self) -> bool:
        return self._elevations[0] < self._elevations[1]

    def read_afresh(self) -> None:
        """Ask the gimbal where it stands, if it can say. Someone may have moved it."""
        self.sent = None
        with suppress(AttributeError, TypeError, ValueError):  # It has no `position` of our kind.
            self.pose = _pose_of(self._gimbal.position())  # type: ignore[attr-defined]

    def nearest(self, wanted: GimbalPose) -> GimbalPose:
        """The nearest pose in range. Of equal azimuths, it is the one with the shortest turn."""
        (low, high), now = self._azimuths, self.pose.azimuth_deg
        closest = now + wrapped_deg(wanted.azimuth_deg - now)
        first = low + (wanted.azimuth_deg - low) % 360
        in_range = [
            each for each in (closest, closest - 360, closest + 360, first) if low <= each <= high
        ]
        if in_range:
            azimuth_deg = min(in_range, key=lambda each: abs(each - now))
        else:
            azimuth_deg = min(low, high, key=lambda end: abs(wrapped_deg(end - closest)))
        return GimbalPose(azimuth_deg, float(np.clip(wanted.elevation_deg, *self._elevations)))

    def reaches(self, wanted: GimbalPose) -> bool:
        return _largest_miss_deg(self.nearest(wanted), wanted) < 1e-6

    def holds(self, pose: GimbalPose) -> bool:
        """Whether a pose is in range as it is written, with no whole turn added."""
        (low, high), (lowest, highest) = self._azimuths, self._elevations
        return low <= pose.azimuth_deg <= high and lowest <= pose.elevation_deg <= highest

    def part_way(self, wanted: GimbalPose, most_deg: float) -> GimbalPose:
        """Where a turn the short way ends, at a stop or after `most_deg` on each axis."""
        pan_deg, tilt_deg = np.subtract(wanted, self.pose)
        pose = self.pose.moved(*np.clip([wrapped_deg(pan_deg), tilt_deg], -most_deg, most_deg))
        lows, highs = np.transpose([self._azimuths, self._elevations])
        return GimbalPose(*np.clip(pose, lows, highs).tolist())

    def prefers_other_face(self, wanted: GimbalPose) -> bool:
        """Whether it comes clearly nearer to facing that way with the array upside down."""
        same, other = self.nearest(wanted), self.nearest(wanted.turned_over())
        return other.angle_to_deg(wanted) < same.angle_to_deg(wanted) - _FLIP_GAIN_DEG

    def facing(self, direction: Array) -> GimbalPose:
        """The pose in range that comes nearest to facing a direction, upright if it can be."""
        upright = GimbalPose.from_radians(*pose_facing(direction))
        return self.nearest(upright.turned_over() if self.prefers_other_face(upright) else upright)

    def across_gap(self, wanted: GimbalPose) -> GimbalPose:
        """If it stands at a stop of the pan and is wanted past it, the pose at the other stop."""
        target, (low, high) = self.nearest(wanted), self._azimuths
        is_past = abs(wrapped_deg(target.azimuth_deg - wanted.azimuth_deg)) > _MAX_MISS_DEG
        if is_past and self.sent and self.sent.azimuth_deg == target.azimuth_deg:
            return GimbalPose(low if target.azimuth_deg == high else high, wanted.elevation_deg)
        return wanted

    def turn(self, wanted: GimbalPose) -> None:
        """Turn to the nearest pose in range, unless it is there already."""
        target = self.nearest(wanted)
        if target == self.sent:
            return
        self.sent = None
        self.pose = self._checked(self._gimbal.point(*target), target)
        self.sent = target

    def _checked(self, answer: object, target: GimbalPose) -> GimbalPose:
        name = describe("gimbal", self._gimbal)
        try:
            read = _pose_of(answer)
        except (TypeError, ValueError):
            raise DeviceError(
                f"{name} must return its azimuth and elevation from point(), not {answer!r}."
            ) from None
        if _largest_miss_deg(read, target) > _MAX_MISS_DEG:
            raise DeviceError(
                f"{name} was sent to {pose_text(target)}, and reads {pose_text(read)}. "
                "Is it stuck, or is its range narrower than it says?"
            )
        return read

    def stop(self) -> None:
        """Tell the gimbal to stop, if it can be told. Its failing must not hide the first error."""
        self.sent = None
        if stop := getattr(self._gimbal, "stop", None):
            with suppress(Exception):
                stop()


def _pose_of(answer: object) -> GimbalPose:
    angles = checks.fixed_sequence("a pose", answer, "two angles", 2)
    return GimbalPose(*(checks.number("an angle", each, -1e6, 1e6) for each in angles))


def apart_deg(one: GimbalPose, other: GimbalPose) -> Array:
    """The pan, the shorter way round, and the tilt that lead from `other` to `one`."""
    pan_deg, tilt_deg = np.subtract(one, other)
    return np.array([wrapped_deg(pan_deg), tilt_deg])


def _largest_miss_deg(one: GimbalPose, other: GimbalPose) -> float:
    return float(np.abs(apart_deg(one, other)).max())


def pose_text(pose: GimbalPose) -> str:
    return f"azimuth {pose.azimuth_deg:.1f}°, elevation {pose.elevation_deg:.1f}°"
