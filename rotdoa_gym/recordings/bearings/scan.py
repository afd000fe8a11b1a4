"""One pass over a recording, a block at a time, from its samples to a wave for each cell."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.recordings.bearings.cells import hear, spectra
from rotdoa_gym.recordings.bearings.grid import CellGrid
from rotdoa_gym.recordings.bearings.spectrogram import Spectrogram
from rotdoa_gym.recordings.bearings.waves import WaveFinder
from rotdoa_gym.recordings.channels.faults import faulty_channels, listed, report_faulty
from rotdoa_gym.recordings.channels.front_end import clipped_channels, without_phases
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.formats.iq import IqRecording

# It is called with the samples of each channel that have been read, and how many there are.
OnProgress: TypeAlias = Callable[[int, int], object] | None

_BLOCK_VALUES = 2**18  # Samples times channels, so that a block stays in the processor's cache
_PROBES = 8  # Rows, spread over the recording, by which its channels are judged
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


def _checked(recording: IqRecording, first: int, count: int) -> Array:
    samples = recording.read(first, count)
    if not np.isfinite(samples.sum()):
        channel, place = np.unravel_index(np.argmin(np.isfinite(samples)), samples.shape)
        raise InputError(
            f"{recording.name} has NaN or infinity in channel {channel}, at sample "
            f"{first + place:,}. Check `format`, or choose another stretch with `time_s`."
        )
    return samples


def _survey_channels(recording: IqRecording, grid: CellGrid, gains: Array) -> tuple[Array, float]:
    """Mark the live channels, warning of faulty ones. Also return a usual sample's size."""
    rows = np.unique(np.linspace(0, grid.rows.sum() - 1, _PROBES).astype(int))
    blocks = []
    for row, capture in zip(rows, grid.captures_of(rows), strict=True):
        first = grid.captures[capture].first + (row - grid.first_rows[capture]) * grid.row_samples
        blocks.append(_checked(recording, int(first), grid.row_samples).astype(complex))
    samples = np.hstack(blocks)
    powers = samples.var(axis=1)
    if not powers.any():  # It may yet have bursts between silences.
        return gains != 0, 1.0
    is_dead = faulty_channels(powers, samples.shape[1])[0] | (gains == 0)
    report_faulty(is_dead, np.zeros_like(is_dead), recording.name)
    heard = samples[:, samples.any(axis=0)]
    if not recording.is_real and (is_clipped := clipped_channels(heard) & ~is_dead).any():
        warnings.warn(
            f"{recording.name} is clipped, which bends the bearings, in channels "
            f"{listed(is_clipped)}. For a raw file, check `format`.",
            stacklevel=2,
        )
    return ~is_dead, float(np.sqrt(powers.max()))


def _blocks(recording: IqRecording, grid: CellGrid) -> Iterator[tuple[int, int, Array]]:
    """Yield each block's capture, its first row, and its samples."""
    most_rows = max(_BLOCK_VALUES // (recording.channels * grid.row_samples), 1)
    for index, capture in enumerate(grid.captures):
        for row in range(0, grid.rows[index], most_rows):
            count = int(min(most_rows, grid.rows[index] - row)) * grid.row_samples
            samples = _checked(recording, capture.first + row * grid.row_samples, count)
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

    is_live, size = _survey_channels(recording, grid, gains_in(0))
    geometry = geometry.only(is_live)
    finder, spectrogram = WaveFinder(geometry), Spectrogram(grid)
    parts, heard_cells, mixed_cells = [np.zeros(0, WAVE)], 0, 0
    done, total = 0, int(grid.rows.sum()) * grid.row_samples
    for capture, first_row, samples in _blocks(recording, grid):
        live = samples if is_live.all() else samples[is_live]
        heard, powers = hear(spectra(live * (1 / size), grid.bands), grid.is_chosen[capture])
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
    return CellWaves(geometry, np.concatenate(parts), heard_cells, mixed_cells, spectrogram)
