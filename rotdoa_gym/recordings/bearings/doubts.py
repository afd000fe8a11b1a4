"""Warning of a list of sources that may be short, or too long."""

import itertools
import warnings

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.bearings.clusters import (
    MAX_SOURCES,
    NO_SOURCE,
    Cluster,
    Clustering,
    axis_of,
    is_line,
    may_be_one_source,
)
from rotdoa_gym.recordings.bearings.grid import CellGrid
from rotdoa_gym.recordings.bearings.scan import CellWaves
from rotdoa_gym.recordings.directions.array import warn_of_two_sides

_MOSTLY, _MANY_CELLS = 0.5, 12
_MOST_COMPARED, _FEWEST_BANDS_TO_SWING = 10, 8
_CHANCE_SIGMAS, _LEAST_ECHO_CORRELATION, _OVER_NO_LAG = 3.5, 0.3, 1.2


def _count_cells(waves: Array) -> int:
    is_new_cell = (np.diff(waves["row"]) != 0) | (np.diff(waves["band"]) != 0)
    return int(is_new_cell.sum()) + bool(len(waves))


def warn_of_unused_cells(name: str, scanned: CellWaves, labels: Array) -> None:
    """Warn if most of the cells with a signal belong to no source, and give the commonest cause."""
    heard, fitted = scanned.heard_cells, _count_cells(scanned.waves)
    used = _count_cells(scanned.waves[["row", "band"]][labels != NO_SOURCE])
    unfit = heard - scanned.mixed_cells - fitted
    causes = {
        "hold more signals at once than this array can tell apart.": scanned.mixed_cells,
        "fit no plane wave. Check the elements' places and order, and give `calibration`.": unfit,
        "give bearings that are too scattered to be a source, as among many echoes.": fitted - used,
    }
    if heard - used > max(_MOSTLY * heard, _MANY_CELLS):
        cause = max(causes, key=causes.__getitem__)
        warnings.warn(
            f"Of {heard:,} cells with a signal in {name}, {heard - used:,} belong to no source, "
            f"and {causes[cause]:,} {cause}",
            stacklevel=3,
        )


def warn_of_doubtful_sources(name: str, clusters: list[Cluster], is_real: bool) -> None:
    if len(clusters) == MAX_SOURCES:
        warnings.warn(
            f"The search of {name} stopped at its limit of {MAX_SOURCES} sources, so others may be "
            "missing, however loud. Narrow it with `band_hz` or `time_s`.",
            stacklevel=3,
        )
    # Real samples may be of sound or straight from the antenna, and so wide against their carrier.
    if is_real and any(may_be_one_source(*pair) for pair in itertools.combinations(clusters, 2)):
        warnings.warn(
            f"Some sources in {name} lie close together, in bands that meet. They may be one, "
            "too wide for one wavelength: give `carrier_hz`, or a narrower `band_hz`.",
            stacklevel=3,
        )
    if lines := [each.metric for each in clusters if is_line(each.metric)]:
        warn_of_two_sides(axis_of(lines[0]))


def warn_of_echoes(name: str, scanned: CellWaves, clustering: Clustering, grid: CellGrid) -> None:
    """Warn if two of the strongest sources send one signal, with a delay between them.

    An echo is either a source of its own, or it swings the bearing from band to band.
    """
    clusters = clustering.clusters
    labels = np.argsort([-each.snr for each in clusters])[:_MOST_COMPARED].tolist()
    cells = {each: scanned.waves[["row", "band"]][clustering.labels == each] for each in labels}
    for pair in itertools.combinations(labels, 2):
        rows = np.intersect1d(*(cells[each]["row"] for each in pair))
        if not len(rows):
            continue
        row = int(rows[len(rows) // 2])
        bands = [cells[each]["band"][cells[each]["row"] == row] for each in pair]
        rotation = grid.rotations[grid.captures_of(np.array(row))]
        local = np.array([clusters[each].direction for each in pair]) @ rotation
        beams = np.linalg.pinv(scanned.geometry.steering_vectors(local).T) @ scanned.read_row(row)
        # A swinging bearing hands the signal from one source to the other, between two bands.
        gaps = np.subtract.outer(*(each.astype(int) for each in bands))
        may_swing = grid.bands >= _FEWEST_BANDS_TO_SWING and np.abs(gaps).min() == 1
        if _are_copies(beams, np.isin(np.arange(grid.bands), np.concatenate(bands)), may_swing):
            warnings.warn(
                f"Two sources in {name} send the same signal, with a delay between them. They may "
                "be one source with an echo, which also pulls its bearing.",
                stacklevel=3,
            )
            return


def _are_copies(beams: Array, is_in_band: Array, may_swing: bool) -> bool:
    """Whether two beams' samples correlate at some lag, within these bands."""
    spectra = np.fft.fftshift(np.fft.fft(beams - beams.mean(axis=1, keepdims=True)), axes=1)
    first, second = spectra * np.repeat(is_in_band, beams.shape[1] // len(is_in_band))
    if may_swing:  # The two beams then share much with no lag too, which would hide the rest.
        second = second - first * np.vdot(first, second) / np.vdot(first, first)
    products = first * second.conj() / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300)
    by_lag, by_chance = np.abs(np.fft.fft(products)), _CHANCE_SIGMAS * np.linalg.norm(products)
    # Any source leaks into the other's beam, but with no lag.
    return bool(by_lag.max() > max(by_chance, _LEAST_ECHO_CORRELATION, _OVER_NO_LAG * by_lag[0]))
