"""The paper's six result figures and its cost comparison, from one set of trials."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from baselines.paper.experiments import (
    ITERATIONS,
    PHI_DEG,
    PLOTTED,
    USUAL_SNR_DB,
    USUAL_THETA_DEG,
    Trial,
    TrialResult,
    run_trial,
)
from rotdoa_gym import crlb_deg
from rotdoa_gym.envs.rendering.style import (
    BOUND_STYLE,
    distinct_styles,
    legend_below,
    new_figure,
    save_figure,
)
from rotdoa_gym.evaluation.plots import Series, draw_series
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import versions, write_csv
from rotdoa_gym.evaluation.statistics import Summary
from rotdoa_gym.evaluation.tables import markdown, with_interval
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json
from rotdoa_gym.tasks.fix.settings import FixSettings

ROTATING = ("rr-root-music", "pri-igss", "pri")
_CANDIDATES = 5  # The paper's J


def operations(policy: str) -> float:
    """The expression inside the paper's O(·), at its settings."""
    paper = FixSettings()
    iterations = paper.max_iterations
    size, snapshots = paper.array.elements, paper.snapshots
    covariance, root_music = snapshots * size**2, size**3
    if policy == "rr-root-music":
        return iterations * (covariance + root_music)
    pri = paper.probe_count * snapshots * size + covariance + root_music
    return pri if policy == "pri" else pri + iterations * (covariance + _CANDIDATES * size**2)


def cost_row(trial: Trial, result: TrialResult) -> dict[str, object]:
    return {
        "policy": trial.policy,
        "theta_deg": trial.theta_deg,
        "dwells_mean": result.dwells_mean,
        **result.summary.cells(("rotations_mean", "time_s_mean", "eigendecompositions_mean")),
        "operations": operations(trial.policy),
    }


PAPER_TRIALS = 2000
_METHODS = ("fa-root-music", "rr-root-music", "pri", "pri-igss")
_WITH_PRINTED = (*_METHODS, "pri-igss-printed")
_CONVERGENCE_DEG = (5, 85, 175)
_COSTED = [Trial(name, theta) for theta in _CONVERGENCE_DEG for name in ROTATING]
_THETAS_DEG, _SNRS_DB = range(5, 180, 10), range(-15, 40, 5)


@dataclass(frozen=True)
class _Figure:
    """One of the paper's figures. Its `panels` are side by side."""

    name: str
    title: str
    x_name: str
    x_label: str
    panels: Mapping[str, Series]
    bound_deg: Callable[[float], float]


def _bound_deg(snr_db: float = USUAL_SNR_DB, dwells: float = ITERATIONS) -> float:
    return crlb_deg(
        0, PHI_DEG, snr_db, snapshots=int(dwells) * FixSettings().snapshots, amplitude_known=True
    )[0]


