"""A recording's picture: the spectrogram coloured by bearing, and the bearings over time."""

from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import new_figure
from rotdoa_gym.recordings.bearings.find import Bearings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_POINTS = 30_000
_GREY_RANGE_DB = 30


def bearings_figure(found: Bearings, title: str) -> "Figure":
    from matplotlib.colors import Normalize

    detections = found.detections
    angles = [
        name for name in ("azimuth", "elevation") if not np.isnan(detections[f"{name}_deg"]).any()
    ]
    figure, (top, *panels) = new_figure(
        1 + len(angles), 1, (10, 8), title, height_ratios=(2, *[1] * len(angles))
    )
    coloured = f"{angles[0]}_deg"
    limits_deg = (0, 360) if found.has_poses and angles[0] == "azimuth" else (-180, 180)
    if not found.has_poses and np.abs(detections[coloured]).max(initial=0) <= 90:
        limits_deg = (-90, 90)
    is_cyclic = limits_deg != (-90, 90)
    colours = {"cmap": "hsv" if is_cyclic else "turbo", "norm": Normalize(*limits_deg)}

    spectrogram, mega = found._spectrogram, 1e6 if found.sample_rate_hz else 1.0
    extent = (*spectrogram.span_s, *(each / mega for each in spectrogram.span_hz))
    placing = {"extent": extent, "origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    with np.errstate(divide="ignore"):
        powers_db = np.ma.masked_invalid(10 * np.log10(spectrogram.powers))
    floor_db = np.quantile(powers_db.compressed(), 0.2) - 5
    top.imshow(powers_db, cmap="Greys", vmin=floor_db, vmax=floor_db + _GREY_RANGE_DB, **placing)  # type: ignore[arg-type]
    image = top.imshow(_strongest_angles(found, coloured), **colours, **placing)  # type: ignore[arg-type]
    figure.colorbar(image, ax=top, label=f"{angles[0]} (°); grey is power with no bearing")
    top.set_ylabel("frequency (MHz)" if found.sample_rate_hz else "frequency (cycles a sample)")
    top.ticklabel_format(useOffset=False)
    top.grid(False)

    shown = detections[:: 1 + len(detections) // _MAX_POINTS]
    for axes, name in zip(panels, angles, strict=True):
        axes.sharex(top)
        points = shown["time_s"], shown[f"{name}_deg"]
        axes.scatter(*points, s=5, c=shown[coloured], linewidths=0, rasterized=True, **colours)  # type: ignore[arg-type]
        axes.set_ylabel(f"{name} (°)")
        _mark_sources(axes, [getattr(source, f"{name}_deg") for source in found.sources])
    panels[-1].set_xlabel("time (s)" if found.sample_rate_hz else "time (samples)")
    return figure


def _strongest_angles(found: Bearings, name: str) -> Array:
    """For each pixel of the spectrogram, the angle of its strongest detection, or NaN."""
    spectrogram, detections = found._spectrogram, found.detections
    angles_deg, best_db = (np.full(spectrogram.powers.shape, each) for each in (np.nan, -np.inf))
    for chunk in np.array_split(detections, 1 + len(detections) // _MAX_POINTS):
        rows, columns = spectrogram.pixels(chunk["time_s"], chunk["frequency_hz"])
        np.maximum.at(best_db, (rows, columns), chunk["snr_db"].astype(float))
        is_best = chunk["snr_db"] == best_db[rows, columns]
        angles_deg[rows[is_best], columns[is_best]] = chunk[name][is_best]
    return angles_deg


def _mark_sources(axes: "Axes", angles_deg: list[float]) -> None:
    for number, angle_deg in enumerate(angles_deg):
        if np.isfinite(angle_deg):
            axes.axhline(angle_deg, color="0.3", linewidth=0.6, linestyle="--", zorder=0)
            label = f" {number}: {angle_deg:.1f}°"
            axes.text(1, angle_deg, label, transform=axes.get_yaxis_transform(), va="center")
