"""The arguments of a fix on a UAV that moves."""

from dataclasses import dataclass

from rotdoa_gym.checks import function_or_name
from rotdoa_gym.envs.settings import argument
from rotdoa_gym.tasks.fix.settings import (
    DRIFT_LIMITS_DEG_S,
    SUBSPACE_ESTIMATORS,
    Estimator,
    FixSettings,
    check_drift,
)


@dataclass(frozen=True, kw_only=True)
class MovingSettings(FixSettings):
    """The arguments of `RotDOA-Moving-v0`.

    Args:
        estimator: "motion-fit" for the filters' direction, "root-music" or "music" for the paper's
            receiver, or a function as on `RotDOA-v0`: from sample covariances, (n, L, L), and their
            counts of snapshots, (n,), to direction cosines u_x and u_z, (n, 2).
    """

    has_one_still_wave = False

    drift_deg_s: float | tuple[float, float] = argument(
        (0.03, 3.0), check_drift, *DRIFT_LIMITS_DEG_S
    )
    estimator: str | Estimator = argument(
        "motion-fit", function_or_name, ("motion-fit", *SUBSPACE_ESTIMATORS)
    )

    @property
    def fuses_poses(self) -> bool:
        return self.estimator == "motion-fit"
