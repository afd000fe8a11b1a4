"""One frame: the sky, the spectrum near the estimate, and the error and its bound over time."""

import logging
from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from rotdoa_gym.compiled.jit import Array, kernel
from rotdoa_gym.envs.rendering.sky import draw_sky, sky_grid, sky_xy
from rotdoa_gym.envs.rendering.style import Style
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.envs.task import Task
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import normal_of, to_local
from rotdoa_gym.physics.gimbal import probe_poses
from rotdoa_gym.sensing.spectrum import spectrum_terms

_INCHES, _DPI = (4.8, 4.8), 100
_SKY_POINTS, _SPECTRUM_POINTS = 120, 41
_LOBE_DB = 20
_UAV = Style(color="#D55E00", marker="o", markersize=6, markeredgecolor="white", linestyle="")
_ESTIMATE = Style(color="black", marker="+", markersize=11, linestyle="")


@kernel
def _gains(rigs: Array, directions: Array) -> Array:
    gains = np.zeros(len(directions))
    for index, (x, y, z) in enumerate(directions):
        gains[index] = np.nan if np.isnan(x) else gain(rigs[0].element, (x, y, z))
    return gains


@kernel
def _spectrum(lags: Array, along_x: Array, along_z: Array) -> Array:
    powers = np.zeros((len(along_z), len(along_x)))
    for row, z in enumerate(along_z):
        for column, x in enumerate(along_x):
            powers[row, column] = spectrum_terms(lags, x, z)[0]
    return powers


