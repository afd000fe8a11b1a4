"""One pass over a recording, a block at a time, from its samples to a wave for each cell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.bearings.cells import hear, spectra
from rotdoa_gym.recordings.bearings.grid import CellGrid
from rotdoa_gym.recordings.bearings.spectrogram import Spectrogram
from rotdoa_gym.recordings.bearings.survey import Survey, live_channels
from rotdoa_gym.recordings.bearings.waves import WaveFinder
from rotdoa_gym.recordings.channels.front_end import without_phases
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.formats.iq import IqRecording

# It is called with the samples of each channel that have been read, and how many there are.
OnProgress: TypeAlias = Callable[[int, int], object] | None

_BLOCK_VALUES = 2**18  # Samples times channels, so that a block stays in the processor's cache
# A wave. Its vector is the direction's part along the array, and its weight is its integrated SNR.
WAVE = np.dtype(
    [
        ("row", "u4"),
        ("band", "u1"),
        ("vector", "f4", 3),
        ("snr", "f4"),
        ("weight", "f4"),
        ("misfit", "f2"),
    ]
)


@dataclass(frozen=True, eq=False)
class CellWaves:
    geometry: Geometry  # Of the live channels
    waves: Array  # Of `WAVE`, in the order of time
    heard_cells: int
    mixed_cells: int  # Of those, the ones with more signals than the array can split
    spectrogram: Spectrogram
    is_aligned: bool  # No channel seems late.
    read_row: Callable[[int], Array]  # The live channels' samples, with their gains divided out


def _blocks(recording: IqRecording, grid: CellGrid) -> Iterator[tuple[int, int, Array]]:
    """Yield each block's capture, its first row, and its samples."""
    most_rows = max(_BLOCK_VALUES // (recording.channels * grid.row_samples), 1)
    for index, capture in enumerate(grid.captures):
        for row in range(0, grid.rows[index], most_rows):
            count = int(min(most_rows, grid.rows[index] - row)) * grid.row_samples
            samples = recording.read_finite(capture.first + row * grid.row_samples, count)
            yield index, grid.first_rows[index] + row, samples


def scan(
    recording: IqRecording,
    grid: CellGrid,
    geometry: Geometry,
    gains: Array | None,
    on_progress: OnProgress,
) -> CellWaves:
    """Find the waves in every chosen cell. With no `gains`, any that the file holds are used."""
    ones = np.ones(recording.channels)

    def gains_in(capture: int) -> Array:
        return next(
            each for each in (gains, grid.captures[capture].gains, ones) if each is not None
        )

    is_live, size = live_channels(recording, grid, gains_in(0))
    geometry = geometry.only(is_live)
    finder, spectrogram = WaveFinder(geometry), Spectrogram(grid)
    survey = Survey(recording.name, grid, geometry, is_live)
    parts, heard_cells, mixed_cells = [np.zeros(0, WAVE)], 0, 0
    done, total = 0, int(grid.rows.sum()) * grid.row_samples
    for capture, first_row, samples in _blocks(recording, grid):
        live = np.ascontiguousarray(samples if is_live.all() else samples[is_live])
        cells = spectra(live, grid.bands, 1 / size)
        heard, powers = hear(cells, grid.is_chosen[capture])
        survey.add(live, cells, heard)
        spectrogram.add(capture, first_row, powers)
        correlations = without_phases(heard.correlations, gains_in(capture)[is_live])
        found, mixed = finder.find(correlations.astype(np.complex64), heard.snapshots)
        heard_cells, mixed_cells = heard_cells + len(correlations), mixed_cells + mixed
        block = []
        for waves in found:
            part = np.zeros(len(waves.cells), WAVE)
            part["row"], part["band"] = (
                first_row + heard.rows[waves.cells],
                heard.bands[waves.cells],
            )
            part["vector"], part["snr"], part["misfit"] = waves.vectors, waves.snrs, waves.misfits
            # The positions are in wavelengths of the first carrier.
            if grid.carrier_hz and grid.has_rate:
                frequencies_hz = grid.frequencies_hz(part["row"], part["band"])
                part["vector"] /= np.maximum(frequencies_hz / grid.carrier_hz, 0.5)[:, None]
            # As in the stochastic bound, since the symbols are not known
            beam_snrs = len(geometry) * waves.snrs
            part["weight"] = heard.snapshots[waves.cells] * waves.snrs / (1 + 1 / beam_snrs)
            block.append(part)
        if block:
            joined = np.concatenate(block)
            parts.append(joined[np.lexsort((joined["band"], joined["row"]))])
        done += samples.shape[1]
        if on_progress:
            on_progress(done, total)

    def read_row(row: int) -> Array:
        own_gains = gains_in(int(grid.captures_of(np.array(row))))
        return grid.read_row(recording, row)[is_live] / own_gains[is_live, None]

    counts = heard_cells, mixed_cells
    return CellWaves(geometry, np.concatenate(parts), *counts, spectrogram, survey.warn(), read_row)
