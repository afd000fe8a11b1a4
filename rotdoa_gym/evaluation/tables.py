"""Results as Markdown tables that also read well in a terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rotdoa_gym.evaluation.metrics import LABELS

_DIFFERENCE = "difference"
_FIX_BLOCKS = (
    ("return_mean", _DIFFERENCE, "time_s_mean", "rotations_mean", "eigendecompositions_mean"),
    ("lost_rate", "angle_rmse_deg", "bound_ratio"),
    ("angle_median_deg", "theta_rmse_deg"),
)
_TRACK_BLOCKS = (
    ("return_mean", _DIFFERENCE, "on_target_rate"),
    ("on_target_rmse_deg", "first_find_s_mean", "refind_s_mean"),
)
_FIX_SWEEP = ("return_mean", "lost_rate", "angle_rmse_deg", "time_s_mean")
_TRACK_SWEEP = ("return_mean", "on_target_rate", "on_target_rmse_deg")


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _to_place(value: float, scale: float) -> str:
    """`value`, rounded where `scale` has its second digit."""
    places = 1 - math.floor(math.log10(scale)) if scale else 0
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}"


def with_interval(figures: Mapping[str, Any], name: str) -> str:
    """value ±half, or value [low, high] where the interval is lopsided."""
    value, (low, high) = figures[name], figures["ci95"][name]
    if value is None:
        return "–"
    factor, unit = (100, "%") if name.endswith("_rate") else (1, "")
    if low is None or high - low <= 1e-9 * abs(value):
        return f"{value * factor:.4g}{unit}"
    value, low, high = value * factor, low * factor, high * factor
    half = (high - low) / 2
    if abs(high - value - half) < 0.2 * half:
        half = max(half, abs(value) * 1e-4)
        return f"{_to_place(value, half)}{unit} ±{_to_place(half, half)}"
    value_text, low_text, high_text = (
        _to_place(each, min(abs(each) / 2, max(5 * half, abs(each) / 1000)))
        for each in (value, low, high)
    )
    return f"{value_text}{unit} [{low_text}, {high_text}]"


def _cell(result: Mapping[str, Any], name: str) -> str:
    if name != _DIFFERENCE:
        return with_interval(result, name)
    text = with_interval(result[_DIFFERENCE], "return_mean")
    return text if text.startswith("-") or text == "0" else f"+{text}"


def results_table(results: Sequence[Mapping[str, Any]], paired_with: str) -> str:
    labels = LABELS | {_DIFFERENCE: f"less {paired_with}"}
    return "\n\n".join(
        markdown(
            ["policy", *(labels[name] for name in block)],
            [[result["policy"], *(_cell(result, name) for name in block)] for result in results],
        )
        for block in (_FIX_BLOCKS if "lost_rate" in results[0] else _TRACK_BLOCKS)
    )


def sweep_table(results: Sequence[Mapping[str, Any]], argument: str) -> str:
    names = _FIX_SWEEP if "lost_rate" in results[0] else _TRACK_SWEEP
    return markdown(
        [argument, "policy", *(LABELS[name] for name in names)],
        [
            [f"{row['value']:g}", row["policy"], *(_cell(row, name) for name in names)]
            for row in results
        ],
    )


def flat_row(result: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """One result as the cells of a CSV row."""
    row: dict[str, Any] = {}
    for name, value in result.items():
        if name == _DIFFERENCE:
            row |= flat_row(value, "difference_")
        elif name != "ci95":
            row[prefix + name] = value
            if name in result["ci95"]:
                row[f"{prefix}{name}_low"], row[f"{prefix}{name}_high"] = result["ci95"][name]
    return row
