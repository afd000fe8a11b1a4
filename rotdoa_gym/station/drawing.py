"""The sky as a station saw it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.envs.rendering.sky import draw_sky, sky_xy
from rotdoa_gym.envs.rendering.style import legend_below, new_figure
from rotdoa_gym.physics.geometry import array_normal
from rotdoa_gym.station.listener import Look
from rotdoa_gym.station.mount import GimbalPose
from rotdoa_gym.station.results import Bearing, Fix, TrackPoint

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sky_with_looks(looks: Sequence[Look], bearings: Sequence[Bearing], title: str) -> "Figure":
    """Draw where the array faced, what it heard there, and the bearings."""
    figure, (axes,) = new_figure(1, 1, (6.5, 6.5), title)
    draw_sky(axes)
    poses = np.array([GimbalPose(look.azimuth_deg, look.elevation_deg).radians for look in looks])
    x, y = sky_xy(array_normal(*poses.T))
    snrs_db = np.array([look.snr_db for look in looks], float)
    is_heard = np.isfinite(snrs_db)
    axes.plot(x, y, color="0.75", linewidth=0.8, linestyle=":", label="the order of the looks")
    if not is_heard.all():
        silent = x[~is_heard], y[~is_heard]
        axes.scatter(*silent, facecolors="none", edgecolors="0.4", label="heard nothing")
    if is_heard.any():
        heard = axes.scatter(x[is_heard], y[is_heard], c=snrs_db[is_heard], label="heard a signal")
        figure.colorbar(heard, ax=axes, shrink=0.6, label="SNR at an element (dB)")
    if found := [each for each in bearings if np.isfinite(each.direction).all()]:
        x, y = sky_xy(np.transpose([each.direction for each in found]))
        last = found[-1]
        label = f"azimuth {last.azimuth_deg:.1f}°, elevation {last.elevation_deg:.1f}°"
        if isinstance(last, Fix | TrackPoint):
            label += ", confirmed" if last.confirmed else ", NOT confirmed"
        axes.plot(x, y, color="#D55E00", marker="+", markersize=16, markevery=[-1], label=label)
    legend_below(figure, axes, 2)
    return figure