def _figures(result_of: Callable[[Trial], TrialResult]) -> list[_Figure]:
    def over_theta(name: str, probes_per_axis: int = 3) -> dict[float, Summary]:
        trials = (Trial(name, theta, probes_per_axis=probes_per_axis) for theta in _THETAS_DEG)
        return {trial.theta_deg: result_of(trial).summary for trial in trials}

    figures = []
    for theta in _CONVERGENCE_DEG:
        rows: Series = {
            name: dict(enumerate(result_of(Trial(name, theta)).iterations, 1))
            for name in _WITH_PRINTED
        }
        title = f"Convergence at θ = {theta}°, {USUAL_SNR_DB} dB"
        bound = partial(_bound_deg, USUAL_SNR_DB)
        figures.append(
            _Figure(
                f"convergence_theta_{theta}", title, "iteration", "iteration", {"": rows}, bound
            )
        )
    by_snr: Series = {
        name: {snr: result_of(Trial(name, snr_db=snr)).summary for snr in _SNRS_DB}
        for name in _WITH_PRINTED
    }
    by_theta = {name: over_theta(name) for name in _METHODS}
    by_probes = {
        name: {f"Q = {count}": over_theta(name, count) for count in (1, 2, 3, 4)}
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
    for place, (heading, series) in enumerate(figure.panels.items()):
        errors, lost = panels[place], panels[count + place]
        for axes, metric in zip((errors, lost), PLOTTED, strict=True):
            draw_series(axes, series, metric, distinct_styles(list(series)))
        values = sorted(next(iter(series.values())))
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


def _csv_rows(figure: _Figure) -> list[Json]:
    return [
        {"method": f"{heading} {label}".strip(), figure.x_name: value}
        | summary.cells([metric.name for metric in PLOTTED])
        | {"crlb_deg": figure.bound_deg(value)}
        for heading, series in figure.panels.items()
        for label, points in series.items()
        for value, summary in points.items()
    ]


def _tables(results: Mapping[Trial, TrialResult]) -> str:
    names = ("theta_rmse_deg", "lost_rate", "bound_ratio")
    accuracy = markdown(
        ["θ", "method", "θ RMSE (°)", "lost", "bound ratio"],
        [
            [
                f"{theta}°",
                name,
                *(with_interval(results[Trial(name, theta)].summary, each) for each in names),
            ]
            for theta in _CONVERGENCE_DEG
            for name in _WITH_PRINTED
        ],
    )
    cost = markdown(
        ["θ", "method", "rotations", "seconds", "eigendecompositions", "operations (millions)"],
        [
            [
                f"{trial.theta_deg}°",
                trial.policy,
                f"{results[trial].summary.figures['rotations_mean']:.1f}",
                with_interval(results[trial].summary, "time_s_mean"),
                f"{results[trial].summary.figures['eigendecompositions_mean']:.0f}",
                f"{operations(trial.policy) / 1e6:.1f}",
            ]
            for trial in _COSTED
        ],
    )
    return f"{accuracy}\n\n{cost}"


def reproduce(
    folder: Path, episodes: int, seed: int, workers: Workers
) -> tuple[str, Json, list[Json]]:
    """Write the figures and cost.csv, and return the tables' text, the record, and its CSV rows."""
    needed: dict[Trial, TrialResult] = {}
    _figures(lambda trial: needed.setdefault(trial, TrialResult(Summary({}, {}), 0, [])))
    trials = list(needed)
    traced = frozenset(Trial(name, theta) for name in _WITH_PRINTED for theta in _CONVERGENCE_DEG)
    played = [trial for trial in trials if trial.policy != "pri"]
    results: dict[Trial, TrialResult] = {}
    with Progress("paper", len(trials), "points") as progress:
        run_trial(1, seed, frozenset(), Trial("pri"))  # To compile here, and not in every worker
        for _, found in workers.map(partial(run_trial, episodes, seed, traced), played):
            results |= found
            progress.update(len(found))
    for figure in _figures(results.__getitem__):
        _write(figure, folder, episodes)
    write_csv(folder / "cost.csv", (cost_row(trial, results[trial]) for trial in _COSTED))
    headings = {trial: {**vars(trial), "episodes": episodes} for trial in trials}
    dwells = {trial: {"dwells_mean": results[trial].dwells_mean} for trial in trials}
    record = {
        "env": "RotDOA-v0",
        "episodes": episodes,
        "seed": seed,
        "settings": asdict(FixSettings(phi_deg=PHI_DEG)),
        "versions": versions(),
        "results": [headings[t] | results[t].summary.as_json() | dwells[t] for t in trials],
    }
    heading = f"φ = {PHI_DEG}°, {USUAL_SNR_DB} dB, {episodes:,} trials. "
    heading += f"√CRLB is {_bound_deg():.3g}° on each axis."
    rows = [headings[t] | results[t].summary.cells() | dwells[t] for t in trials]
    return f"{heading}\n\n{_tables(results)}", record, rows
