"""A figure whose frames become pixels, or show in a window. It imports Matplotlib when made."""

import logging
import warnings
from typing import TYPE_CHECKING, cast

import numpy as np

from rotdoa_gym.aliases import Array

if TYPE_CHECKING:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

RENDER_FPS = 10


class Canvas:
    def __init__(self, inches: tuple[float, float], dpi: int, in_window: bool):
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        if not in_window:
            self.figure = FigureCanvasAgg(Figure(inches, dpi)).figure
            return
        from matplotlib import pyplot

        self.figure = pyplot.figure(figsize=inches, dpi=dpi)
        if not self.figure.canvas.required_interactive_framework:
            logging.getLogger("rotdoa_gym").warning(
                "No window can be opened here. Use render_mode='rgb_array'."
            )

    def pixels(self) -> Array:
        """Draw the figure, and copy its RGB pixels."""
        self.figure.canvas.draw()
        return np.asarray(cast("FigureCanvasAgg", self.figure.canvas).buffer_rgba())[..., :3].copy()

    def show(self) -> None:
        if self.figure.canvas.required_interactive_framework:
            self.figure.show()
            self.figure.canvas.start_event_loop(1 / RENDER_FPS)

    def close(self) -> None:
        if self.figure.canvas.manager is not None:
            from matplotlib import pyplot

            pyplot.close(self.figure)


def warn_of_no_mode() -> None:
    """It is no error, since some trainers render at every step unless they are told not to."""
    warnings.warn("To render, give the environment a render_mode.", stacklevel=3)
