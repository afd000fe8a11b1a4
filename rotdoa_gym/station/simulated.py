"""A gimbal and a radio with ordinary faults, to try a station with no hardware.

They keep a clock of their own, so they run as fast as they can be computed.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.geometry import array_normal
from rotdoa_gym.recordings.directions.array import check_geometry
from rotdoa_gym.station.mount import GimbalPose, check_sector

_SLEW_RATE_DEG_S, _SETTLE_S = 60.0, 0.05
_MAX_MISS_DEG, _ENCODER_STEP_DEG = 1.0, 0.1
_GAIN_SPREAD_DB, _DC_OFFSET, _SCALE = 2.0, 0.5, 1e-3


class SimulatedGimbal:
    """A gimbal that turns at 60°/s, lands up to 1° off on each axis, and reads to 0.1°.

    Args:
        azimuth_range_deg: Its sector, clockwise from one azimuth to the other.
        elevation_range_deg: Its (low, high). With (0, 180) it turns over.
        seed: For where it lands.

    Raises:
        ValueError: A range is outside its limits.
    """

    def __init__(
        self,
        azimuth_range_deg: tuple[float, float] = (-180, 450),
        elevation_range_deg: tuple[float, float] = (0, 90),
        seed: int | None = None,
    ):
        self.azimuth_range_deg = check_sector("azimuth_range_deg", azimuth_range_deg)
        self.elevation_range_deg = checks.interval(
            "elevation_range_deg", elevation_range_deg, -90, 270
        )
        self._generator = np.random.default_rng(seed)
        self.pose, self.time_s = GimbalPose(0.0, 0.0), 0.0  # The truth

    def point(self, azimuth_deg: float, elevation_deg: float) -> tuple[float, float]:
        target = (
            checks.number("azimuth_deg", azimuth_deg, *self.azimuth_range_deg),
            checks.number("elevation_deg", elevation_deg, *self.elevation_range_deg),
        )
        lows, highs = np.transpose([self.azimuth_range_deg, self.elevation_range_deg])
        landed = (target + self._generator.uniform(-1, 1, 2) * _MAX_MISS_DEG).clip(lows, highs)
        self.time_s += np.abs(landed - self.pose).max() / _SLEW_RATE_DEG_S + _SETTLE_S
        self.pose = GimbalPose(*landed.tolist())
        return GimbalPose(*(np.round(landed / _ENCODER_STEP_DEG) * _ENCODER_STEP_DEG).tolist())


class SimulatedRadio:
    """An array on a `SimulatedGimbal`, and a transmitter. It has the default element.

    Each channel has a DC offset, a gain spread by 2 dB, and an error of phase. The transmitter's
    three arguments are attributes too, which may be changed.

    Args:
        gimbal: What the array stands on.
        array_shape: (M, N), the elements along x and along z. By default it is (7, 7).
        spacing: Between elements, in wavelengths. By default it is 0.5.
        positions: Any other array, in place of those two, as an environment takes them.
        azimuth_deg: The transmitter's, at time 0.
        elevation_deg: The transmitter's.
        snr_db: The transmitter's, at an isotropic element. None switches it off.
        azimuth_rate_deg_s: How fast it circles the station.
        phase_error_deg: The standard deviation of the channels' phases. 180 is wholly random.
        seed: For the channels' faults, and the noise.

    Raises:
        ValueError: An argument is outside its limits.
    """

    sample_rate_hz, carrier_hz = 100e3, 2.44e9

    def __init__(
        self,
        gimbal: SimulatedGimbal,
        array_shape: tuple[int, int] | None = None,
        spacing: float | None = None,
        *,
        positions: ArrayLike | str | None = None,
        azimuth_deg: float = 120.0,
        elevation_deg: float = 25.0,
        snr_db: float | None = 5.0,
        azimuth_rate_deg_s: float = 0.0,
        phase_error_deg: float = 3.0,
        seed: int | None = None,
    ):
        if positions is not None and (array_shape, spacing) != (None, None):
            raise InputError("positions stand in place of array_shape and spacing. Leave one out.")
        grid = (7, 7) if array_shape is None else array_shape, 0.5 if spacing is None else spacing
        self.gimbal, self.geometry = gimbal, check_geometry(*grid, positions)
        self.azimuth_deg = checks.number("azimuth_deg", azimuth_deg, -360, 360)
        self.elevation_deg = checks.number("elevation_deg", elevation_deg, -90, 90)
        self.snr_db = checks.optional(checks.number)("snr_db", snr_db, -80, 60)
        self._rate_deg_s = checks.number("azimuth_rate_deg_s", azimuth_rate_deg_s, -360, 360)
        phase_error = math.radians(checks.number("phase_error_deg", phase_error_deg, 0, 180))
        self.generator, channels = np.random.default_rng(seed), len(self.geometry)
        gains_db, phases = self.generator.normal(size=(2, channels))
        self.gains = 10 ** (_GAIN_SPREAD_DB * gains_db / 20) * np.exp(1j * phase_error * phases)
        self._offsets = _DC_OFFSET * (1 + self.gaussian(channels, 1) / 2)

    def clock_s(self) -> float:
        return self.gimbal.time_s

    @property
    def direction(self) -> Array:
        """The transmitter's direction now, as its east, north and up parts."""
        azimuth_deg = self.azimuth_deg + self._rate_deg_s * self.clock_s()
        return np.array(array_normal(*GimbalPose(azimuth_deg, self.elevation_deg).radians))

    def gaussian(self, rows: int, samples: int) -> Array:
        """Complex noise of power 1."""
        parts = self.generator.standard_normal((rows, 2 * samples), np.float32)
        return parts.view(np.complex64) * np.float32(math.sqrt(0.5))

    def response(self, direction: Array) -> Array:
        """The elements' response to a wave of power 1, at the gimbal's true pose."""
        local = self.gimbal.pose.local(direction)
        return math.sqrt(10) * max(local[1], 0) ** 2 * self.geometry.steering_vectors(local)

    def received(self, samples: int) -> Array:
        """What the elements hear, in noise of power 1."""
        heard = self.gaussian(len(self.geometry), samples)
        if self.snr_db is not None:
            response = 10 ** (self.snr_db / 20) * self.response(self.direction)
            heard += response.astype(np.complex64)[:, None] * self.gaussian(1, samples)
        return heard

    def read(self, samples: int) -> Array:
        self.gimbal.time_s += samples / self.sample_rate_hz
        gains = (_SCALE * self.gains).astype(np.complex64)[:, None]
        return gains * (self.received(samples) + self._offsets)
