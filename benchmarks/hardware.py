"""What each hardware fault costs each task, and its agent: python -m benchmarks.hardware

It draws docs/images/hardware.png, writes docs/tables/hardware.csv, and prints each agent's weakest
case against the best hand-written policy.
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from tqdm import tqdm

from agents.commands.comparison import Comparison
from baselines.registry import baselines_of
from benchmarks.leads import TABLES_FOLDER, lead_cells, rounded, weakest_rows
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import new_figure, save_figure
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_kernel_task
from rotdoa_gym.evaluation.records import write_csv
from rotdoa_gym.evaluation.workers import Workers

EPISODES = {
    "RotDOA-v0": 768,
    "RotDOA-Weak-v0": 768,
    "RotDOA-Uncalibrated-v0": 768,
    "RotDOA-City-v0": 768,
    "RotDOA-Moving-v0": 768,
    "RotDOA-Track-v0": 192,
    "RotDOA-Multi-v0": 96,
}
FAULTS: dict[str, dict[str, object]] = {
    "as\nmade": {},
    "phase\n1°": {"phase_error_deg": 1},
    "phase\n3°": {"phase_error_deg": 3},
    "phase\n10°": {"phase_error_deg": 10},
    "gain\n2 dB": {"gain_error_db": 2},
    "pointing\n0.1°": {"pointing_error_deg": 0.1},
    "pointing\n0.5°": {"pointing_error_deg": 0.5},
    "ground\n0.3": {"ground_reflection": 0.3},
    "ground\n0.6": {"ground_reflection": 0.6},
    "back lobe\n(3GPP)": {"element": "3gpp"},
}


def played(point: tuple[str, str]) -> list[Columns]:
    """The best hand-written policy's episodes, and the agent's."""
    env_id, fault = point
    task, arguments, episodes = make_kernel_task(env_id, {}), FAULTS[fault], EPISODES[env_id]
    if "element" in arguments and "theta_deg" in task.settings.names():
        arguments = arguments | ({} if task.settings.set_by_inputs else {"theta_deg": (100, 180)})
    names = baselines_of(task).strongest, "ppo"
    comparison = Comparison(env_id, arguments, names, episodes, 0)
    return [
        run_episodes(*comparison.env_and_policy(name, episodes), episodes, 0).columns
        for name in names
    ]


def draw_grid(axes: Axes, title: str, colours: Array, labels: list[list[str]]) -> None:
    """Red is worse and blue is better, at full strength for −1 and 1."""
    axes.imshow(colours, cmap="RdBu", vmin=-1.3, vmax=1.3, aspect="auto")
    for (row, column), colour in np.ndenumerate(colours):
        ink = "white" if abs(colour) > 0.8 else "black"
        axes.text(column, row, labels[row][column], ha="center", va="center", color=ink)
    axes.set_xticks(range(len(FAULTS)), FAULTS)
    axes.set_yticks(range(len(EPISODES)), EPISODES)
    axes.set_title(title)
    axes.grid(False)


def main() -> None:
    points = [(env_id, fault) for env_id in EPISODES for fault in FAULTS]
    with Workers() as workers:
        results = dict(tqdm(workers.map(played, points), total=len(points)))
    pairs = np.array([results[index] for index in range(len(points))])
    pairs = pairs.reshape(len(EPISODES), len(FAULTS), 2)
    means = np.vectorize(lambda columns: columns["return"].mean())(pairs)
    written, leads = means[..., 0], means[..., 1] - means[..., 0]
    figure, (upper, lower) = new_figure(2, 1, (9.5, 7), "Imperfect hardware")
    draw_grid(
        upper,
        "Which fault hurts which task? The best hand-written policy's return",
        (written / written[:, :1] - 1) / 0.6,
        [[f"{each:.1f}" for each in row] for row in written],
    )
    draw_grid(
        lower,
        "Does the agent hold up? Its lead over that policy",
        leads,
        [[f"{each:+z.2f}".replace("-", "−") for each in row] for row in leads],
    )
    save_figure(figure, Path("docs/images/hardware.png"))
    rows = [
        {"env": env_id, "fault": fault.replace("\n", " "), "episodes": EPISODES[env_id]}
        | {"hand_written_return": rounded(hand_written["return"].mean())}
        | lead_cells(agent, hand_written)
        for (env_id, fault), (hand_written, agent) in zip(points, pairs.reshape(-1, 2), strict=True)
    ]
    write_csv(TABLES_FOLDER / "hardware.csv", rows)
    print(weakest_rows(rows, "fault"))


if __name__ == "__main__":
    main()
