"""The paper's six result figures and its cost comparison, from one set of trials."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from baselines.paper.cost import ROTATING, cost_row
from baselines.paper.experiments import (
    ITERATIONS,
    PHI_DEG,
    USUAL_SNR_DB,
    USUAL_THETA_DEG,
    Trial,
    run_trial,
)
from rotdoa_gym import crlb_deg
from rotdoa_gym.envs.settings import FixSettings
from rotdoa_gym.evaluation.pictures import draw_series
from rotdoa_gym.evaluation.plots import BOUND_STYLE, legend_below, new_figure, save_figure
from rotdoa_gym.evaluation.records import versions, write_csv
from rotdoa_gym.evaluation.tables import markdown, with_interval
from rotdoa_gym.evaluation.workers import Workers

PAPER_TRIALS = 2000
_METHODS = ("fa-root-music", "rr-root-music", "pri", "pri-igss")
_WITH_PRINTED = (*_METHODS, "pri-igss-printed")
_CONVERGENCE_DEG = (5, 85, 175)
_THETAS_DEG, _SNRS_DB = range(5, 180, 10), range(-15, 40, 5)
_PLOTTED = ("theta_rmse_deg", "lost_rate")

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class _Figure:
    """`panels` are side by side. Each row has a `policy`, a `value` on the x axis, and figures."""

    name: str
    title: str
    x_name: str
    x_label: str
    panels: Mapping[str, Rows]
    bound_deg: Callable[[float], float]


def _bound_deg(snr_db: float = USUAL_SNR_DB, dwells: float = ITERATIONS) -> float:
    return crlb_deg(
        0, PHI_DEG, snr_db, snapshots=int(dwells) * FixSettings().snapshots, amplitude_known=True
    )[0]


def _figures(result_of: Callable[[Trial], Mapping[str, Any]]) -> list[_Figure]:
    def row(label: str, value: float, figures: Mapping[str, Any]) -> dict[str, Any]:
        return {**figures, "policy": label, "value": value}

    figures = []
    for theta in _CONVERGENCE_DEG:
        traces = {
            name: result_of(Trial(name, theta)).get("iterations", ()) for name in _WITH_PRINTED
        }
        rows = [
            row(name, i, each) for name, trace in traces.items() for i, each in enumerate(trace, 1)
        ]
        title = f"Convergence at θ = {theta}°, {USUAL_SNR_DB} dB"
        bound = partial(_bound_deg, USUAL_SNR_DB)
        figures.append(
            _Figure(
                f"convergence_theta_{theta}", title, "iteration", "iteration", {"": rows}, bound
            )
        )
    by_snr = [
        row(name, snr, result_of(Trial(name, snr_db=snr)))
        for name in _WITH_PRINTED
        for snr in _SNRS_DB
    ]
    by_theta = [
        row(name, theta, result_of(Trial(name, theta)))
        for name in _METHODS
        for theta in _THETAS_DEG
    ]
    by_probes = {
        name: [
            row(f"Q = {count}", theta, result_of(Trial(name, theta, probes_per_axis=count)))
            for count in (1, 2, 3, 4)
            for theta in _THETAS_DEG
        ]
        for name in ("pri", "pri-igss")
    }
    return [
        *figures,
        _Figure(
            "rmse_vs_snr",
            f"RMSE against SNR at θ = {USUAL_THETA_DEG}°",
            "snr_db",
            "SNR (dB)",
            {"": by_snr},
            _bound_deg,
        ),
        _Figure(
            "rmse_vs_theta",
            f"RMSE against θ at {USUAL_SNR_DB} dB",
            "theta_deg",
            "θ (°)",
            {"": by_theta},
            lambda _: _bound_deg(),
        ),
        _Figure(
            "rmse_vs_probes",
            f"Probes per axis, Q, at {USUAL_SNR_DB} dB",
            "theta_deg",
            "θ (°)",
            by_probes,
            lambda _: _bound_deg(),
        ),
    ]


def _write(figure: _Figure, folder: Path, episodes: int) -> None:
    count, title = len(figure.panels), f"{figure.title} ({episodes:,} trials, 95% bands)"
    drawn, panels = new_figure(2, count, (2 + 4.5 * count, 5.8), title, height_ratios=(3, 1))
    for place, (heading, rows) in enumerate(figure.panels.items()):
        errors, lost = panels[place], panels[count + place]
        for axes, name in zip((errors, lost), _PLOTTED, strict=True):
            draw_series(axes, rows, name)
        values = sorted({row["value"] for row in rows})
        errors.plot(
            values, list(map(figure.bound_deg, values)), label="√CRLB at boresight", **BOUND_STYLE
        )
        errors.set(yscale="log", title=heading)
        errors.sharey(panels[0])
        errors.autoscale()
        lost.set_xlabel(figure.x_label)
    legend_below(drawn, panels[0], 3 * count)
    save_figure(drawn, folder / f"{figure.name}.png", folder / f"{figure.name}.pdf")
    write_csv(folder / f"{figure.name}.csv", _csv_rows(figure))


def _csv_rows(figure: _Figure) -> Rows:
    table = []
    for heading, rows in figure.panels.items():
        for row in rows:
            cells = {"method": f"{heading} {row['policy']}".strip(), figure.x_name: row["value"]}
            for name in _PLOTTED:
                cells[name], (cells[f"{name}_low"], cells[f"{name}_high"]) = (
                    row[name],
                    row["ci95"][name],
                )
            table.append(cells | {"crlb_deg": figure.bound_deg(row["value"])})
    return table


def _tables(results: Mapping[Trial, Mapping[str, Any]], costs: Sequence[Mapping[str, Any]]) -> str:
    names = ("theta_rmse_deg", "lost_rate", "bound_ratio")
    accuracy = markdown(
        ["θ", "method", "θ RMSE (°)", "lost", "bound ratio"],
        [
            [
                f"{theta}°",
                name,
                *(with_interval(results[Trial(name, theta)], each) for each in names),
            ]
            for theta in _CONVERGENCE_DEG
            for name in _WITH_PRINTED
        ],
    )
    cost = markdown(
        ["θ", "method", "rotations", "seconds", "eigendecompositions", "operations (millions)"],
        [
            [
                f"{row['theta_deg']}°",
                row["policy"],
                f"{row['rotations_mean']:.1f}",
                with_interval(results[Trial(row["policy"], row["theta_deg"])], "time_s_mean"),
                f"{row['eigendecompositions_mean']:.0f}",
                f"{row['operations'] / 1e6:.1f}",
            ]
            for row in costs
        ],
    )
    return f"{accuracy}\n\n{cost}"


def reproduce(
    folder: Path, episodes: int, seed: int, workers: Workers
) -> tuple[str, dict[str, Any]]:
    """Write the figures and cost.csv, and return the tables' text and the record of all trials."""
    needed: dict[Trial, dict[str, Any]] = {}
    _figures(lambda trial: needed.setdefault(trial, {}))
    trials = list(needed)
    traced = frozenset(Trial(name, theta) for name in _WITH_PRINTED for theta in _CONVERGENCE_DEG)
    finished = workers.map(partial(run_trial, episodes, seed, traced), trials)
    results = {
        trials[index]: result
        for index, result in tqdm(finished, "paper", len(trials), unit="point")
    }
    for figure in _figures(results.__getitem__):
        _write(figure, folder, episodes)
    costs = [
        cost_row(results[Trial(name, theta)]) for theta in _CONVERGENCE_DEG for name in ROTATING
    ]
    write_csv(folder / "cost.csv", costs)
    record = {
        "env": "RotDOA-v0",
        "episodes": episodes,
        "seed": seed,
        "settings": asdict(FixSettings(phi_deg=PHI_DEG)),
        "versions": versions(),
        "results": [
            {k: v for k, v in results[trial].items() if k != "iterations"} for trial in trials
        ],
    }
    heading = f"φ = {PHI_DEG}°, {USUAL_SNR_DB} dB, {episodes:,} trials. "
    heading += f"√CRLB is {_bound_deg():.3g}° on each axis."
    return f"{heading}\n\n{_tables(results, costs)}", record
