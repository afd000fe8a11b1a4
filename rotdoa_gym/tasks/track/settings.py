"""The arguments of tracking."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from rotdoa_gym.checks import function_or_name, interval, number, optional, path
from rotdoa_gym.envs.settings import SNR_LIMITS_DB, Reward, Settings, argument
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import file_digest
from rotdoa_gym.readers.columns import check_columns
from rotdoa_gym.readers.flight import Flight, flight_from_arrays
from rotdoa_gym.readers.flight_log import read_flight
from rotdoa_gym.readers.geodesy import check_station
from rotdoa_gym.tasks.track.state import FlyingScene


def check_flight(name: str, value: object) -> str | Flight:
    if isinstance(value, str | os.PathLike):
        if str(value).startswith("<"):
            raise InputError(f"{name}={value} is only a record of arrays. Pass the arrays again.")
        return path(name, value)
    return value if isinstance(value, Flight) else flight_from_arrays(name, value)


@dataclass(frozen=True, kw_only=True)
class FlyingSettings(Settings, ABC):
    """The arguments of the tasks in which UAVs fly.

    Args:
        snr_db: A UAV's SNR at an isotropic element from 100 m: a number, or a range to draw from.
        reward: "crlb" for accuracy against the truth, or a function of the infos before and after
            a step.
        clear_s: The mean time for which a link stays clear.
        blocked_s: The mean time for which a link stays blocked. With 0 it never is.
        blockage_db: The loss of a blocked link.
        station: The array's (latitude, longitude, height_m) on WGS 84, for a log of such positions.
        flight_columns: A log's columns, where their titles do not say, as in
            {"time": 1, "height": "baro (ft)"}.
        start_s: Where an episode starts, after a log's first fix. None is anywhere.
    """

    refusals: ClassVar[Mapping[str, str]] = {
        "site": "A site's UAVs stand still, and here they fly. Use RotDOA-City-v0."
    }

    snr_db: tuple[float, float] = argument((-15.0, -5.0), interval, *SNR_LIMITS_DB)
    time_limit_s: float = argument(30.0, number, 0.001, 1e5)
    reward: Reward = argument("crlb", function_or_name, ("crlb",))
    clear_s: float = argument(8.0, number, 0.001, 1e9)
    blocked_s: float = argument(1.5, number, 0, 1e9)
    blockage_db: float = argument(30.0, number, 0, 200)
    station: tuple[float, float, float] | None = argument(None, optional(check_station))
    flight_columns: dict[str, str] | None = argument(None, optional(check_columns))
    start_s: float | None = argument(None, optional(number), 0, 1e9)

    @property
    @abstractmethod
    def logs(self) -> tuple[str | Flight, ...]:
        """The recorded flights that `flight` names or holds."""

    @property
    def step_s(self) -> float:
        """How long an action is held."""
        return self.dwell_s

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("station", "flight_columns", "start_s"):
            if not self.logs and getattr(self, name) is not None:
                raise InputError(f"{name} belongs to a flight log. Give flight=PATH too.")
        if self.flight_columns and not self._files():
            raise InputError("flight_columns is for a file, and this flight is arrays.")

    def _files(self) -> list[str]:
        return [log for log in self.logs if isinstance(log, str)]

    def digests(self) -> dict[str, str]:
        arrays = "".join(log.digest for log in self.logs if isinstance(log, Flight))
        files = {name: file_digest(Path(name)) for name in self._files()}
        return super().digests() | files | ({"flight": arrays} if arrays else {})

    def read_flights(self) -> list[Flight]:
        """Read the recorded flights, and warn of anything doubtful in them."""
        if self.station and not self._files():
            warnings.warn(
                "station is not used: position_m is already from the array.", stacklevel=2
            )
        flights = [
            read_flight(Path(log), self.station, self.flight_columns)
            if isinstance(log, str)
            else log
            for log in self.logs
        ]
        for flight in flights:
            for caution in flight.cautions:
                warnings.warn(caution, stacklevel=2)
        return flights


@dataclass(frozen=True, kw_only=True)
class TrackSettings(FlyingSettings):
    """The arguments of `RotDOA-Track-v0`.

    Args:
        flight: A recorded flight, in place of random ones: the path of a CSV or GPX log, or
            (time_s, position_m) of shapes (n,) and (n, 3), east, north and up from the array.
    """

    scene_type = FlyingScene

    flight: str | Flight | None = argument(None, optional(check_flight))

    @property
    def logs(self) -> tuple[str | Flight, ...]:
        return () if self.flight is None else (self.flight,)
