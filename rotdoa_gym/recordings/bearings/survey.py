"""Whether a recording's channels are live, separate, aligned and unclipped, and free of spurs.

Each of those faults would otherwise come out as a sure source, or hide the true one.
"""

import warnings

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.bearings.cells import SNAPSHOTS, HeardCells
from rotdoa_gym.recordings.bearings.grid import CellGrid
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
_FEWEST_BANDS, _AGREEING_SHARE, _SIGMAS = 3, 0.75, 5
_LEAST_DELAY = 0.4  # In samples
_UNSHARED = 0.15  # Of the usual channel's mean square correlation with the others
_SPUR_DUTY, _SPUR_BANDS, _SPUR_PHASE = 0.9, 2, np.radians(5)


def live_channels(recording: IqRecording, grid: CellGrid, gains: Array) -> tuple[Array, float]:
    """Mark the live channels, warning of the others. Also return a usual sample's size."""
    rows = np.unique(np.linspace(0, grid.rows.sum() - 1, _PROBES).astype(int))
    blocks = []
    for row, capture in zip(rows, grid.captures_of(rows), strict=True):
        earlier_rows = int(row - grid.first_rows[capture])
        first = grid.captures[capture].first + earlier_rows * grid.row_samples
        blocks.append(recording.read_finite(first, grid.row_samples).astype(complex))
    samples = np.hstack(blocks)
    powers = samples.var(axis=1)
    if not powers.any():  # It may yet have bursts between silences.
        return gains != 0, 1.0
    is_dead = faulty_channels(powers, samples.shape[1])[0] | (gains == 0)
    report_faulty(is_dead, np.zeros_like(is_dead), recording.name)
    return ~is_dead, float(np.sqrt(powers.max()))


class Survey:
    """Takes in every block of the live channels, and then warns of what it has found."""

    def __init__(self, name: str, grid: CellGrid, geometry: Geometry, is_live: Array):
        self._name, self._grid, self._geometry, self._is_live = name, grid, geometry, is_live
        channels = len(geometry)
        self._is_clipped = np.zeros(channels, bool)
        # By band: the sum of each channel's correlation with the first, and the sum of its step in
        # phase from there to the next band, each with its count of cells.
        self._counts, self._step_counts = np.zeros((2, grid.bands), int)
        self._sums, self._steps = np.zeros((2, grid.bands, channels), complex)
        self._sharing, self._sharing_cells = np.zeros(channels), 0

    def add(self, samples: Array, heard: HeardCells) -> None:
        self._is_clipped |= clipped_channels(samples)
        with_first, bands = heard.correlations[:, :, 0], heard.bands
        self._counts += self._by_band(bands, with_first, self._sums)
        is_beside = (np.diff(heard.rows) == 0) & (np.diff(bands) == 1)
        steps = (with_first[1:] * with_first[:-1].conj())[is_beside]
        self._step_counts += self._by_band(bands[:-1][is_beside], steps, self._steps)
        some = slice(None, None, 1 + len(bands) // _CELLS_PER_BLOCK)
        squares = np.abs(heard.correlations[some]) ** 2
        by_chance = 1 / heard.snapshots[some, None]
        self._sharing += np.sum((squares.sum(axis=2) - 1) / (len(samples) - 1) - by_chance, axis=0)
        self._sharing_cells += len(squares)

    def _by_band(self, bands: Array, values: Array, sums: Array) -> Array:
        """Add each cell's values to its band's sums, and count the cells of each band."""
        is_in = np.arange(self._grid.bands)[:, None] == bands
        sums += is_in.astype(np.complex64) @ values
        return is_in.sum(axis=1)

    def warn(self) -> None:
        for fault in (self._clipping(), self._unshared() or self._delays(), self._spurs()):
            if fault:
                warnings.warn(fault, stacklevel=4)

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
        if self._sharing_cells < _FEWEST_CELLS or not is_apart.any():
            return ""
        return (
            f"In {self._name}, the signals hardly show in {self._named(is_apart)}. Check that all "
            "the channels are connected, coherent and aligned in time. Channels count from 0."
        )

    def _delays(self) -> str:
        """A delay turns a channel's phase by the same step from each band to the next.

        Where one source's band meets another's there is a step too, so most bands must agree.
        """
        is_heard = self._step_counts > 1
        steps, counts = self._steps[is_heard], self._step_counts[is_heard, None]
        if len(steps) < _FEWEST_BANDS:
            return ""
        samples_per_radian = -self._grid.bands / (2 * np.pi)
        typical = np.angle(np.sum(np.exp(1j * np.angle(steps)), axis=0))
        by_band = samples_per_radian * (typical + np.angle(steps * np.exp(-1j * typical)))
        delays = np.median(by_band, axis=0)
        agreeing = np.abs(by_band - delays) < np.maximum(np.abs(delays) / 2, _LEAST_DELAY / 2)
        coherences = (np.abs(steps) / counts).clip(1e-6, 1)
        variances = np.median((1 / coherences - 1) / (SNAPSHOTS * counts), axis=0) / len(steps)
        is_sure = np.abs(delays / samples_per_radian) > _SIGMAS * np.sqrt(variances)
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
