"""The arguments of a fix."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from rotdoa_gym.checks import choice, function_or_name, integer, interval, number, optional
from rotdoa_gym.envs.settings import Reward, Settings, argument
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.readers.site import OneSite, check_site, load_site
from rotdoa_gym.tasks.fix.state import FixScene

Estimator = Callable[..., ArrayLike]
DRIFT_LIMITS_DEG_S = (0, 60)
SUBSPACE_ESTIMATORS = ("root-music", "music")


def _number_or_range(name: str, value: object, *limits: float) -> float | tuple[float, float]:
    low, high = interval(name, value, *limits)
    return low if low == high else (low, high)


def check_drift(name: str, value: object, least: float, most: float) -> float | tuple[float, float]:
    low, high = interval(name, value, -math.inf, math.inf)
    if low < 0:
        raise InputError(
            f"{name} is a speed from {least:g} to {most:g}, and cannot be {low:g}. "
            "The UAV sets off to either side by itself."
        )
    if low == 0 < high:
        raise InputError(
            f"{name} is drawn log-uniformly from a range, which so cannot start at 0. "
            f"Write ({high / 1000:g}, {high:g}), or 0 alone for a UAV that stands still."
        )
    return _number_or_range(name, value, least, most)


@dataclass(frozen=True, kw_only=True)
class FixSettings(Settings):
    """The arguments of `RotDOA-v0` and `RotDOA-Weak-v0`.

    Args:
        theta_deg: The UAV's angle from north (+y), as a number or a range. None is any.
        phi_deg: The UAV's angle about the y axis, from east towards up. None is any in the sky.
        drift_deg_s: The UAV's angular speed across the sky, in free space: a number, or a range to
            draw log-uniformly from.
        site: A table of ray-traced links, of which each episode draws one: "munich", "etoile",
            "florence", the path of an .npz file, a mapping with its arrays, or a list of those.
            The arrays are `position_m` (n, 3), `directions` (n, P, 3) and complex `gains` (n, P).
            None is free space.
        estimator: "root-music", or "music", which is the default with `positions`. Or a function
            from n sample covariances, (n, L, L), and their counts of snapshots, (n,), to direction
            cosines u_x and u_z, (n, 2). If it has a third argument, that gets the array's `shape`,
            `spacing` and `positions`.
        reward: "crlb" for accuracy against the truth, "spectrum" for the receiver's own estimate
            of that, "throughput" for the link's rate times the share of the time that is left, or
            a function of the infos before and after a step.
        settle_s: The time added to every turn.
        root_music_s: The time that one run of the estimator takes.
        time_cost_per_s: The reward lost for each second. With "throughput" it defaults to 0.
        search: The axes of the four moves: "cosines" for u_x and u_z, or "polar" for θ and φ.
        step_decay: The paper's γ, by which each refinement scales the search's step.
        max_step_deg: The paper's Δmax, the search's largest step.
        max_refinement: The paper's r_max, the most times that the step is refined.
        tolerance_deg: The paper's ε, the step at which its baselines stop.
        max_iterations: The paper's I_max, the most iterations that its baselines take.
    """

    scene_type = FixScene
    has_one_still_wave: ClassVar[bool] = True  # The receiver assumes so.

    theta_deg: float | tuple[float, float] | None = argument(
        None, optional(_number_or_range), 0, 180
    )
    phi_deg: float | None = argument(None, optional(number), -360, 360)
    drift_deg_s: float | tuple[float, float] = argument(0.0, check_drift, *DRIFT_LIMITS_DEG_S)
    site: OneSite | tuple[OneSite, ...] | None = argument(None, optional(check_site))
    estimator: str | Estimator = argument("root-music", function_or_name, SUBSPACE_ESTIMATORS)
    reward: Reward = argument("crlb", function_or_name, ("crlb", "spectrum", "throughput"))
    settle_s: float = argument(0.02, number, 0, 100)
    root_music_s: float = argument(0.01, number, 1e-5, 100)
    time_cost_per_s: float = argument(1 / 3, number, 0, 1000)
    search: str = argument("cosines", choice, ("cosines", "polar"))
    step_decay: float = argument(0.5, number, 0.01, 0.99)
    max_step_deg: float = argument(1.0, number, 1e-6, 30)
    max_refinement: int = argument(2, integer, 0, 30)
    tolerance_deg: float = argument(1e-5, number, 0, 90)
    max_iterations: int = argument(30, integer, 1, 10_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.positions and self.estimator == "root-music":
            raise InputError(
                'estimator="root-music" needs an even grid, given as array_shape. With positions, '
                'use "music".'
            )

    @classmethod
    def implied_by(cls, arguments: Mapping[str, object]) -> dict[str, object]:
        implied = super().implied_by(arguments)
        if arguments.get("positions") is not None and cls.estimator == "root-music":
            implied["estimator"] = "music"
        if cls.checked("reward", arguments.get("reward", cls.reward)) == "throughput":
            implied["time_cost_per_s"] = 0.0  # That reward counts the time by itself.
        return implied

    @property
    def uses_papers_receiver(self) -> bool:
        return self.estimator in SUBSPACE_ESTIMATORS

    @property
    def fuses_poses(self) -> bool:
        """Whether the receiver's estimate draws on the dwells of several poses."""
        return False

    @property
    def has_closed_form(self) -> bool:
        """Whether the oracle has one. That is for the accuracy on a UAV that stands still."""
        return self.has_one_still_wave and not self.drift_deg_s and self.reward != "throughput"

    def turn_over_s(self, rig: Rig) -> float:
        """The time that it takes to turn the array over, if an exact fix needs that."""
        return 0.0

    @property
    def sites(self) -> tuple[OneSite, ...]:
        if self.site is None:
            return ()
        return self.site if isinstance(self.site, tuple) else (self.site,)

    @property
    def set_by_inputs(self) -> tuple[str, ...]:
        return ("theta_deg", "phi_deg") if self.sites else ()

    @property
    def drift_range_deg_s(self) -> tuple[float, float]:
        drift = self.drift_deg_s
        return drift if isinstance(drift, tuple) else (drift, drift)

    def motion_settings(self) -> dict[str, tuple[float, float]]:
        own = {"drift_deg_s": self.drift_range_deg_s} if self.drift_deg_s else {}
        return super().motion_settings() | own

    def digests(self) -> dict[str, str]:
        digests = super().digests()
        for index, site in enumerate(self.sites):
            unnamed = f"site {index}" if index else "site"
            digests[site if isinstance(site, str) else unnamed] = load_site(site).digest
        return digests

    def station_settings(self) -> dict[str, float]:
        own = {"settle_s": self.settle_s, "time_cost_per_s": self.time_cost_per_s}
        return super().station_settings() | own
