"""The arguments of tracking."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

from rotdoa_gym.checks import interval, number, optional, path
from rotdoa_gym.envs.settings import SNR_LIMITS_DB, Reward, Settings, argument, function_or_name
from rotdoa_gym.files import file_digest
from rotdoa_gym.readers.columns import check_columns
from rotdoa_gym.readers.flight import Flight, flight_from_arrays
from rotdoa_gym.readers.flight_log import read_flight
from rotdoa_gym.readers.geodesy import check_station


def check_flight(name: str, value: object) -> str | Flight:
    if isinstance(value, str | os.PathLike):
        if str(value).startswith("<"):
            raise ValueError(f"{name}={value} is only a record of arrays. Pass the arrays again.")
        return path(name, value)
    return value if isinstance(value, Flight) else flight_from_arrays(name, value)


@dataclass(frozen=True, kw_only=True)
class TrackSettings(Settings):
    """The arguments of `RotDOA-Track-v0`. Here `snr_db` is the SNR at a range of 100 m."""

    scene_options = ("snr_db", "start_s")

    snr_db: tuple[float, float] = argument((-15.0, -5.0), interval, *SNR_LIMITS_DB)
    time_limit_s: float = argument(30.0, number, 0.001, 1e5)
    reward: Reward = argument("crlb", function_or_name, ("crlb",))
    clear_s: float = argument(8.0, number, 0.001, 1e9)
    blocked_s: float = argument(1.5, number, 0, 1e9)
    blockage_db: float = argument(30.0, number, 0, 200)
    flight: str | Flight | None = argument(None, optional(check_flight))
    station: tuple[float, float, float] | None = argument(None, optional(check_station))
    flight_columns: dict[str, str] | None = argument(None, optional(check_columns))
    start_s: float | None = argument(None, optional(number), 0, 1e9)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("station", "flight_columns", "start_s"):
            if self.flight is None and getattr(self, name) is not None:
                raise ValueError(f"{name} belongs to a flight log. Give flight=PATH too.")
        if isinstance(self.flight, Flight) and self.flight_columns:
            raise ValueError("flight_columns is for a file, and this flight is arrays.")

    def digests(self) -> dict[str, str]:
        if isinstance(self.flight, str):
            return super().digests() | {self.flight: file_digest(Path(self.flight))}
        return super().digests() | ({"flight": self.flight.digest} if self.flight else {})

    def read_flight(self) -> Flight | None:
        """The recorded flight, with a warning of anything doubtful about it."""
        flight = self.flight
        if isinstance(flight, str):
            flight = read_flight(Path(flight), self.station, self.flight_columns)
        elif flight and self.station:
            warnings.warn(
                "station is not used: position_m is already from the array.", stacklevel=2
            )
        for caution in flight.cautions if flight else ():
            warnings.warn(caution, stacklevel=2)
        return flight
