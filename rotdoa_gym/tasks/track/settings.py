"""The arguments of tracking."""

from dataclasses import dataclass

from rotdoa_gym.checks import interval, number, optional, path
from rotdoa_gym.envs.settings import SNR_LIMITS_DB, Reward, Settings, argument, check_reward
from rotdoa_gym.readers.columns import check_columns
from rotdoa_gym.readers.geodesy import check_station


@dataclass(frozen=True, kw_only=True)
class TrackSettings(Settings):
    """The arguments of `RotDOA-Track-v0`. Here `snr_db` is the SNR at a range of 100 m."""

    scene_options = ("snr_db", "start_s")

    snr_db: tuple[float, float] = argument((-15.0, -5.0), interval, *SNR_LIMITS_DB)
    time_limit_s: float = argument(30.0, number, 0.001, 1e5)
    reward: Reward = argument("crlb", check_reward, ("crlb",))
    clear_s: float = argument(8.0, number, 0.001, 1e9)
    blocked_s: float = argument(1.5, number, 0, 1e9)
    blockage_db: float = argument(30.0, number, 0, 200)
    flight: str | None = argument(None, optional(path))
    station: tuple[float, float, float] | None = argument(None, optional(check_station))
    flight_columns: dict[str, str] | None = argument(None, optional(check_columns))
    start_s: float | None = argument(None, optional(number), 0, 1e9)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("station", "flight_columns", "start_s"):
            if self.flight is None and getattr(self, name) is not None:
                raise ValueError(f"{name} belongs to a flight log. Give flight=PATH too.")

    def files(self) -> list[str]:
        return super().files() + ([] if self.flight is None else [self.flight])
