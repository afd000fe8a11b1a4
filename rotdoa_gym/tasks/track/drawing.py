"""A plot of one flight under each policy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.sky import draw_sky, sky_xy
from rotdoa_gym.envs.rendering.style import escape_label, legend_below, new_figure, style_of
from rotdoa_gym.envs.scoring import Columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _thinned(values: Array) -> Array:
    """Downsample by medians, where a long flight has more dwells than a plot has pixels."""
    run = max(len(values) // 400, 1)
    return np.median(values[: len(values) // run * run].reshape(-1, run), axis=1)


def track_and_error(episodes: Mapping[str, Columns], title: str) -> "Figure":
    """Plot each policy's estimates on the sky, and its error over time."""
    figure, panels = new_figure(
        len(episodes), 2, (11, 0.6 + 2.3 * len(episodes)), title, width_ratios=(1, 3)
    )
    for place, (name, episode) in enumerate(episodes.items()):
        sky, errors = panels[2 * place], panels[2 * place + 1]
        colour, times_s = style_of(name, place)["color"], episode["elapsed_s"]
        draw_sky(sky)
        sky.plot(
            *sky_xy(episode["direction"].T), color="black", linewidth=0.7, label="UAV", zorder=3
        )
        sky.plot(
            *sky_xy(episode["estimate"][episode["detected"]].T), ".", color=colour, markersize=3
        )
        at_s, error_deg, bound_deg = (
            _thinned(episode[key]) for key in ("elapsed_s", "error_deg", "crlb_deg")
        )
        errors.plot(at_s, error_deg, color=colour, linewidth=1, label="error", zorder=3)
        errors.plot(at_s, bound_deg, color="black", linewidth=0.5, label="bound for one dwell")
        shade = errors.fill_between(
            times_s, 0, 1, episode["blocked"].tolist(), transform=errors.get_xaxis_transform()
        )
        shade.set(color="0.9", linewidth=0, label="link blocked")
        errors.set(ylabel="angle (°)", yscale="log", title=escape_label(name))
        errors.sharey(panels[1])
        errors.autoscale()
    panels[0].set_title("flight (black) and detections", fontsize=9)
    panels[-1].set_xlabel("time (s)")
    legend_below(figure, panels[-1])
    return figure
