"""The figures of docs/arrays.md: python -m benchmarks.arrays [PART ...]

`accuracy` also draws docs/images/arrays.png.
"""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path

import gymnasium as gym
import numpy as np

from agents import load_policy
from rotdoa_gym import Action, read_observation
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import (
    BOUND_STYLE,
    legend_below,
    new_figure,
    save_figure,
    style_of,
)
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_kernel_task, make_lanes
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.files import Json
from rotdoa_gym.station import SimulatedGimbal, SimulatedRadio, Station
from rotdoa_gym.tasks.fix.metrics import bound_deg
from tests.arrays import ARRAYS
from tests.stations import off_deg

PICTURE = Path(__file__).parents[1] / "docs/images/arrays.png"
POLICIES = ("pri-igss", "adaptive", "ppo")
EPISODES, SWEPT_EPISODES, NOISE_DWELLS = 600, 200, 100_000
SNRS_DB = (-25, -15, -5, 5)
FALSE_ALARM_MARGIN = -1.5  # Noise passes the threshold itself too rarely to count.
SCANS: dict[str, Json] = {
    "The paper's nine": {},
    "Nine at 10°": {"probes": [(pan, 10) for pan in range(0, 360, 40)]},
    "Six at 15°": {"probes": [(pan, 15) for pan in range(0, 360, 60)]},
}


def played(name: str, arguments: Json, episodes: int, env_id: str = "RotDOA-v0") -> Columns:
    env = make_lanes(env_id, arguments, episodes)
    return run_episodes(env, load_policy(name, env), episodes, 0).columns


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def noise_margins(arguments: Json) -> Array:
    """The highest peak's margin in single dwells of noise alone."""
    env = gym.make_vec("RotDOA-v0", 500, snr_db=-80, time_limit_s=1e4, **arguments)
    env.reset(seed=0)
    turns = (np.full(500, Action.PROBE + step % 2) for step in range(NOISE_DWELLS // 500))
    return np.concatenate([read_observation(env.step(each)[0])["peak_margin"] for each in turns])


def accuracy() -> str:
    rows = []
    for label, arguments in ARRAYS.items():
        rig, margins = make_kernel_task("RotDOA-v0", arguments).rigs[0], noise_margins(arguments)
        results = [played(name, arguments, EPISODES) for name in POLICIES]
        rows.append(
            [
                label,
                f"{bound_deg(rig, -5) / np.sqrt(2):.5f}°",
                f"{rms(results[0]['error_over_bound']):.2f}",
                *(f"{each['return'].mean():.2f}" for each in results),
                str(sum(each["lost"].sum() for each in results)),
                str(np.sum(margins > FALSE_ALARM_MARGIN)),
            ]
        )
    draw([label for label in ARRAYS if not label.startswith("7×7")])
    names = (f"`{name}`" for name in POLICIES)
    return markdown(["array", "√CRLB", "bound ratio", *names, "lost", "false alarms"], rows)


def draw(labels: Sequence[str]) -> None:
    title = f"Each array, to one scale, beside its RMSE over {SWEPT_EPISODES} episodes"
    figure, panels = new_figure(len(labels) // 2, 4, (11, 10), title, width_ratios=(2, 3, 2, 3))
    for label, layout, errors in zip(labels, panels[::2], panels[1::2], strict=True):
        task = make_kernel_task("RotDOA-v0", ARRAYS[label])
        x, z = task.settings.array.positions.T
        layout.scatter(x, z, s=14, color="black")
        layout.set(title=label.strip('`"'), xlim=(-3.4, 3.4), ylim=(-3.4, 3.4), aspect=1)
        layout.set(xlabel="x (wavelengths)", ylabel="z (wavelengths)")
        for name in POLICIES:
            swept = (played(name, ARRAYS[label] | {"snr_db": s}, SWEPT_EPISODES) for s in SNRS_DB)
            errors_deg = [rms(each["error_deg"]) for each in swept]
            errors.plot(SNRS_DB, errors_deg, label=name, **style_of(name))
        bounds_deg = bound_deg(task.rigs[0], np.array(SNRS_DB))
        errors.plot(SNRS_DB, bounds_deg, label="bound for 30 dwells", **BOUND_STYLE)
        errors.set(xlabel="SNR (dB)", ylabel="RMSE (°)", yscale="log", ylim=(1e-3, 100))
    legend_below(figure, panels[1])
    save_figure(figure, PICTURE)


def shapes() -> str:
    """The bound ratios on long grids, and `pri-igss`'s for low and for high UAVs."""
    rows = []
    for shape in ((16, 8), (16, 4), (8, 2), (16, 2), (2, 16)):
        arguments = {"array_shape": shape, "snr_db": -5}
        paper, adaptive = (played(name, arguments, 2000) for name in POLICIES[:2])
        ratios, elevations_deg = paper["error_over_bound"], elevation_deg(paper)
        parts = ratios, ratios[elevations_deg < 30], ratios[elevations_deg > 60]
        figures = (f"{rms(each):.2f}" for each in (*parts, adaptive["error_over_bound"]))
        rows.append(["{}×{}".format(*shape), *figures])
    return markdown(["array", "`pri-igss`", "under 30°", "over 60°", "`adaptive`"], rows)


def elevation_deg(columns: Columns) -> Array:
    heights = np.sin(np.radians(columns["theta_deg"])) * np.sin(np.radians(columns["phi_deg"]))
    return np.degrees(np.arcsin(heights))


def faults() -> str:
    columns = played("two-face", {"positions": "ring:16"}, 2000, "RotDOA-Uncalibrated-v0")
    lines = [f"`two-face` on ring:16: a bound ratio of {rms(columns['error_over_bound']):.2f}."]
    errors_deg, confirmed = [], 0
    for seed in range(100):
        gimbal, places = SimulatedGimbal(seed=seed), np.random.default_rng(seed)
        radio = SimulatedRadio(gimbal, positions="ring:5", phase_error_deg=180, seed=seed)
        station = Station("RotDOA-v0", gimbal, radio, positions="ring:5")
        radio.azimuth_deg, radio.elevation_deg = places.uniform([0, 10], [360, 50])
        station.calibrate()
        radio.azimuth_deg, radio.elevation_deg = places.uniform([0, 10], [360, 80])
        fix = station.fix(load_policy("adaptive", station))
        errors_deg.append(off_deg(fix.direction, radio.direction))
        confirmed += fix.confirmed
    lines.append(
        f"A station with ring:5: {confirmed} of 100 fixes are confirmed. The median error is "
        f"{np.median(errors_deg):.2f}°, and the worst {max(errors_deg):.2f}°."
    )
    return "\n".join(lines)


def low_uavs(name: str, arguments: Json) -> Columns:
    """The episodes at −25 dB whose UAV is under 15° of elevation."""
    columns = played(name, arguments | {"snr_db": -25}, 6000)
    return {key: column[elevation_deg(columns) < 15] for key, column in columns.items()}


def probes() -> str:
    rows = []
    for label, arguments in SCANS.items():
        row = [label]
        for name in POLICIES[:2]:
            low = low_uavs(name, arguments)
            lost, time_s = low["lost"].mean(), low["time_s"].mean()
            row.append(f"{low['return'].mean():.2f} in {time_s:.1f} s, {lost:.1%} lost")
        rows.append(row)
    return markdown(["probes", *(f"`{name}`" for name in POLICIES[:2])], rows)


def main() -> None:
    parts = {each.__name__: each for each in (accuracy, shapes, faults, probes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    warnings.filterwarnings("ignore", "The agent .* was not trained")
    for name in parser.parse_args().parts:
        print(parts[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
