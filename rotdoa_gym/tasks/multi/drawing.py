"""What a frame shows of several UAVs, and a plot of one sky under each policy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.sky import draw_sky, sky_xy
from rotdoa_gym.envs.rendering.style import escape_label, legend_below, new_figure
from rotdoa_gym.envs.rendering.view import Annotations, broken_trails
from rotdoa_gym.envs.scoring import Columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACKS, _JAMMER = "#E69F00", "#882255"


def annotations(info: Info) -> Annotations:
    status = (
        f"{info['on_target'].sum()} of {info['uavs']} on target   {info['false_tracks']} false   "
        f"noise floor +{info['floor_db']:.0f} dB"
    )
    jammer = np.array([info["jammer_direction"], info["jammer_estimate"]])
    return Annotations(
        status, info["directions"], info["estimates"], jammer, uav_numbers=info["uav_numbers"]
    )


def _present(directions: Array) -> Array:
    """Convert [step, row, axis] to a `Vector`, with NaN for the rows of zeros."""
    return np.moveaxis(np.where(directions.any(axis=-1, keepdims=True), directions, np.nan), -1, 0)


def _bearing_deg(vectors: Array, as_line: bool = True) -> Array:
    bearings_deg = np.degrees(np.arctan2(vectors[0], vectors[1]))
    jumps = np.abs(np.diff(bearings_deg, axis=0, prepend=bearings_deg[:1])) > 180
    return np.where(jumps & as_line, np.nan, bearings_deg)


def tracks_over_time(episodes: Mapping[str, Columns], title: str) -> "Figure":
    """Plot every UAV, every track and the jammer under each policy, on the sky and by bearing."""
    figure, panels = new_figure(
        len(episodes), 2, (11, 0.6 + 2.3 * len(episodes)), title, width_ratios=(1, 3)
    )
    for place, (name, episode) in enumerate(episodes.items()):
        sky, bearings, times_s = panels[2 * place], panels[2 * place + 1], episode["elapsed_s"]
        uavs = _present(broken_trails(episode["directions"], episode["uav_numbers"]))
        tracks, jammer, boresight = (
            _present(episode[key]) for key in ("estimates", "jammer_direction", "boresight")
        )
        draw_sky(sky)
        sky.plot(*sky_xy(tracks), ".", color=_TRACKS, markersize=3)
        sky.plot(*sky_xy(uavs), color="black", linewidth=0.8)
        sky.plot(*sky_xy(jammer[:, :1]), "X", color=_JAMMER)
        lines = {
            "boresight": bearings.plot(times_s, _bearing_deg(boresight), "0.75", linewidth=0.8),
            "tracks": bearings.plot(times_s, _bearing_deg(tracks, False), ".", color=_TRACKS, ms=4),
            "UAVs": bearings.plot(times_s, _bearing_deg(uavs), color="black", linewidth=0.8),
            "jammer": bearings.plot(times_s, _bearing_deg(jammer), "--", color=_JAMMER),
        }
        for label, drawn in lines.items():
            drawn[0].set_label(label)
        bearings.set(ylabel="bearing (°)", ylim=(-180, 180), yticks=range(-180, 181, 90))
        bearings.set_title(f"{escape_label(name)}: return {episode['reward'].sum():.1f}")
    panels[-1].set_xlabel("time (s)")
    legend_below(figure, panels[-1])
    return figure
