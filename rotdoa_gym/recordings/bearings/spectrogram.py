"""A recording's power over time and frequency, at a size that can be drawn."""

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.bearings.grid import CellGrid

_MAX_COLUMNS, _MAX_ROWS = 800, 512


class Spectrogram:
    """Each pixel holds the highest power of its cells, so that a short burst still shows."""

    def __init__(self, grid: CellGrid):
        self._grid = grid
        ends_s = grid.starts_s + grid.rows * grid.row_s
        centres_hz = (grid.carriers_hz[:, None] + grid.offsets_hz)[grid.is_chosen]
        half_hz = grid.band_width_hz / 2
        self.span_s = float(grid.starts_s.min()), float(ends_s.max())
        self.span_hz = float(centres_hz.min() - half_hz), float(centres_hz.max() + half_hz)
        columns = min(round(np.ptp(self.span_s) / grid.row_s), _MAX_COLUMNS)
        rows = min(round(np.ptp(self.span_hz) / grid.band_width_hz), _MAX_ROWS)
        # [frequency, time]. Zero is where nothing was taken.
        self.powers = np.zeros((rows, columns))

    def pixels(self, times_s: Array, frequencies_hz: Array) -> tuple[Array, Array]:
        rows, columns = self.powers.shape
        return _index(frequencies_hz, self.span_hz, rows), _index(times_s, self.span_s, columns)

    def add(self, capture: int, first_row: int, powers: Array) -> None:
        """Take in a block's powers, as [row, band]."""
        grid = self._grid
        rows, bands = np.meshgrid(*map(np.arange, powers.shape), indexing="ij")
        is_chosen = grid.is_chosen[capture]
        rows, bands = first_row + rows[:, is_chosen], bands[:, is_chosen]
        pixels = self.pixels(grid.times_s(rows), grid.frequencies_hz(rows, bands))
        np.maximum.at(self.powers, pixels, powers[:, is_chosen].astype(float))


def _index(values: Array, span: tuple[float, float], count: int) -> Array:
    return ((values - span[0]) / (span[1] - span[0]) * count).astype(int).clip(0, count - 1)
