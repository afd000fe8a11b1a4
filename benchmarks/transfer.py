"""The shipped agents on other stations and other skies: python -m benchmarks.transfer

It writes docs/tables/transfer.csv, and prints each agent's weakest row.
"""

import warnings
from dataclasses import dataclass

from tqdm import tqdm

from agents.commands.comparison import Comparison, Run
from benchmarks.leads import TABLES_FOLDER, lead_cells, rounded, weakest_rows
from rotdoa_gym.evaluation.records import write_csv
from rotdoa_gym.evaluation.statistics import figures
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json


@dataclass(frozen=True)
class Table:
    baselines: tuple[str, ...]
    episodes: int
    time_figure: str
    changes: tuple[Json, ...]


ONE_PART: tuple[Json, ...] = (
    {"array_shape": (4, 4)},
    {"array_shape": (10, 10)},
    {"directivity": 6},
    {"snapshots": 128},
    {"slew_rate_deg_s": 45},
)
# The ends of the ranges that an agent which reads the settings was trained on, and two mixtures.
WHOLE_RANGE: tuple[Json, ...] = (
    {"array_shape": (2, 2)},
    {"snapshots": 4096},
    {"slew_rate_deg_s": 20},
    {"slew_rate_deg_s": 360},
    {"array_shape": (4, 2), "snapshots": 4096},
    {"array_shape": (5, 3), "snapshots": 1024, "slew_rate_deg_s": 60, "directivity": 4},
)
NEVER_TRAINED: tuple[Json, ...] = (
    {"array_shape": (12, 6)},
    {"snapshots": 96},
    {"slew_rate_deg_s": 500},
    {"directivity": 20},
    {"spacing": 0.35},
)
STATIONS = (*ONE_PART, *WHOLE_RANGE, *NEVER_TRAINED)
FIGURES = ("return_mean", "time_s", "lost_rate")
FAINT: Json = {"snr_db": (-30, -20)}
TABLES = {
    "RotDOA-v0": Table(
        ("pri-igss", "adaptive"), 1000, "time_s_mean", (FAINT, {"snr_db": 50}, *ONE_PART)
    ),
    "RotDOA-Weak-v0": Table(
        ("pri-igss", "adaptive"), 1000, "time_s_mean", ({"snr_db": -35}, *ONE_PART)
    ),
    "RotDOA-Uncalibrated-v0": Table(
        ("pri-igss", "adaptive", "two-face"),
        1000,
        "time_s_mean",
        ({"phase_error_deg": 40}, *STATIONS),
    ),
    "RotDOA-City-v0": Table(
        ("pri-igss", "adaptive", "survey"),
        2000,
        "time_s_mean",
        (FAINT, {"snr_db": 50}, {"site": None}, *STATIONS),
    ),
    "RotDOA-Moving-v0": Table(("pri-igss", "adaptive"), 1000, "time_s_mean", ONE_PART),
    "RotDOA-Track-v0": Table(
        ("pri-follow", "predictive"),
        256,
        "first_find_s_mean",
        ({"snr_db": -22}, {"blocked_s": 5}, {"snr_db": -24, "blocked_s": 4}, *STATIONS),
    ),
    "RotDOA-Multi-v0": Table(
        ("pri-follow", "spin", "planner"),
        64,
        "first_find_s_mean",
        (
            {"uavs": 1},
            {"uavs": 8},
            {"jammer_db": None},
            {"jammer_db": 65},
            {"snr_db": -20},
            {"array_shape": (4, 4)},
            {"slew_rate_deg_s": 60},
        ),
    ),
}


def rows_of(comparison: Comparison) -> list[Json]:
    """Each policy's figures. The agent's row also has its lead over the best of the others."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some stations are far from the training's on purpose.
        played = [comparison.play(Run(name), 1)[2].columns for name in comparison.policies]
    change = " ".join(f"{name}={value}" for name, value in comparison.arguments.items())
    rows = []
    for name, columns in zip(comparison.policies, played, strict=True):
        found = figures(comparison.task.scoring.metrics, columns)
        found["time_s"] = found[TABLES[comparison.env].time_figure]
        about = {"env": comparison.env, "change": change, "episodes": comparison.episodes}
        rows.append(about | {"policy": name} | {key: rounded(found.get(key)) for key in FIGURES})
    best = max(played[:-1], key=lambda columns: columns["return"].mean())
    lead = lead_cells(played[-1], best)
    return [*(row | dict.fromkeys(lead) for row in rows[:-1]), rows[-1] | lead]


def main() -> None:
    points = [
        Comparison(env_id, change, (*table.baselines, "ppo"), table.episodes, 0)
        for env_id, table in TABLES.items()
        for change in table.changes
    ]
    with Workers() as workers:
        found = dict(tqdm(workers.map(rows_of, points), total=len(points)))
    rows = [row for place in sorted(found) for row in found[place]]
    write_csv(TABLES_FOLDER / "transfer.csv", rows)
    print(weakest_rows([row for row in rows if row["policy"] == "ppo"], "change"))


if __name__ == "__main__":
    main()
