"""Taking dwells: a radio's samples are checked, recorded and put through the front end."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.channels import front_end
from rotdoa_gym.recordings.channels.faults import clipped_channels, faulty_channels, listed
from rotdoa_gym.station.devices import DeviceError, Radio, describe, require_parts
from rotdoa_gym.station.mount import Mount
from rotdoa_gym.station.recorder import Recorder

_MEMORY = 0.99  # From dwell to dwell. An element in a null at one pose is not dead.
_STUCK = 1e-24  # Of a channel's mean square. Rounding leaves less than this of a constant.


@dataclass(frozen=True, eq=False)
class Look:
    """One dwell, for showing a station's progress.

    Args:
        time_s: Since the station was made.
        azimuth_deg: The gimbal's, as it reads.
        elevation_deg: The gimbal's, as it reads.
        snr_db: Of the strongest signal, at one element. It is None if nothing is heard.
    """

    time_s: float
    azimuth_deg: float
    elevation_deg: float
    snr_db: float | None


class Listener:
    """A gimbal and a radio together, with what is known of the radio's channels."""

    def __init__(
        self,
        mount: Mount,
        radio: Radio,
        channels: int,
        samples: int,
        on_dwell: Callable[[Look], object] | None,
    ):
        require_parts("radio", radio, "read")
        self.mount, self.channels, self.samples = mount, channels, samples
        self._radio, self._on_dwell = radio, on_dwell
        self.recorder: Recorder | None = None
        self.gains = np.ones(channels, complex)  # The calibration's
        self.calibration_fit: float | None = None  # None if there is no calibration
        self.own_noise: Array | None = None  # What the channels share, in units of their noise
        self.noise_powers = np.ones(channels)  # Of the last dwell, in the radio's unit
        self.is_live = np.ones(channels, bool)  # In the last dwell
        self.dwell_time_s = 0.0  # When the last dwell ended
        self._recent_powers = np.zeros(channels)
        self._warned: set[str] = set()
        self._began_s = self._clock_s()

    def _clock_s(self) -> float:
        return float(getattr(self._radio, "clock_s", time.monotonic)())

    def now_s(self) -> float:
        return self._clock_s() - self._began_s

    def dwell(self) -> Array:
        """Take a dwell where the gimbal stands. Return its covariance, in noise of power 1.

        The phases are the radio's own, and a dead channel holds noise alone.
        """
        asked_at = datetime.now(UTC)
        samples = self._read()
        self.dwell_time_s = self.now_s()
        if self.recorder:
            self.recorder.add(samples, self.mount.pose, self.dwell_time_s, asked_at)
        covariance = front_end.centred_covariance(samples)
        self.is_live = self._live_channels(samples, covariance)
        live = np.ix_(self.is_live, self.is_live)
        shared = None if self.own_noise is None else self.own_noise[live]
        powers = front_end.noise_powers(covariance[live], self.samples, shared)
        self.noise_powers[self.is_live] = powers
        result = np.eye(self.channels, dtype=complex)
        result[live] = front_end.whitened(covariance[live], powers)
        if shared is not None:
            result[live] -= shared
        if self._on_dwell:
            self._on_dwell(self._look(result))
        return result

    def calibrated_dwell(self) -> Array:
        """As `dwell`, without the calibration's phases, or any channel that it found dead."""
        is_kept = self.gains != 0
        covariance = front_end.without_phases(self.dwell(), self.gains)
        return np.where(np.outer(is_kept, is_kept), covariance, np.eye(self.channels))

    def _read(self) -> Array:
        name, shape = describe("radio", self._radio), (self.channels, self.samples)
        samples = np.asarray(self._radio.read(self.samples))
        if samples.shape != shape:
            raise DeviceError(
                f"{name} gave samples of shape {samples.shape}. The array's {shape[0]} elements "
                f"need {shape}: check array_shape or positions against the radio's channels."
            )
        if samples.dtype.kind != "c":
            raise DeviceError(f"{name} must give complex samples, I + jQ, not {samples.dtype}.")
        if not np.isfinite(samples).all():
            channel = np.argmin(np.isfinite(samples).all(axis=1))
            raise DeviceError(f"{name} gave NaN or infinity, in channel {channel}.")
        return np.ascontiguousarray(samples)

    def _live_channels(self, samples: Array, covariance: Array) -> Array:
        powers = covariance.diagonal().real
        is_live = powers > _STUCK * np.abs(samples[:, 0].astype(complex)) ** 2
        self._recent_powers = _MEMORY * self._recent_powers + powers
        if is_live.any():
            is_live &= ~faulty_channels(self._recent_powers * is_live, self.samples)[0]
        if is_live.sum() < front_end.MIN_CHANNELS:
            raise DeviceError(
                f"{describe('radio', self._radio)} has only {is_live.sum()} live channels of "
                f"{self.channels}, and {front_end.MIN_CHANNELS} are needed. Is it streaming?"
            )
        self._warn_once(~is_live, "is dead, with next to no power, and is left out")
        is_clipped = is_live & clipped_channels(samples)
        self._warn_once(is_clipped, "is clipping, which bends the bearings. Lower the gain")
        return is_live

    def _warn_once(self, marked: Array, fault: str) -> None:
        if marked.any() and fault not in self._warned:
            self._warned.add(fault)
            which = "Channel" if marked.sum() == 1 else "Each of channels"
            warnings.warn(
                f"{describe('radio', self._radio)}: {which} {listed(marked)} {fault}. "
                "Channels count from 0.",
                stacklevel=2,
            )

    def _look(self, covariance: Array) -> Look:
        largest, snr_db = np.linalg.eigvalsh(covariance)[-1], None
        if largest > front_end.detection_edge(self.channels, self.samples):
            snr_db = 10 * math.log10((largest - 1) / self.channels)
        return Look(self.dwell_time_s, *self.mount.pose, snr_db)
