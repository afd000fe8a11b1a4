"""The shipped agents on other stations and other skies: python -m benchmarks.transfer"""

import argparse
import warnings
from dataclasses import dataclass

from tqdm import tqdm

from agents.commands.comparison import Comparison, Run
from rotdoa_gym.envs.scoring import RETURN, Columns
from rotdoa_gym.evaluation.statistics import figures, summarise
from rotdoa_gym.evaluation.tables import markdown, signed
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


def _cell(comparison: Comparison, columns: Columns) -> str:
    found = figures(comparison.task.scoring.metrics, columns)
    text = f"{found['return_mean']:.2f}, {found[TABLES[comparison.env].time_figure]:.1f} s"
    if lost := found.get("lost_rate"):
        text += f", {lost:.1%} lost"
    return text


def row_of(comparison: Comparison) -> list[str]:
    """The change, each policy's figures, and the agent's lead over the best of the others."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some stations are far from the training's on purpose.
        played = [comparison.play(Run(name), 1)[2].columns for name in comparison.policies]
    best = max(played[:-1], key=lambda columns: columns["return"].mean())
    lead = signed(summarise([RETURN], played[-1], best), RETURN.name)
    change = ", ".join(f"`{name}={value}`" for name, value in comparison.arguments.items())
    return [change, *(_cell(comparison, columns) for columns in played), lead]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", nargs="+", default=list(TABLES), choices=list(TABLES))
    for env_id in parser.parse_args().env:
        table = TABLES[env_id]
        policies = *table.baselines, "ppo"
        points = [Comparison(env_id, each, policies, table.episodes, 0) for each in table.changes]
        with Workers() as workers:
            rows = dict(tqdm(workers.map(row_of, points), env_id, len(points)))
        header = [f"`{env_id}`", *(f"`{name}`" for name in policies), "the agent's lead"]
        print(markdown(header, [rows[place] for place in sorted(rows)]), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
