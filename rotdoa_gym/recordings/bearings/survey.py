"""Whether a recording's channels are live, separate, aligned and unclipped, and free of spurs.

Each of those faults would otherwise come out as a sure source, or hide the true one.
"""

import warnings

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.bearings.cells import SNAPSHOTS, HeardCells
from rotdoa_gym.recordings.bearings.grid import BINS, FRAMES, MAX_BANDS, CellGrid
from rotdoa_gym.recordings.channels.faults import (
    clipped_channels,
    faulty_channels,
    listed,
    report_faulty,
)
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.formats.iq import IqRecording

_PROBES = 8  # Rows, spread over the recording, by which a channel is judged live
_CELLS_PER_BLOCK = 32  # Enough for a mean, where every cell would take long
_FEWEST_CELLS = 8
_LARGE_ARRAY, _OVER_THE_REST = 8, 6
_COHERENT = 0.3  # A mean square correlation that noise hardly gives, even in one bin
_FEWEST_BANDS, _AGREEING_SHARE, _SIGMAS = 3, 0.75, 5
_LEAST_DELAY = 0.4  # In samples
_UNSHARED = 0.15  # Of the usual channel's mean square correlation with the others
_SPUR_DUTY, _SPUR_BANDS, _SPUR_PHASE = 0.9, 2, np.radians(5)


def live_channels(recording: IqRecording, grid: CellGrid, gains: Array) -> tuple[Array, float]:
    """Mark the live channels, warning of the others. Also return a usual sample's size."""
    rows = np.unique(np.linspace(0, grid.rows.sum() - 1, _PROBES).astype(int))
    samples = np.hstack([grid.read_row(recording, row) for row in rows.tolist()])
    powers = samples.var(axis=1)
    if not powers.any():  # It may yet have bursts between silences.
        return gains != 0, 1.0
    is_dead = faulty_channels(powers, samples.shape[1])[0] | (gains == 0)
    report_faulty(is_dead, np.zeros_like(is_dead), recording.name)
    return ~is_dead, float(np.sqrt(powers.max()))


def _add_by_place(places: Array, values: Array, sums: Array) -> Array:
    """Add each row of values to the sums of its place, and count the rows of each place."""
    is_in = np.arange(len(sums))[:, None] == places
    sums += is_in.astype(np.complex64) @ values
    return is_in.sum(axis=1)


def _coherent_slices(cells: Array, count: int) -> tuple[Array, Array, Array]:
    """Cut each row of few bands into so many slices, and keep those that hold a signal.

    It returns each channel's correlation with the first in those slices, and their rows and places.
    """
    rows, _, channels = cells.shape[:3]
    slices = cells.transpose(0, 1, 4, 2, 3).reshape(rows, count, -1, channels, FRAMES)
    powers = np.sum(np.abs(slices) ** 2, axis=(2, 4), dtype=float) + 1e-300
    with_first = np.sum(slices * slices[..., :1, :].conj(), axis=(2, 4), dtype=complex)
    with_first /= np.sqrt(powers) * np.sqrt(powers[..., :1])
    row, place = np.nonzero(np.mean(np.abs(with_first[..., 1:]) ** 2, axis=-1) > _COHERENT)
    return with_first[row, place], row, place


