"""The arguments of several UAVs and a jammer."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

from rotdoa_gym.checks import choice, function_or_name, integer, interval, number, optional
from rotdoa_gym.envs.settings import OBSERVATIONS, Reward, argument
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.readers.flight import Flight
from rotdoa_gym.tasks.multi.state import MAX_UAVS, SOURCES, MultiScene
from rotdoa_gym.tasks.multi.user_tracker import Tracker
from rotdoa_gym.tasks.track.settings import FlyingSettings, check_flight

_DEFAULT_UAVS = (2, 6)


def _check_uavs(name: str, value: object) -> tuple[int, int]:
    low, high = (integer(name, end, 0, MAX_UAVS) for end in interval(name, value, 0, MAX_UAVS))
    return low, high


def _logs_in(value: object) -> Sequence[object]:
    """Split `flight` into its logs. A pair that begins with numbers is a single log's arrays."""
    if not isinstance(value, list | tuple):
        return [value]
    first = value[0] if len(value) == 2 and isinstance(value[0], Iterable) else ()
    return [value] if isinstance(next(iter(first), None), Real) else value


def _check_flights(name: str, value: object) -> tuple[str | Flight, ...]:
    if isinstance(value, str) and "," in value and not os.path.exists(value):  # A command line's
        value = [each.strip(" '\"") for each in value.strip("()[]").split(",") if each.strip()]
    logs = _logs_in(value)
    if not 1 <= len(logs) <= MAX_UAVS:
        raise InputError(f"{name} must have 1 to {MAX_UAVS} logs, one a UAV, not {len(logs)}.")
    return tuple(check_flight(f"{name}[{index}]", log) for index, log in enumerate(logs))


def _check_observation(name: str, value: object) -> str:
    return choice(name, value, (*OBSERVATIONS, "detections"))


def _check_tracker(name: str, value: object) -> object:
    if callable(value) or (isinstance(value, str) and ":" in value):
        return function_or_name(name, value, ())
    raise InputTypeError(
        f"{name} must be a class or a function that makes a tracker, since each episode has a new "
        f"one, not this {type(value).__name__}."
    )


@dataclass(frozen=True, kw_only=True)
class MultiSettings(FlyingSettings):
    """The arguments of `RotDOA-Multi-v0`.

    Args:
        flight: Recorded flights in place of random ones, as a list with one for each UAV. Each is
            a log's path, or (time_s, position_m) of shapes (n,) and (n, 3).
        uavs: The count of UAVs, from 0 to 8: a number, or a range to draw from.
        jammer_db: The jammer's SNR at an isotropic element: a number, a range, or None for none.
            The receiver expects this range, whatever `reset`'s options say.
        dynamic_range_db: How far under the received power the front end's own noise lies. None is
            a perfect front end.
        dwells_per_step: For how many dwells an action is held.
        stay_s: A UAV's mean stay, after which it is gone. New ones arrive at random, at a rate that
            keeps the mean count at `uavs`. With None, all stay.
        reward: "crlb" for accuracy against the bound, "gospa" for 1 less GOSPA over what it would
            be with no tracks, or a function of the infos before and after a step.
        observation: "features", "spectrum", "covariance" or "settings", as on every id; or
            "detections" for a vector of the latest detections, with no tracks and no memory.
        tracker: A class or function that makes one episode's tracker, in place of the built-in one.
            After each dwell, its `update(scan)` returns a mapping for n ≤ 10 tracks: `numbers`
            (n,), `directions` (n, 3), `errors_deg` (n,) and, if it likes, `rates_deg_s` (n,). The
            `scan` has the dwell's detections, as `directions`, `errors_deg`, `snr_db` and
            `margins`, and `elapsed_s`, `alpha_deg`, `beta_deg`, `floor_db` and `gain_dbi()`.
    """

    scene_type = MultiScene
    reads_covariance = True
    needs_grid = "it tells one UAV from the sidelobes of another by those of a grid"

    flight: tuple[str | Flight, ...] | None = argument(None, optional(_check_flights))
    uavs: tuple[int, int] = argument(_DEFAULT_UAVS, _check_uavs)
    jammer_db: tuple[float, float] | None = argument((30.0, 50.0), optional(interval), 0, 80)
    dynamic_range_db: float | None = argument(40.0, optional(number), 0, 300)
    dwells_per_step: int = argument(3, integer, 1, 100)
    stay_s: float | None = argument(None, optional(number), 0.1, 1e9)
    reward: Reward = argument("crlb", function_or_name, ("crlb", "gospa"))
    observation: str = argument("features", _check_observation)
    tracker: Callable[[], Tracker] | None = argument(None, optional(_check_tracker))

    @property
    def logs(self) -> tuple[str | Flight, ...]:
        return self.flight or ()

    @property
    def step_s(self) -> float:
        return self.dwell_s * self.dwells_per_step

    @property
    def hides_features(self) -> bool:
        return self.observation == "detections"

    def station_settings(self) -> dict[str, float]:
        return super().station_settings() | {"step_s": self.step_s}

    @property
    def distortion_ratio(self) -> float:
        """The power that the front end adds to its noise, over an element's mean signal power."""
        return 0.0 if self.dynamic_range_db is None else 10 ** (-self.dynamic_range_db / 10)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.logs and self.uavs == _DEFAULT_UAVS:
            object.__setattr__(self, "uavs", (len(self.logs),) * 2)
        if self.logs and self.stay_s:
            raise InputError("stay_s is for random flights. A log's UAV stays for the whole log.")
        elements = self.array.elements
        if elements <= SOURCES:
            raise InputError(
                f"array_shape={self.array_shape} has {elements} elements. The receiver needs at "
                f"least {SOURCES + 1}, to tell {MAX_UAVS} UAVs and a jammer from the noise."
            )
        if self.snapshots < 2 * elements:
            raise InputError(
                f"snapshots={self.snapshots} is too few. The receiver inverts the covariance, and "
                f"needs at least {2 * elements}, twice the elements of array_shape."
            )
