"""The figures of a comparison and of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.rendering.sky import draw_sky, sky_xy
from rotdoa_gym.evaluation.metrics import LABELS
from rotdoa_gym.evaluation.plots import BOUND_STYLE, legend_below, new_figure, plain, style_of
from rotdoa_gym.evaluation.runs import Played

_FIX_PANELS = (
    "return_mean",
    "angle_rmse_deg",
    "lost_rate",
    "angle_median_deg",
    "bound_ratio",
    "time_s_mean",
)
_TRACK_PANELS = ("return_mean", "on_target_rate", "on_target_rmse_deg", "refind_s_mean")
_LOGARITHMIC = ("angle_rmse_deg", "angle_median_deg", "bound_ratio")


def error_against_time(played: Mapping[str, Played], title: str) -> Any:
    """The median error with its 95% interval. After an episode's end its last estimate stands."""
    figure, (axes,) = new_figure(1, 1, (8, 5), title)
    first = next(iter(played.values()))
    end_s = max(np.median(each.columns["time_s"]) for each in played.values())
    shown = first.times_s <= max(1.3 * end_s, first.times_s[10])
    for place, (name, each) in enumerate(played.items()):
        style, errors_deg = style_of(name, place), each.errors_deg[shown]
        spread = min(0.98 / np.sqrt(errors_deg.shape[1]), 0.5)  # Of the median's rank
        low, median, high = np.quantile(errors_deg, [0.5 - spread, 0.5, 0.5 + spread], axis=1)
        axes.plot(first.times_s[shown], median, label=plain(name), markevery=0.12, **style)
        axes.fill_between(
            first.times_s[shown], low, high, color=style["color"], alpha=0.2, linewidth=0
        )
    if "lost" in first.columns:
        label = "bound, if facing the UAV from 0 s"
        axes.plot(first.times_s[shown], first.bounds_deg[shown], label=label, **BOUND_STYLE)
    axes.set(xlabel="time (s)", ylabel="median angular error (°), with 95% interval", yscale="log")
    legend_below(figure, axes, 3)
    return figure


def _thinned(values: Array) -> Array:
    """Medians of runs of dwells, where a long flight has more of them than a plot has pixels."""
    run = max(len(values) // 400, 1)
    return np.median(values[: len(values) // run * run].reshape(-1, run), axis=1)


def track_and_error(played: Mapping[str, Played], title: str) -> Any:
    """The first episode: for each policy, its estimates on the sky and its error."""
    figure, panels = new_figure(
        len(played), 2, (11, 0.6 + 2.3 * len(played)), title, width_ratios=(1, 3)
    )
    for place, (name, each) in enumerate(played.items()):
        sky, errors, episode = panels[2 * place], panels[2 * place + 1], each.first_episode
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
        shade = {"color": "0.9", "linewidth": 0, "transform": errors.get_xaxis_transform()}
        errors.fill_between(times_s, 0, 1, where=episode["blocked"], label="link blocked", **shade)
        errors.set(ylabel="angle (°)", yscale="log", title=plain(name))
        errors.sharey(panels[1])
        errors.autoscale()
    panels[0].set_title("flight (black) and detections", fontsize=9)
    panels[-1].set_xlabel("time (s)")
    legend_below(figure, panels[-1])
    return figure


def draw_series(axes: Any, results: Sequence[Mapping[str, Any]], name: str) -> None:
    """One metric against each result's `value`, a line a policy, with its 95% band."""
    for place, policy in enumerate(dict.fromkeys(result["policy"] for result in results)):
        rows = [(r["value"], r[name], *r["ci95"][name]) for r in results if r["policy"] == policy]
        (x, value, low, high), style = (
            np.array(sorted(rows, key=lambda r: r[0]), float).T,
            style_of(policy, place),
        )
        axes.plot(x, value, label=plain(policy), **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
    axes.set(ylabel=LABELS[name], yscale="log" if name in _LOGARITHMIC else "linear")
    if name == "lost_rate":  # One episode in a thousand must show, since it can rule the RMSE.
        axes.set_yscale("symlog", linthresh=1e-3)
        axes.set(ylim=(-2e-4, 2), yticks=[0, 1e-3, 1e-2, 1e-1, 1])
    if name.endswith("_rate"):
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def sweep_picture(results: Sequence[Mapping[str, Any]], argument: str, title: str) -> Any:
    names = _FIX_PANELS if "lost_rate" in results[0] else _TRACK_PANELS
    figure, panels = new_figure(2, len(names) // 2, (2 * len(names), 7), title)
    for axes, name in zip(panels, names, strict=True):
        draw_series(axes, results, name)
        axes.set_xlabel(argument)
    legend_below(figure, panels[0])
    return figure
