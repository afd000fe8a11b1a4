"""How a recording is cut into cells of time and frequency.

A cell is 16 frames by 8 bins of the short-time Fourier transform. A row is the cells of one time.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.geometry import to_global
from rotdoa_gym.recordings.formats.iq import Capture, IqRecording

FRAMES, BINS = 16, 8
MAX_BANDS = 32
_MAX_RETUNING = 0.1  # Of the carrier. Past this, the elements are too far from their places.


class CellGrid:
    """The cells of the chosen stretch and band. Its arrays have a value for each capture."""

    def __init__(
        self,
        recording: IqRecording,
        sample_rate_hz: float | None,
        carrier_hz: float | None,
        band_hz: tuple[float, float] | None,
        stretch_s: tuple[float, float] | None,
    ):
        self.has_rate, sample_rate_hz = sample_rate_hz is not None, sample_rate_hz or 1.0
        captures = _within(recording, sample_rate_hz, stretch_s)
        usual_length = np.median([each.end - each.first for each in captures] or [0])
        if usual_length < FRAMES * BINS:
            raise InputError(
                f"{recording.name} is too short: a cell takes {FRAMES * BINS} samples of each "
                f"channel, and it has {usual_length:.0f} at a stretch. In SigMF, each "
                "core:sample_start begins a new stretch."
            )
        self.bands = min(2 ** int(math.log2(usual_length / (FRAMES * BINS))), MAX_BANDS)
        self.row_samples = FRAMES * BINS * self.bands
        self.row_s, self.band_width_hz = (
            self.row_samples / sample_rate_hz,
            sample_rate_hz / self.bands,
        )
        self.captures = [
            part
            for each in captures
            for part in _in_whole_rows(each, self.row_samples, sample_rate_hz)
        ]
        self.rows = np.array(
            [(each.end - each.first) // self.row_samples for each in self.captures]
        )
        self.first_rows = np.cumsum(self.rows) - self.rows
        self.starts_s = np.array([each.time_s for each in self.captures])

        carriers_hz = [carrier_hz or each.carrier_hz for each in self.captures]
        self.carrier_hz = next(filter(None, carriers_hz), None)
        self.carriers_hz = np.array([each or self.carrier_hz or 0.0 for each in carriers_hz])
        if self.carrier_hz and np.abs(self.carriers_hz / self.carrier_hz - 1).max() > _MAX_RETUNING:
            raise InputError(
                f"{recording.name} is retuned by over {_MAX_RETUNING:.0%} between its captures. "
                "Choose one tuning with `time_s`."
            )
        if self.carrier_hz and self.has_rate and self.carrier_hz < sample_rate_hz / 2:
            raise InputError(
                f"A carrier of {self.carrier_hz:g} Hz is under half the sample rate of "
                f"{recording.name}, and so is not in hertz. Give `carrier_hz` as in 868e6."
            )
        if not self.has_rate:  # Frequencies are in cycles a sample, to which no carrier adds.
            self.carriers_hz[:] = 0
        # The middle of each band's bins
        bins = np.arange(self.bands * BINS) - self.bands * BINS // 2
        self.offsets_hz = bins.reshape(-1, BINS).mean(axis=1) * sample_rate_hz / len(bins)
        self.is_chosen = self._chosen_bands(recording, band_hz)  # [capture, band]

        self.has_poses = any(each.pose_deg for each in self.captures)
        if self.has_poses and not all(each.pose_deg for each in self.captures):
            raise InputError(
                f"Only some captures of {recording.name} have a pose. Choose with `time_s`."
            )
        self.rotations = np.array([_rotation(each) for each in self.captures])
        self.is_turned = self.has_poses or any(each.roll_deg for each in self.captures)

    def _chosen_bands(self, recording: IqRecording, band_hz: tuple[float, float] | None) -> Array:
        """The bands that overlap `band_hz`, which may be given from the carrier too."""
        centres_hz = self.carriers_hz[:, None] + self.offsets_hz
        # A real signal's negative frequencies mirror its positive ones, and its direction.
        is_usable = np.broadcast_to(
            (self.offsets_hz > 0) | (not recording.is_real), centres_hz.shape
        )
        if band_hz is None:
            return is_usable
        (low_hz, high_hz), half_hz = band_hz, self.band_width_hz / 2
        for each_hz in (centres_hz, self.offsets_hz):
            is_chosen = is_usable & (each_hz + half_hz > low_hz) & (each_hz - half_hz < high_hz)
            if is_chosen.any():
                return is_chosen
        raise InputError(
            f"`band_hz` {low_hz:g} to {high_hz:g} Hz is outside {recording.name}, which runs from "
            f"{centres_hz.min() - half_hz:g} to {centres_hz.max() + half_hz:g} Hz."
        )

    @property
    def cells(self) -> int:
        return int(self.rows @ self.is_chosen.sum(axis=1))

    def captures_of(self, rows: Array) -> Array:
        return np.searchsorted(self.first_rows, rows, "right") - 1

    def read_row(self, recording: IqRecording, row: int) -> Array:
        capture = int(self.captures_of(np.array(row)))
        earlier_rows = int(row - self.first_rows[capture])
        first = self.captures[capture].first + earlier_rows * self.row_samples
        return recording.read_finite(first, self.row_samples).astype(complex)

    def times_s(self, rows: Array) -> Array:
        """The middle of each of these rows."""
        captures = self.captures_of(rows)
        return self.starts_s[captures] + (rows - self.first_rows[captures] + 0.5) * self.row_s

    def frequencies_hz(self, rows: Array, bands: Array) -> Array:
        """The middle of each of these cells. With no carrier known, it is from the carrier."""
        return self.carriers_hz[self.captures_of(rows)] + self.offsets_hz[bands]


def _within(
    recording: IqRecording, rate_hz: float, stretch_s: tuple[float, float] | None
) -> Sequence[Capture]:
    """The captures, each with its time, cut to this stretch."""
    (begin_s, end_s), captures, last_s = stretch_s or (0, math.inf), [], 0.0
    for capture in recording.captures:
        time_s = capture.first / rate_hz if capture.time_s is None else capture.time_s
        length = capture.end - capture.first
        skipped, kept = (
            round(np.clip((at_s - time_s) * rate_hz, 0, length)) for at_s in (begin_s, end_s)
        )
        last_s = max(last_s, time_s + length / rate_hz)
        if kept > skipped:
            first, end = capture.first + skipped, capture.first + kept
            captures.append(
                replace(capture, first=first, end=end, time_s=time_s + skipped / rate_hz)
            )
    if stretch_s and not captures:
        raise InputError(
            f"`time_s` {begin_s:g} to {end_s:g} s has no samples of {recording.name}, which "
            f"ends at {last_s:g} s."
        )
    return captures


def _in_whole_rows(capture: Capture, row_samples: int, rate_hz: float) -> list[Capture]:
    """A capture, and for any frames that its rows leave over, one more row that ends with it."""
    length = capture.end - capture.first
    if length < row_samples:
        return []
    if length % row_samples < row_samples // FRAMES:
        return [capture]
    time_s = (capture.time_s or 0) + (length - row_samples) / rate_hz
    return [capture, replace(capture, first=capture.end - row_samples, time_s=time_s)]


def _rotation(capture: Capture) -> Array:
    """The matrix that takes a vector from the array's frame to east, north and up."""
    azimuth, elevation, roll = np.radians([*(capture.pose_deg or (0, 0)), capture.roll_deg])
    rolled = [[np.cos(roll), 0, np.sin(roll)], [0, 1, 0], [-np.sin(roll), 0, np.cos(roll)]]
    return np.array(to_global(-azimuth, elevation, np.array(rolled)))
