"""Warning of a list of sources that may be short, or too long."""

import itertools
import warnings

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.bearings.clusters import (
    MAX_SOURCES,
    NO_SOURCE,
    Cluster,
    axis_of,
    is_line,
    may_be_one_source,
)
from rotdoa_gym.recordings.bearings.scan import CellWaves
from rotdoa_gym.recordings.directions.array import warn_of_two_sides

_MOSTLY, _MANY_CELLS = 0.5, 12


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
