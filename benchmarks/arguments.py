"""Does better hardware ever score worse, with UAVs in flight? python -m benchmarks.arguments

Each argument goes over its range, from the hardest level to the easiest, under the best
hand-written policy. A cell has the return and the share of time on target. "!" marks a return that
is under an earlier level's by more than their paired 95% interval.
"""

import argparse
from typing import cast

import numpy as np

from baselines import make_policy
from baselines.registry import baselines_of
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_kernel_task, make_lanes
from rotdoa_gym.evaluation.statistics import figures
from rotdoa_gym.evaluation.tables import markdown

DWELL_S = 0.0512
LEVELS: dict[str, tuple[object, ...]] = {
    "snapshots": (128, 512, 8192, 204_800, 1_000_000),  # In the same time
    "snapshot_rate_hz": (1e3, 1e4, 4e4),
    "array_shape": ((3, 4), (7, 7), (12, 12)),
    "spacing": (0.05, 0.25, 0.5, 0.7, 4),
    "directivity": (0, 2, 6, 50),
    "element": ("3gpp", "cosine"),
    "slew_rate_deg_s": (0.1, 45, 180, 720, 1e6),
    "gain_error_db": (20, 3, 0),
    "phase_error_deg": (180, 30, 5, 0),
    "pointing_error_deg": (45, 2, 0),
    "ground_reflection": (1, 0.3, 0),
    "snr_db": (-80, -25, -10, 10, 32, 60),
    "clear_s": (0.001, 8, 1e9),
    "blocked_s": (1e9, 1.5, 0),
    "blockage_db": (200, 30, 10, 0),
    "jammer_db": (80, 40, 20, 0, None),
    "dynamic_range_db": (0, 40, 60, None),
    "dwells_per_step": (100, 10, 3, 1),
    "uavs": (8, 4, 1),
    "stay_s": (0.1, 10, 100, None),
}


def played(env_id: str, name: str, level: object, episodes: int) -> Columns:
    arguments = {name: level, "time_limit_s": 15}
    if name == "snapshots":
        arguments["snapshot_rate_hz"] = cast(int, level) / DWELL_S
    env = make_lanes(env_id, arguments, episodes)
    policy = make_policy(baselines_of(env.task).strongest, env)
    return run_episodes(env, policy, episodes, 0).columns


def is_worse(later: Columns, earlier: Columns) -> bool:
    gains = later["return"] - earlier["return"]
    return gains.mean() + 2 * gains.std() / np.sqrt(len(gains)) < 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", nargs="+", default=["RotDOA-Track-v0", "RotDOA-Multi-v0"])
    parser.add_argument("--only", nargs="+", choices=LEVELS, default=list(LEVELS))
    parser.add_argument("--episodes", type=int, default=32)
    options = parser.parse_args()
    for env_id in options.env:
        task, rows = make_kernel_task(env_id, {}), []
        for name in (name for name in options.only if name in task.settings.names()):
            results = [played(env_id, name, level, options.episodes) for level in LEVELS[name]]
            cells = []
            for index, (level, columns) in enumerate(zip(LEVELS[name], results, strict=True)):
                scores = figures(task.scoring.metrics, columns)
                mark = " !" * any(is_worse(columns, earlier) for earlier in results[:index])
                cells.append(
                    f"{level}: {scores['return_mean']:.1f}, {scores['on_target_rate']:.0%}{mark}"
                )
            rows.append([f"`{name}`", "; ".join(cells)])
        print(markdown([f"`{env_id}`", "15 s"], rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
