"""One frame: the sky, the spectrum near the estimate, and the error and its bound over time."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.rendering.canvas import Canvas
from rotdoa_gym.envs.rendering.sky import draw_sky, sky_grid, sky_xy
from rotdoa_gym.envs.rendering.style import Style
from rotdoa_gym.envs.rendering.view import Annotations, View, broken_trails
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import array_normal, to_local
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.spectrum import spectrum_at

_INCHES, _DPI = (4.8, 4.8), 100
_SKY_POINTS, _SPECTRUM_POINTS = 120, 41
_LOBE_DB = 20
_NOISE_SCORE = 2.0  # The spectrum is blank below this.
_UAV = Style(color="#D55E00", marker="o", markersize=6, markeredgecolor="white", linestyle="")
_JAMMER = Style(color="#882255", marker="X", markersize=8, markeredgecolor="white", linestyle="")
_JAMMER_ESTIMATE = Style(color="#882255", marker="o", markersize=13, linestyle="")
_ECHO = Style(color="#E69F00", marker="o", markersize=3, linestyle="")
_WAVE = Style(color="#009E73", marker="o", markersize=9, linestyle="")
_NO_ROWS = np.zeros((0, 3))
_ESTIMATE = Style(color="black", marker="+", markersize=11, linestyle="")


@kernel
def _gains(rigs: Records[Rig], directions: Array) -> Array:
    gains = np.zeros(len(directions))
    for index, (x, y, z) in enumerate(directions):
        gains[index] = np.nan if np.isnan(x) else gain(rigs[0].element, (x, y, z))
    return gains


@kernel
def _spectrum(rigs: Records[Rig], lags: Array, along_x: Array, along_z: Array) -> Array:
    powers = np.zeros((len(along_z), len(along_x)))
    for row, z in enumerate(along_z):
        for column, x in enumerate(along_x):
            powers[row, column] = spectrum_at(rigs[0], lags, x, z)
    return powers


def _jammer_rows(annotations: Annotations) -> Array:
    return np.zeros((2, 3)) if annotations.jammer is None else annotations.jammer


def min_error_deg(task: KernelTask, views: Sequence[View]) -> float:
    """The smallest error or bound that the error panel must show."""
    errors_deg = [view.info[task.scoring.timeline.key] for view in views]
    bounds_deg = [task.pictures.annotations(view.info).bound_deg for view in views]
    return min(filter(None, [0.1, *errors_deg, *bounds_deg]))


class Frame:
    """A figure that draws an episode so far.

    `limits` fixes the error panel's last time and smallest error, so that frames can share a scale.
    """

    def __init__(
        self,
        task: KernelTask,
        in_window: bool = False,
        heading: str = "",
        limits: tuple[float, float] | None = None,
    ):
        self._rigs, self._limits, self._task = task.rigs, limits, task
        self._grid = sky_grid(_SKY_POINTS)
        blank = task.pictures.annotations(
            {key: np.zeros(1, kind)[0] for key, kind in task.info_fields.items()}
        )
        self.canvas = Canvas(_INCHES, _DPI, in_window)
        self._figure = self.canvas.figure
        self._figure.text(0.5, 0.965, heading, ha="center", va="center", fontsize=12, weight="bold")
        self._status = self._figure.text(0.5, 0.915, "", ha="center", va="center", fontsize=8.5)
        self._build_sky(self._figure.add_axes((0.01, 0.4, 0.52, 0.49)), blank)
        self._build_spectrum(self._figure.add_axes((0.66, 0.51, 0.31, 0.31)))
        self._build_errors(self._figure.add_axes((0.13, 0.085, 0.84, 0.255)), blank)

    def _build_sky(self, axes: Axes, annotations: Annotations) -> None:
        blank = np.zeros((_SKY_POINTS, _SKY_POINTS))
        self._lobe = axes.imshow(
            blank, "Blues", origin="lower", extent=(-90, 90, -90, 90), interpolation="bilinear"
        )
        self._lobe.set_clim(-_LOBE_DB, _LOBE_DB / 2)
        draw_sky(axes)
        has_jammer = annotations.jammer is not None
        (self._jammer,) = axes.plot([], [], label="jammer" * has_jammer, **_JAMMER)
        (self._jammer_estimate,) = axes.plot([], [], fillstyle="none", **_JAMMER_ESTIMATE)
        if not has_jammer:
            probes = sky_xy(array_normal(*self._task.settings.probe_poses.T))
            axes.plot(*probes, "s", color="0.45", fillstyle="none", markersize=4, label="probes")
        has_waves = annotations.waves is not None
        (self._echoes,) = axes.plot([], [], label="echoes" * has_waves, **_ECHO)
        (self._waves,) = axes.plot([], [], fillstyle="none", label="fitted" * has_waves, **_WAVE)
        (self._trail,) = axes.plot([], [], color=_UAV["color"], linewidth=1.2)
        (self._normal,) = axes.plot(
            [], [], "D", color="#003a70", markersize=4, label="boresight, lobe"
        )
        (self._uav,) = axes.plot([], [], label="UAV", **_UAV)
        (self._estimate,) = axes.plot([], [], label="estimate", **_ESTIMATE)
        self._figure.legend(
            loc="center",
            bbox_to_anchor=(0.5, 0.378),
            ncols=6,
            columnspacing=0.8,
            handletextpad=0.3,
            frameon=False,
            fontsize=7.5,
        )

    def _build_spectrum(self, axes: Axes) -> None:
        self._spectrum_axes = axes
        self._spectrum = axes.imshow(
            [[0]], origin="lower", cmap="Greens", aspect="auto", interpolation="bilinear"
        )
        (self._local_uav,) = axes.plot([], [], **_UAV)
        (self._local_jammer,) = axes.plot([], [], **_JAMMER)
        (self._local_estimate,) = axes.plot([], [], **_ESTIMATE)
        axes.tick_params(labelsize=7, pad=1)
        axes.set_xlabel("$u_x$", fontsize=8, labelpad=0)
        axes.set_ylabel("$u_z$", fontsize=8, labelpad=0)

    def _build_errors(self, axes: Axes, annotations: Annotations) -> None:
        self._error_axes = axes
        (self._errors,) = axes.plot(
            [],
            [],
            color=_UAV["color"],
            drawstyle="steps-post",
            label=self._task.scoring.timeline.label,
        )
        (self._bounds,) = axes.plot(
            [],
            [],
            "k--",
            linewidth=0.9,
            drawstyle="steps-post",
            label="bound here" * (annotations.bound_deg is not None),
        )
        axes.set_yscale("log")
        axes.minorticks_off()
        axes.tick_params(labelsize=7)
        axes.set_xlabel("time (s)", fontsize=8, labelpad=1)
        axes.set_ylabel("angle (°)", fontsize=8, labelpad=1)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper right", fontsize=7, ncols=2)

    def draw(self, views: Sequence[View]) -> Array:
        """Draw an episode so far, and return its RGB pixels."""
        view, annotations = (
            views[-1],
            [self._task.pictures.annotations(each.info) for each in views],
        )
        self._status.set_text(f"{view.info['elapsed_s']:.2f} s   {annotations[-1].status}")
        self._draw_sky(view, annotations)
        self._draw_spectrum(view, annotations[-1])
        self._draw_errors(views, annotations)
        return self.canvas.pixels()

    def _draw_sky(self, view: View, annotations: Sequence[Annotations]) -> None:
        local = np.stack(list(to_local(view.alpha, view.beta, self._grid)), -1).reshape(-1, 3)
        relative = _gains(self._rigs, local).reshape(_SKY_POINTS, -1) / self._rigs[0].boresight_gain
        self._lobe.set_data(10 * np.log10(np.maximum(relative, 1e-9)))
        self._normal.set_data(np.c_[list(sky_xy(array_normal(view.alpha, view.beta)))])
        now, jammer = annotations[-1], _jammer_rows(annotations[-1])
        flown = broken_trails(
            np.array([each.uavs for each in annotations]),
            np.array([each.uav_numbers for each in annotations]),
        )
        # A row of zeros ends each UAV's trail.
        trails = np.stack([*flown, 0 * now.uavs], axis=1).reshape(-1, 3)
        for line, rows in (
            (self._trail, trails),
            (self._uav, now.uavs),
            (self._estimate, now.estimates),
            (self._jammer, jammer[:1]),
            (self._jammer_estimate, jammer[1:]),
            (self._echoes, _NO_ROWS if now.echoes is None else now.echoes),
            (self._waves, _NO_ROWS if now.waves is None else now.waves),
        ):
            line.set_data(np.where(rows.any(axis=1), sky_xy(rows.T), np.nan))

    def _draw_spectrum(self, view: View, annotations: Annotations) -> None:
        """Draw two beamwidths each way from the focus or, with none in front, all in view."""
        rig = self._rigs[0]
        focus = to_local(
            view.alpha, view.beta, np.zeros(3) if annotations.focus is None else annotations.focus
        )
        near = focus[1] > 0
        side = np.sqrt(rig.spreads.min() + 1)  # On a grid, the elements along its shorter side
        half = min(4 * np.pi / rig.phase_step / side, 1) if near else 1
        along_x, along_z = (
            near * focus[axis] + np.linspace(-half, half, _SPECTRUM_POINTS) for axis in (0, 2)
        )
        powers = _spectrum(
            self._task.rigs, view.lags, rig.phase_step * along_x, rig.phase_step * along_z
        )
        scores = self._task.spectrum_z_scores(powers, rig.snapshots)
        extent = (along_x[0], along_x[-1], along_z[0], along_z[-1])
        lowest = max(scores.min(), min(_NOISE_SCORE, scores.max() / 2))
        highest = scores.max() + 0.3 * abs(scores.max() - lowest)
        self._spectrum.set(data=scores, extent=extent, clim=(lowest, highest))
        self._spectrum_axes.set(xlim=extent[:2], ylim=extent[2:])
        self._spectrum_axes.set_title(
            "spectrum near the estimate" if near else "spectrum", fontsize=8
        )
        for line, rows in (
            (self._local_uav, annotations.uavs),
            (self._local_estimate, annotations.estimates),
            (self._local_jammer, _jammer_rows(annotations)[:1]),
        ):
            x, y, z = to_local(view.alpha, view.beta, rows.T)
            line.set_data(x[y > 0], z[y > 0])

    def _draw_errors(self, views: Sequence[View], annotations: Sequence[Annotations]) -> None:
        times_s = [view.info["elapsed_s"] for view in views]
        errors_deg = [view.info[self._task.scoring.timeline.key] for view in views]
        self._errors.set_data(times_s, errors_deg)
        self._bounds.set_data(times_s, np.array([each.bound_deg for each in annotations], float))
        end_s, min_deg = self._limits or (
            2 * math.ceil(times_s[-1] / 2)
            if self._task.pictures.ends_early
            else self._task.settings.time_limit_s,
            min_error_deg(self._task, views),
        )
        # Room for the legend, over the largest error that there can be.
        top_deg = 1e2 if annotations[-1].bound_deg is None else 1e4
        self._error_axes.set(
            xlim=(0, 1.02 * end_s), ylim=(10 ** np.floor(np.log10(min_deg)), top_deg)
        )
