"""The arguments of a fix in a city."""

from dataclasses import dataclass

from rotdoa_gym.checks import function_or_name, integer, optional
from rotdoa_gym.envs.settings import argument
from rotdoa_gym.readers.site import CITIES, OneSite, check_site
from rotdoa_gym.sensing.wave_model import MAX_WAVES
from rotdoa_gym.tasks.fix.settings import Estimator, FixSettings


@dataclass(frozen=True, kw_only=True)
class CitySettings(FixSettings):
    """The arguments of `RotDOA-City-v0`.

    Args:
        waves: The most plane waves that the receiver fits. It fits no more than a third as many as
            there are elements.
        estimator: "wave-fit" for the direct one of the fitted waves, "root-music" for the paper's
            receiver, or a function as on `RotDOA-v0`: from sample covariances, (n, L, L), and their
            counts of snapshots, (n,), to direction cosines u_x and u_z, (n, 2).
    """

    has_one_still_wave = False

    reads_covariance = True
    needs_grid = "its fit of several waves goes by the rows and columns of a grid"

    site: OneSite | tuple[OneSite, ...] | None = argument(CITIES, optional(check_site))
    waves: int = argument(8, integer, 1, MAX_WAVES)
    estimator: str | Estimator = argument("wave-fit", function_or_name, ("wave-fit", "root-music"))
