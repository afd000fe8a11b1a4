"""One link under each policy: its true paths, the turns, and the waves fitted at the end."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import escape_label, legend_below, new_figure
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.physics.geometry import pose_facing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UAV, _ECHO, _WAVE, _ARRAY = "#D55E00", "#E69F00", "#009E73", "#003a70"
_SHOWN_DB, _UAV_AREA = 60, 110


def _bearing_and_elevation_deg(directions: Array) -> tuple[Array, Array]:
    """For rows of unit vectors, without those that are zero."""
    alpha, beta = pose_facing(directions[directions.any(axis=1)].T)
    return -np.degrees(alpha), np.degrees(beta)


def _draw_link(axes: "Axes", last: Columns) -> None:
    axes.axhspan(-90, 0, color="0.93", linewidth=0)
    levels_db = last["echo_db"][last["echo_directions"].any(axis=1)]
    areas = 4 + _UAV_AREA * (1 + levels_db / _SHOWN_DB).clip(0, 1) ** 2
    echoes, uav, waves, estimate = (
        _bearing_and_elevation_deg(np.atleast_2d(last[key]))
        for key in ("echo_directions", "direction", "wave_directions", "estimate")
    )
    axes.scatter(*uav, _UAV_AREA, _UAV, zorder=3, label="UAV")
    axes.scatter(*echoes, areas, _ECHO, linewidths=0, zorder=2, label="echoes, by strength")
    axes.scatter(*waves, 220, facecolors="none", edgecolors=_WAVE, zorder=4, label="fitted waves")
    axes.scatter(*estimate, 330, "black", marker="+", linewidths=1.2, zorder=5, label="answer")


def _draw_turns(axes: "Axes", episode: Columns) -> None:
    firsts = np.unique(episode["rotations"], return_index=True)[1]
    faced = _bearing_and_elevation_deg(episode["boresight"][firsts])
    axes.plot(*faced, "D", color=_ARRAY, markersize=4, zorder=6, label="where it faced, in order")
    orders: dict[tuple[int, int], list[str]] = {}
    for order, place in enumerate(np.transpose(faced), 1):
        orders.setdefault((round(place[0] / 4) * 4, round(place[1] / 4) * 4), []).append(str(order))
    for spot, numbers in orders.items():
        label = ", ".join(numbers[:3]) + "…" * (len(numbers) > 3)
        axes.annotate(label, spot, (8, 7), textcoords="offset points", color=_ARRAY, fontsize=9)


def link_under_policies(episodes: Mapping[str, Columns], title: str) -> "Figure":
    """Plot the sky by bearing and elevation, with a panel for each policy."""
    columns = min(len(episodes), 2)
    rows = -(-len(episodes) // columns)
    figure, panels = new_figure(rows, columns, (5.5 * columns, 0.9 + 2.9 * rows), title)
    for axes, (name, episode) in zip(panels, episodes.items(), strict=False):
        last = {key: values[-1] for key, values in episode.items()}
        _draw_link(axes, last)
        _draw_turns(axes, episode)
        axes.set(xlim=(-190, 190), ylim=(-90, 100), xlabel="bearing (°)", ylabel="elevation (°)")
        axes.set(xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))
        error = (
            f"{last['error_deg']:.0f}" if last["error_deg"] >= 10 else f"{last['error_deg']:.2g}"
        )
        axes.set_title(f"{escape_label(name)}: {error}° off after {last['elapsed_s']:.1f} s")
    for axes in panels[len(episodes) :]:
        axes.set_axis_off()
    legend_below(figure, panels[0])
    return figure