class Frame:
    """`limits` fixes the error panel's last time and least error, for a common scale."""

    def __init__(
        self,
        task: Task,
        in_window: bool = False,
        heading: str = "",
        limits: tuple[float, float] | None = None,
    ):
        self._rigs, self._limits, self._task = task.rigs, limits, task
        self._grid = sky_grid(_SKY_POINTS)
        self._figure = _window() if in_window else FigureCanvasAgg(Figure(_INCHES, _DPI)).figure
        self._figure.text(0.5, 0.965, heading, ha="center", va="center", fontsize=12, weight="bold")
        self._status = self._figure.text(0.5, 0.915, "", ha="center", va="center", fontsize=8.5)
        self._build_sky(self._figure.add_axes((0.01, 0.4, 0.52, 0.49)))
        self._build_spectrum(self._figure.add_axes((0.66, 0.51, 0.31, 0.31)))
        self._build_errors(self._figure.add_axes((0.13, 0.085, 0.84, 0.255)))

    def _build_sky(self, axes: Axes) -> None:
        blank = np.zeros((_SKY_POINTS, _SKY_POINTS))
        self._lobe = axes.imshow(
            blank, "Blues", origin="lower", extent=(-90, 90, -90, 90), interpolation="bilinear"
        )
        self._lobe.set_clim(-_LOBE_DB, _LOBE_DB / 2)
        draw_sky(axes)
        probes = sky_xy(normal_of(*probe_poses(self._task.settings.probes_per_axis).T))
        axes.plot(*probes, "s", color="0.45", fillstyle="none", markersize=4, label="probes")
        (self._trail,) = axes.plot([], [], color=_UAV["color"], linewidth=1.2)
        (self._normal,) = axes.plot(
            [], [], "D", color="#003a70", markersize=4, label="boresight, lobe"
        )
        (self._uav,) = axes.plot([], [], label="UAV", **_UAV)
        (self._estimate,) = axes.plot([], [], label="estimate", **_ESTIMATE)
        self._figure.legend(
            loc="center", bbox_to_anchor=(0.5, 0.378), ncols=4, frameon=False, fontsize=7.5
        )

    def _build_spectrum(self, axes: Axes) -> None:
        self._spectrum_axes = axes
        self._spectrum = axes.imshow(
            [[0]], origin="lower", cmap="Greens", aspect="auto", interpolation="bilinear"
        )
        (self._local_uav,) = axes.plot([], [], **_UAV)
        (self._local_estimate,) = axes.plot([], [], **_ESTIMATE)
        axes.tick_params(labelsize=7, pad=1)
        axes.set_xlabel("$u_x$", fontsize=8, labelpad=0)
        axes.set_ylabel("$u_z$", fontsize=8, labelpad=0)

    def _build_errors(self, axes: Axes) -> None:
        self._error_axes = axes
        (self._errors,) = axes.plot(
            [], [], color=_UAV["color"], drawstyle="steps-post", label="error"
        )
        (self._bounds,) = axes.plot(
            [], [], "k--", linewidth=0.9, drawstyle="steps-post", label="bound here"
        )
        axes.set_yscale("log")
        axes.minorticks_off()
        axes.tick_params(labelsize=7)
        axes.set_xlabel("time (s)", fontsize=8, labelpad=1)
        axes.set_ylabel("angle (°)", fontsize=8, labelpad=1)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper right", fontsize=7, ncols=2)

    def draw(self, views: Sequence[View]) -> Array:
        """The RGB pixels for an episode so far."""
        view, info = views[-1], views[-1].info
        blocked = "   link blocked" if info["blocked"] else ""
        error = f"error {info['error_deg']:.2g}°" if info["estimate"].any() else "no estimate"
        self._status.set_text(
            f"{info['elapsed_s']:.2f} s   {error}   SNR {info['snr_db']:.0f} dB{blocked}"
        )
        self._draw_sky(views)
        self._draw_spectrum(view)
        self._draw_errors(views)
        self._figure.canvas.draw()
        return np.asarray(cast(FigureCanvasAgg, self._figure.canvas).buffer_rgba())[..., :3].copy()

    def _draw_sky(self, views: Sequence[View]) -> None:
        view, estimate = views[-1], views[-1].info["estimate"]
        local = np.stack(list(to_local(view.alpha, view.beta, self._grid)), -1).reshape(-1, 3)
        relative = _gains(self._rigs, local).reshape(_SKY_POINTS, -1) / self._rigs[0].boresight_gain
        self._lobe.set_data(10 * np.log10(np.maximum(relative, 1e-9)))
        self._trail.set_data(sky_xy(np.transpose([each.info["direction"] for each in views])))
        self._normal.set_data(np.c_[list(sky_xy(normal_of(view.alpha, view.beta)))])
        self._uav.set_data(sky_xy(view.info["direction"][:, None]))
        self._estimate.set_data(sky_xy(estimate[:, None]) if estimate.any() else ([], []))

    def _draw_spectrum(self, view: View) -> None:
        """Two beamwidths each way from the estimate, or with none, all that the array sees."""
        rig = self._rigs[0]
        uav, estimate = (
            to_local(view.alpha, view.beta, view.info[key]) for key in ("direction", "estimate")
        )
        near = estimate[1] > 0
        half = min(4 * np.pi / rig.phase_step / min(rig.columns, rig.rows), 1) if near else 1
        along_x, along_z = (
            near * estimate[axis] + np.linspace(-half, half, _SPECTRUM_POINTS) for axis in (0, 2)
        )
        powers = _spectrum(view.lags, rig.phase_step * along_x, rig.phase_step * along_z)
        extent = (along_x[0], along_x[-1], along_z[0], along_z[-1])
        self._spectrum.set(
            data=powers, extent=extent, clim=(powers.min(), powers.max() + 0.3 * np.ptp(powers))
        )
        self._spectrum_axes.set(xlim=extent[:2], ylim=extent[2:])
        self._spectrum_axes.set_title(
            "spectrum near the estimate" if near else "spectrum", fontsize=8
        )
        for marker, local in ((self._local_uav, uav), (self._local_estimate, estimate)):
            marker.set_data(([local[0]], [local[2]]) if local[1] > 0 else ([], []))

    def _draw_errors(self, views: Sequence[View]) -> None:
        keys = ("elapsed_s", "error_deg", "crlb_deg")
        times_s, errors_deg, bounds_deg = np.array(
            [[view.info[key] for key in keys] for view in views]
        ).T
        self._errors.set_data(times_s, errors_deg)
        self._bounds.set_data(times_s, bounds_deg)
        end_s = self._task.time_axis_s(times_s[-1])
        end_s, least_deg = self._limits or (end_s, min(errors_deg.min(), bounds_deg.min(), 0.1))
        self._error_axes.set(
            xlim=(0, 1.02 * end_s), ylim=(10 ** np.floor(np.log10(least_deg + 1e-12)), 1e4)
        )

    def show(self, pause_s: float) -> None:
        if self._figure.canvas.required_interactive_framework:
            self._figure.show()
            self._figure.canvas.start_event_loop(pause_s)

    def close(self) -> None:
        if self._figure.canvas.manager is not None:
            from matplotlib import pyplot

            pyplot.close(self._figure)


def _window() -> Figure:
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=_INCHES, dpi=_DPI)
    if not figure.canvas.required_interactive_framework:
        logging.getLogger("rotdoa_gym").warning(
            "No window can be opened here. Use render_mode='rgb_array'."
        )
    return figure
