"""The sky as a map: the zenith in the middle, north up, and the horizon at a radius of 90."""

from typing import TYPE_CHECKING

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.physics.geometry import Vector

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EDGE_DEG = 112.0


def sky_xy(u: Vector) -> tuple[Array, Array]:
    """Project directions onto the map. It is azimuthal equidistant, in degrees."""
    from_zenith_deg = np.minimum(np.degrees(np.arctan2(np.hypot(u[0], u[1]), u[2])), 100)
    bearing = np.arctan2(u[0], u[1])
    return from_zenith_deg * np.sin(bearing), from_zenith_deg * np.cos(bearing)


def sky_grid(points: int) -> Vector:
    """The direction at each pixel of the map. It is NaN below the horizon."""
    x, y = np.meshgrid(*2 * [np.linspace(-90, 90, points)])
    radius_deg, bearing = np.hypot(x, y), np.arctan2(x, y)
    from_zenith = np.radians(np.where(radius_deg <= 90, radius_deg, np.nan))
    return (
        np.sin(from_zenith) * np.sin(bearing),
        np.sin(from_zenith) * np.cos(bearing),
        np.cos(from_zenith),
    )


def draw_sky(axes: "Axes") -> None:
    turn = np.linspace(0, 2 * np.pi, 121)
    for radius_deg, shade in ((30, "0.85"), (60, "0.85"), (90, "0.4")):
        axes.plot(radius_deg * np.sin(turn), radius_deg * np.cos(turn), color=shade, linewidth=0.7)
    for letter, x, y in (("N", 0, 1), ("E", 1, 0), ("S", 0, -1), ("W", -1, 0)):
        axes.text(103 * x, 103 * y, letter, ha="center", va="center", fontsize=7, color="0.3")
    axes.set(xlim=(-EDGE_DEG, EDGE_DEG), ylim=(-EDGE_DEG, EDGE_DEG), aspect="equal")
    axes.set_axis_off()
