"""`find_bearings`, and its results."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.arrays import MAX_ELEMENTS
from rotdoa_gym.physics.geometry import pose_facing
from rotdoa_gym.readers.docstrings import arguments_from
from rotdoa_gym.recordings.bearings.clusters import NO_SOURCE, Cluster, Clustering, axis_of, is_line
from rotdoa_gym.recordings.bearings.doubts import (
    warn_of_doubtful_sources,
    warn_of_echoes,
    warn_of_unused_cells,
)
from rotdoa_gym.recordings.bearings.grid import CellGrid
from rotdoa_gym.recordings.bearings.opening import (
    Paths,
    count_elements,
    geometry_of,
    open_recording,
)
from rotdoa_gym.recordings.bearings.scan import CellWaves, OnProgress, scan
from rotdoa_gym.recordings.bearings.spectrogram import Spectrogram
from rotdoa_gym.recordings.calibration.gains import Calibration, gains_of
from rotdoa_gym.recordings.directions.array import Geometry, line_angles_deg
from rotdoa_gym.recordings.directions.estimate import estimate_direction

MAX_CHANNELS = 256
DETECTION = np.dtype(
    [
        ("time_s", "f8"),
        ("frequency_hz", "f8"),
        ("azimuth_deg", "f4"),
        ("elevation_deg", "f4"),
        ("snr_db", "f4"),
        ("source", "i2"),
    ]
)
_OUTSIDE_BAND = 0.005  # Of a source's power, at each end: the occupied bandwidth's definition
_CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Source:
    """One source of a recording.

    Args:
        direction: A unit vector: east, north and up if the recording has poses, and otherwise in
            the array's frame.
        azimuth_deg: Clockwise from north, from 0 to 360, or with no poses from +y, within ±180.
        elevation_deg: Above the horizon, or the x–y plane. A level line of elements gives NaN.
        error_deg: The RMS error to expect, from the noise and from errors of phase.
        band_hz: The (low, high) that holds 99% of its power.
        duty: The share of the time in which it is heard.
        snr_db: Its mean SNR at one element, within its cells.
        azimuth_error_deg: The RMS error to expect of the azimuth alone. Near the horizon, a level
            array's is far under `error_deg`.
        mirror_azimuth_deg: For a line of elements, the azimuth on its other side, which it cannot
            tell from `azimuth_deg`. For any other array it is NaN.
    """

    direction: Array
    azimuth_deg: float
    elevation_deg: float
    error_deg: float
    band_hz: tuple[float, float]
    duty: float
    snr_db: float
    azimuth_error_deg: float = math.nan
    mirror_azimuth_deg: float = math.nan


@dataclass(frozen=True, eq=False)
class Bearings:
    """What `find_bearings` found.

    Args:
        sources: The strongest first.
        detections: A NumPy table with a row for each wave in a cell: `time_s`, `frequency_hz`,
            `azimuth_deg`, `elevation_deg`, `snr_db`, and `source`: an index of `sources`, or −1.
        has_poses: Whether the angles are from north and the horizon, and not the array's own.
        sample_rate_hz: None if it is not known. Times are then in samples, and frequencies in
            cycles a sample.
    """

    sources: list[Source]
    detections: Array
    has_poses: bool
    sample_rate_hz: float | None
    # For the command, which describes the array and draws
    _geometry: Geometry = field(repr=False)
    _spectrogram: Spectrogram = field(repr=False)


@arguments_from(estimate_direction)
def find_bearings(
    recording: Paths | ArrayLike,
    array_shape: tuple[int, int] | None = None,
    spacing: float = 0.5,
    *,
    positions: ArrayLike | None = None,
    positions_m: ArrayLike | None = None,
    calibration: Calibration | None = None,
    sample_rate_hz: float | None = None,
    carrier_hz: float | None = None,
    band_hz: tuple[float, float] | None = None,
    time_s: tuple[float, float] | None = None,
    format: str | None = None,
    channels: int | None = None,
    variable: str | None = None,
    partial: bool = False,
    real: bool = False,
    on_progress: OnProgress = None,
) -> Bearings:
    """Find the sources in a recording, though they come in bursts, hop, and share the band.

    The short-time Fourier transform is cut into cells, in which sources are mostly apart. Each cell
    with a signal gives a bearing, and a source is a cluster of those. A file is read in pieces.
    What it says of the rate, the carrier, the elements and the poses is used. An argument wins
    over it.

    Args:
        recording: Samples of shape (L, K), or the path of a SigMF, raw, Heimdall, .npy or .mat
            file. Or a list of paths: a raw or SigMF file for each channel, or Heimdall's in turn.
        positions_m: As `positions`, in metres. It needs the carrier. A level array needs (L, 3).
        calibration: An `ArrayCalibration`, the path of its file, or each element's complex gain.
        sample_rate_hz: Of each channel.
        carrier_hz: The frequency that the radio was tuned to. With it, frequencies are the radio's.
        band_hz: The (low, high) to look in: the radio's frequencies, or from the carrier.
        time_s: The (first, last) of the stretch to look in.
        format: For raw, interleaved samples: "cf32", "ci16", "ci8" or "cu8".
        channels: How many each raw file has. By default one file has all the elements, and several
            have one each. It also corrects SigMF files that claim to have one.
        variable: The name of the samples in a .mat that holds several matrices.
        partial: Read a raw file that ends within a snapshot, as one does that was cut short.
        real: Accept real samples, and use their positive frequencies alone.
        on_progress: A function that is called with the samples read so far, and their total.

    Returns:
        The `sources` and the `detections`. It warns of channels that are dead, clipped, late or not
        separate, of a spur or an echo, of a file that was cut short or seems to have another
        format, and where most of what is heard belongs to no source.

    Raises:
        FileNotFoundError: The file is missing, or the other of SigMF's pair.
        ValueError: The file cannot be read, or does not fit the array.
        ModuleNotFoundError: SigMF needs the `station` extra, which is not installed.
    """
    number, interval = checks.optional(checks.number), checks.optional(checks.interval)
    sample_rate_hz = number("sample_rate_hz", sample_rate_hz, 1e-3, 1e13)
    carrier_hz = number("carrier_hz", carrier_hz, 1, 1e15)
    band_hz = interval("band_hz", band_hz, -math.inf, math.inf)
    time_s = interval("time_s", time_s, 0, math.inf)
    channels = checks.optional(checks.integer)("channels", channels, 2, MAX_ELEMENTS)
    elements = count_elements(array_shape, positions, positions_m)

    opened = open_recording(recording, channels, elements, format, variable, partial)
    if opened.is_real and not real:
        raise InputError(
            f"{opened.name} holds real samples, which cannot tell a direction from its mirror "
            "image. Give complex ones, I + jQ. For a real signal in an odd Nyquist zone, add "
            "`real=True`. If they are I and Q in turn, read the data as raw, with `format`."
        )
    if opened.channels == 1:
        raise InputError(
            f"{opened.name} has one channel, and a bearing needs two or more. Give the other "
            "channels' files too, or if it holds several in turn, give `channels`."
        )
    checks.integer(f"the count of channels in {opened.name}", opened.channels, 2, MAX_CHANNELS)
    rate_hz = sample_rate_hz or opened.sample_rate_hz
    if rate_hz is None and (band_hz or time_s):
        raise InputError(
            f"{opened.name} does not say its rate. `band_hz` and `time_s` need `sample_rate_hz`."
        )
    grid = CellGrid(opened, rate_hz, carrier_hz, band_hz, time_s)
    geometry = geometry_of(opened, grid, array_shape, spacing, positions, positions_m)
    gains = None if calibration is None else gains_of(calibration, geometry)

    scanned = scan(opened, grid, geometry, gains, on_progress)
    clustering = Clustering(scanned.waves, scanned.geometry, grid)
    warn_of_unused_cells(opened.name, scanned, clustering.labels)
    warn_of_doubtful_sources(opened.name, clustering.clusters, opened.is_real)
    if scanned.is_aligned:  # A late channel mimics an echo.
        warn_of_echoes(opened.name, scanned, clustering, grid)
    sources = [
        _source(cluster, scanned.waves[["row", "band", "snr"]][clustering.labels == label], grid)
        for label, cluster in enumerate(clustering.clusters)
    ]
    order = np.argsort([-source.snr_db for source in sources]).astype(int)
    detections = _detections(scanned, clustering, grid)
    detections["source"] = np.append(np.argsort(order), NO_SOURCE)[clustering.labels]
    strongest_first = [sources[index] for index in order]
    return Bearings(
        strongest_first, detections, grid.has_poses, rate_hz, scanned.geometry, scanned.spectrogram
    )


def _angles_deg(directions: Array, metric: Array, has_poses: bool) -> tuple[Array, Array, Array]:
    """The azimuths, elevations and mirror azimuths of directions, or NaN where there are none."""
    alphas, betas = pose_facing(directions.T)
    azimuths, elevations, mirrors = -np.degrees(alphas), np.degrees(betas), math.nan * alphas
    if is_line(metric):
        azimuths, elevations, mirrors = line_angles_deg(axis_of(metric), directions)
    if has_poses:
        return azimuths % 360, elevations, mirrors % 360
    return azimuths, elevations, mirrors


def _source(cluster: Cluster, waves: Array, grid: CellGrid) -> Source:
    angles_deg = _angles_deg(cluster.direction, cluster.metric, grid.has_poses)
    azimuth_deg, elevation_deg, mirror_deg = map(float, angles_deg)
    azimuth_variance = math.nan if math.isnan(azimuth_deg) else cluster.azimuth_variance
    centres_hz, places = np.unique(
        grid.frequencies_hz(waves["row"], waves["band"]), return_inverse=True
    )
    shares = np.cumsum(np.bincount(places, waves["snr"]))
    ends = np.searchsorted(shares / shares[-1], [_OUTSIDE_BAND, 1 - _OUTSIDE_BAND])
    low_hz, high_hz = (centres_hz[ends] + np.array([-0.5, 0.5]) * grid.band_width_hz).tolist()
    return Source(
        direction=cluster.direction,
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        error_deg=math.degrees(math.sqrt(cluster.variance)),
        band_hz=(low_hz, high_hz),
        duty=len(np.unique(waves["row"])) / int(grid.rows.sum()),
        snr_db=10 * math.log10(cluster.snr),
        azimuth_error_deg=math.degrees(math.sqrt(azimuth_variance)),
        mirror_azimuth_deg=mirror_deg,
    )


def _detections(scanned: CellWaves, clustering: Clustering, grid: CellGrid) -> Array:
    table, positions = np.zeros(len(scanned.waves), DETECTION), scanned.geometry.positions
    turned = positions @ grid.rotations[0].T
    for first in range(0, len(table), _CHUNK):
        rows, waves = table[first : first + _CHUNK], scanned.waves[first : first + _CHUNK]
        rows["time_s"] = grid.times_s(waves["row"])
        rows["frequency_hz"] = grid.frequencies_hz(waves["row"], waves["band"])
        angles_deg = _angles_deg(clustering.directions(waves), turned.T @ turned, grid.has_poses)
        rows["azimuth_deg"], rows["elevation_deg"], _ = angles_deg
        rows["snr_db"] = 10 * np.log10(waves["snr"])
    return table