class Survey:
    """Takes in every block of the live channels, and then warns of what it has found."""

    def __init__(self, name: str, grid: CellGrid, geometry: Geometry, is_live: Array):
        self._name, self._grid, self._geometry, self._is_live = name, grid, geometry, is_live
        channels = len(geometry)
        self._is_clipped = np.zeros(channels, bool)
        # By band, the sum of each channel's correlation with the first, and the count of cells
        self._counts, self._sums = (
            np.zeros(grid.bands, int),
            np.zeros((grid.bands, channels), complex),
        )
        # The same of that correlation's step in phase, from each slice of frequency to the next.
        # A slice is a band, or a part of one where a short capture has few.
        self._slices = min(grid.bands * BINS, MAX_BANDS)
        self._step_counts = np.zeros(self._slices, int)
        self._steps = np.zeros((self._slices, channels), complex)
        self._sharing, self._sharing_cells = np.zeros(channels), 0

    def add(self, samples: Array, cells: Array, heard: HeardCells) -> None:
        self._is_clipped |= clipped_channels(samples)
        with_first, rows, places = heard.correlations[:, :, 0], heard.rows, heard.bands
        self._counts += _add_by_place(places, with_first, self._sums)
        if self._slices > self._grid.bands:
            with_first, rows, places = _coherent_slices(cells, self._slices)
        is_beside = (np.diff(rows) == 0) & (np.diff(places) == 1)
        steps = (with_first[1:] * with_first[:-1].conj())[is_beside]
        self._step_counts += _add_by_place(places[:-1][is_beside], steps, self._steps)
        some = slice(None, None, 1 + len(heard.bands) // _CELLS_PER_BLOCK)
        squares = np.abs(heard.correlations[some]) ** 2
        by_chance = 1 / heard.snapshots[some, None]
        self._sharing += np.sum((squares.sum(axis=2) - 1) / (len(samples) - 1) - by_chance, axis=0)
        self._sharing_cells += len(squares)

    def warn(self) -> bool:
        """Warn of each fault, and return whether the channels are aligned."""
        misaligned = self._delays() or self._unshared()
        for fault in filter(None, (self._clipping(), misaligned, self._spurs())):
            warnings.warn(fault, stacklevel=4)
        return not misaligned

    def _named(self, marked: Array) -> str:
        """The marked ones among the live channels, by their numbers in the file."""
        numbered = self._is_live.copy()
        numbered[self._is_live] = marked
        return f"channel{'s' * int(marked.sum() > 1)} {listed(numbered)}"

    def _clipping(self) -> str:
        if not self._is_clipped.any():
            return ""
        return (
            f"{self._name} is clipped in {self._named(self._is_clipped)}, which bends the bearings "
            "and makes false sources. Lower the gain, or choose another stretch with `time_s`."
        )

    def _unshared(self) -> str:
        is_apart = self._sharing < _UNSHARED * np.median(self._sharing)
        is_sure = self._sharing_cells >= _FEWEST_CELLS or np.median(self._sharing) > _COHERENT
        if not (is_sure and is_apart.any()):
            return ""
        return (
            f"In {self._name}, the signals hardly show in {self._named(is_apart)}. Check that all "
            "the channels are connected, coherent and aligned in time. Channels count from 0."
        )

    def _delays(self) -> str:
        """A delay turns a channel's phase by the same step from each band to the next.

        Where one source's band meets another's there is a step too, so most bands must agree.
        """
        is_heard = self._step_counts > 0
        steps, counts = self._steps[is_heard], self._step_counts[is_heard, None]
        if len(steps) < _FEWEST_BANDS:
            return ""
        samples_per_radian = -self._slices / (2 * np.pi)
        typical = np.angle(np.sum(np.exp(1j * np.angle(steps)), axis=0))
        by_band = samples_per_radian * (typical + np.angle(steps * np.exp(-1j * typical)))
        delays = np.median(by_band, axis=0)
        coherences = (np.abs(steps) / counts).clip(1e-6, 1)
        snapshots = counts * SNAPSHOTS * self._grid.bands / self._slices
        variances = np.median((1 / coherences - 1) / snapshots, axis=0)
        noise = np.abs(samples_per_radian) * np.sqrt(variances)  # Of one step
        margins = np.maximum(np.abs(delays) / 2, np.maximum(2 * noise, _LEAST_DELAY / 2))
        agreeing = np.abs(by_band - delays) < margins
        is_sure = np.abs(delays) > _SIGMAS * noise / np.sqrt(len(steps))
        if self._slices > self._grid.bands and len(delays) >= _LARGE_ARRAY:
            # Over so few slices two sources mimic a delay, but then in most of the channels.
            offsets = np.abs(delays - np.median(delays))
            is_sure &= offsets.max() > _OVER_THE_REST * np.median(offsets)
        delays *= is_sure & (agreeing.mean(axis=0) >= _AGREEING_SHARE)
        if np.ptp(delays) < _LEAST_DELAY + self._flight_samples():
            return ""
        if np.abs(delays + np.arange(len(delays)) / len(delays)).max() < _LEAST_DELAY / 2:
            return (
                f"The channels of {self._name} look like one stream, cut into {len(delays)}. If "
                "each channel has a file of its own, give all the files."
            )
        delays -= np.sort(delays)[(len(delays) - 1) // 2]
        is_off = np.abs(delays) >= np.abs(delays).max() / 2
        worst = delays[np.abs(delays).argmax()]
        return (
            f"{self._name} is {'late' if worst > 0 else 'early'} by up to {abs(worst):.1f} samples "
            f"in {self._named(is_off)}, which makes false sources. Align the channels, which count "
            "from 0. For a signal that is wide against its carrier, give `carrier_hz`."
        )

    def _flight_samples(self) -> float:
        """The time that a wave takes across the array, where the carrier is known."""
        grid = self._grid
        if not (grid.carrier_hz and grid.has_rate):
            return 0.0
        return self._geometry.aperture * grid.bands * grid.band_width_hz / grid.carrier_hz

    def _spurs(self) -> str:
        grid = self._grid
        is_steady = self._counts > max(_SPUR_DUTY * grid.rows.sum(), _FEWEST_CELLS - 1)
        phases = np.where(is_steady, np.abs(np.angle(self._sums)).max(axis=1), np.inf)
        # A wide source at boresight has more such bands, or nearly such, side by side.
        edges = np.flatnonzero(np.diff(phases < 4 * _SPUR_PHASE, prepend=0, append=0))
        narrow = [
            first
            for first, end in edges.reshape(-1, 2)
            if end - first <= _SPUR_BANDS and phases[first:end].min() < _SPUR_PHASE
        ]
        if not narrow:
            return ""
        unit = "Hz" if grid.has_rate else "cycles a sample"
        return (
            f"{self._name} has a steady tone with the same phase on every channel, about "
            f"{grid.offsets_hz[narrow[0]]:.3g} {unit} from the carrier. It comes out as a source "
            "at boresight, and may be the radio's own spur. `band_hz` can leave it out."
        )
