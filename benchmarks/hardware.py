"""Draw how each policy degrades on imperfect hardware: python -m benchmarks.hardware"""

from dataclasses import replace
from functools import partial
from pathlib import Path

from tqdm import tqdm

from agents.commands.comparison import Comparison, results_of
from rotdoa_gym.envs.rendering.style import new_figure, save_figure
from rotdoa_gym.evaluation.plots import draw_series, series_of
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.tasks.fix.figures import SCORING

# The middle value of each is also swept over SNR.
FAULTS = {
    "gain_error_db": (0, 0.5, 1, 2, 4),
    "phase_error_deg": (0, 1, 3, 10, 20),
    "pointing_error_deg": (0, 0.03, 0.1, 0.3, 1),
    "ground_reflection": (0, 0.1, 0.3, 0.6, 0.9),
}
SNRS_DB = (-25, -15, -5, 5, 20, 35)
fix = partial(
    Comparison,
    "RotDOA-v0",
    policies=("rr-root-music", "pri", "pri-igss", "adaptive", "ppo"),
    episodes=300,
    seed=0,
)
track = partial(
    Comparison,
    "RotDOA-Track-v0",
    policies=("hold", "pri-follow", "predictive", "ppo"),
    episodes=40,
    seed=0,
)


def main() -> None:
    title = "Imperfect hardware, with 95% bands (300 episodes a point; 40 for tracking)"
    figure, panels = new_figure(3, 4, (13, 9), title)
    points = []
    for column, (fault, levels) in enumerate(FAULTS.items()):
        points += [(column, level, fix({fault: level, "snr_db": -5})) for level in levels]
        points += [(4 + column, snr, fix({fault: levels[2], "snr_db": snr})) for snr in SNRS_DB]
        points += [(8 + column, level, track({fault: level})) for level in levels]
        panels[column].set(xlabel=fault, title="a fix at −5 dB")
        panels[4 + column].set(xlabel="snr_db", title=f"{fault}={levels[2]}")
        panels[8 + column].set(xlabel=fault, title="tracking")
    with Workers() as workers:
        results = dict(
            tqdm(workers.map(results_of, [point[2] for point in points]), total=len(points))
        )
    for place, axes in enumerate(panels):
        rows = [
            replace(row, value=value)
            for index, (panel, value, _) in enumerate(points)
            for row in results[index]
            if panel == place
        ]
        draw_series(
            axes, series_of(rows), SCORING["angle_median_deg" if place < 8 else "return_mean"]
        )
        axes.sharey(panels[place // 4 * 4])
        axes.autoscale()
    for axes in (panels[0], panels[8]):
        axes.legend(fontsize=8)
    save_figure(figure, Path("docs/images/hardware.png"))


if __name__ == "__main__":
    main()
