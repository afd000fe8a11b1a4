"""A run's validation figures over its steps, as a table and a picture."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rotdoa_gym.evaluation.metrics import LABELS
from rotdoa_gym.evaluation.plots import new_figure, save_figure, style_of
from rotdoa_gym.evaluation.records import write_csv

_FIX_PANELS = ("return_mean", "angle_median_deg", "lost_rate", "time_s_mean")
_TRACK_PANELS = ("return_mean", "on_target_rate", "on_target_rmse_deg", "first_find_s_mean")


def write_curve(
    folder: Path,
    title: str,
    history: Sequence[Mapping[str, Any]],
    baselines: Mapping[str, Mapping[str, Any]],
) -> None:
    write_csv(folder / "curve.csv", history)
    figure, panels = new_figure(1, 4, (13, 3.3), f"{title}, on validation episodes")
    millions = [row["steps"] / 1e6 for row in history]
    for axes, name in zip(
        panels, _FIX_PANELS if "lost_rate" in history[0] else _TRACK_PANELS, strict=True
    ):
        axes.plot(millions, [row[name] for row in history], label="agent", **style_of("ppo"))
        for policy, scores in baselines.items():
            if scores[name] is not None:
                axes.axhline(
                    scores[name], color=style_of(policy)["color"], linestyle="--", label=policy
                )
        axes.set(
            xlabel="steps (millions)",
            ylabel=LABELS[name],
            yscale="log" if "median" in name else "linear",
        )
    panels[0].legend()
    save_figure(figure, folder / "curve.png")
