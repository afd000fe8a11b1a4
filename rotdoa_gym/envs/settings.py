"""Every argument of the environments, with its default and its limits."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.checks import integer, interval, name_from, number, optional
from rotdoa_gym.compiling import Array
from rotdoa_gym.physics.elements import element_record, gain, pattern_3gpp
from rotdoa_gym.physics.geodesy import check_station
from rotdoa_gym.physics.readers.columns import check_columns
from rotdoa_gym.physics.readers.msi import read_msi
from rotdoa_gym.physics.rig import RIG, check_shape, check_spacing

MAX_PROBES_PER_AXIS = 16
_SNR_LIMITS_DB = (-80, 60)
_BUILT_IN_ELEMENTS = ("cosine", "3gpp")

Reward = str | Callable[[dict[str, Any], dict[str, Any]], float]


def _argument(default: Any, check: Callable[..., Any], *limits: Any) -> Any:
    return field(
        default=default, metadata={"check": lambda name, value: check(name, value, *limits)}
    )


def _check_reward(name: str, value: Any, known: tuple[str, ...]) -> Any:
    return value if callable(value) else name_from(name, value, known)


def _check_path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be the path of a file, not {value!r}.")
    return os.path.expanduser(value)


def _check_element(name: str, value: Any) -> str:
    text = _check_path(name, value)
    is_name = not Path(text).suffix and not Path(text).is_file()
    return name_from(name, text, _BUILT_IN_ELEMENTS) if is_name else text


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments that every environment takes."""

    # What `reset(options=...)` may fix for one episode.
    scene_options: ClassVar[tuple[str, ...]]

    array_shape: tuple[int, int] = _argument((7, 7), check_shape)
    spacing: float = _argument(0.5, check_spacing)
    element: str = _argument("cosine", _check_element)
    directivity: float = _argument(2.0, number, 0, 50)
    snapshots: int = _argument(512, integer, 1, 1_000_000)
    snapshot_rate_hz: float = _argument(10_000.0, number, 1, 1e10)
    sampler: str = _argument("wishart", name_from, ("wishart", "snapshots"))
    probes_per_axis: int = _argument(3, integer, 1, MAX_PROBES_PER_AXIS)
    slew_rate_deg_s: float = _argument(180.0, number, 0.1, 1e6)
    gain_error_db: float = _argument(0.0, number, 0, 20)
    phase_error_deg: float = _argument(0.0, number, 0, 180)
    pointing_error_deg: float = _argument(0.0, number, 0, 45)
    ground_reflection: float = _argument(0.0, number, 0, 1)
    snr_db: tuple[float, float] = _argument((-15.0, 35.0), interval, *_SNR_LIMITS_DB)
    time_limit_s: float = _argument(15.0, number, 0.001, 1e5)
    reward: Reward = _argument("crlb", _check_reward, ("crlb", "spectrum"))

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, self._checked(each.name, getattr(self, each.name)))
        if self.time_limit_s <= self.dwell_s:
            raise ValueError(
                f"time_limit_s={self.time_limit_s:g} is spent by the first dwell, which takes "
                f"snapshots / snapshot_rate_hz = {self.dwell_s:g} s."
            )

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        known = [each.name for each in fields(cls)]
        for name in arguments:
            if name not in known:
                raise TypeError(f"Unknown argument {name!r}. {checks.suggestion(name, known)}")
        return cls(**arguments)

    def _checked(self, name: str, value: Any) -> Any:
        return self.__dataclass_fields__[name].metadata["check"](name, value)

    @property
    def dwell_s(self) -> float:
        return self.snapshots / self.snapshot_rate_hz

    def scene(self, options: Mapping[str, Any] | None) -> Array:
        """The values of `scene_options` for one episode, flattened. NaN is left to chance."""
        chosen = {name: getattr(self, name) for name in self.scene_options}
        if options is not None and not isinstance(options, Mapping):
            raise TypeError(f"options must be a dict, not {options!r}.")
        for name, value in (options or {}).items():
            if name not in chosen:
                raise ValueError(
                    f"Unknown reset option {name!r}. {checks.suggestion(name, chosen)}"
                )
            chosen[name] = self._checked(name, value)
        low_db, high_db = chosen.pop("snr_db")
        return np.array([low_db, high_db, *chosen.values()], float)

    def rig(self) -> Array:
        """An array of one `RIG` record."""
        rigs = np.zeros(1, RIG)
        rig = rigs[0]
        rig.columns, rig.rows = self.array_shape
        rig.phase_step = 2 * math.pi * self.spacing
        rig.snapshots, rig.dwell_s = self.snapshots, self.dwell_s
        rig.draws_snapshots = self.sampler == "snapshots"
        rig.slew_rate = math.radians(self.slew_rate_deg_s)
        rig.gain_error_db, rig.ground_reflection = self.gain_error_db, self.ground_reflection
        rig.phase_error = math.radians(self.phase_error_deg)
        rig.pointing_error = math.radians(self.pointing_error_deg)
        pattern = None
        if self.element != "cosine":
            pattern = pattern_3gpp() if self.element == "3gpp" else read_msi(Path(self.element))
        rig.element = element_record(self.directivity, pattern)
        rig.boresight_gain = gain(rig.element, (0.0, 1.0, 0.0))
        return rigs


@dataclass(frozen=True, kw_only=True)
class FixSettings(Settings):
    """The arguments of `RotDOA-v0` and `RotDOA-Weak-v0`."""

    scene_options = ("snr_db", "theta_deg", "phi_deg")

    theta_deg: float | None = _argument(None, optional(number), 0, 180)
    phi_deg: float | None = _argument(None, optional(number), -360, 360)
    settle_s: float = _argument(0.02, number, 0, 100)
    root_music_s: float = _argument(0.01, number, 1e-5, 100)
    time_cost_per_s: float = _argument(1 / 3, number, 0, 1000)
    search: str = _argument("cosines", name_from, ("cosines", "polar"))
    step_decay: float = _argument(0.5, number, 0.01, 0.99)
    max_step_deg: float = _argument(1.0, number, 1e-6, 30)
    max_refinement: int = _argument(2, integer, 0, 30)
    tolerance_deg: float = _argument(1e-5, number, 0, 90)
    max_iterations: int = _argument(30, integer, 1, 10_000)


@dataclass(frozen=True, kw_only=True)
class TrackSettings(Settings):
    """The arguments of `RotDOA-Track-v0`. Here `snr_db` is the SNR at a range of 100 m."""

    scene_options = ("snr_db", "start_s")

    snr_db: tuple[float, float] = _argument((-15.0, -5.0), interval, *_SNR_LIMITS_DB)
    time_limit_s: float = _argument(30.0, number, 0.001, 1e5)
    reward: Reward = _argument("crlb", _check_reward, ("crlb",))
    clear_s: float = _argument(8.0, number, 0.001, 1e9)
    blocked_s: float = _argument(1.5, number, 0, 1e9)
    blockage_db: float = _argument(30.0, number, 0, 200)
    flight: str | None = _argument(None, optional(_check_path))
    station: tuple[float, float, float] | None = _argument(None, optional(check_station))
    flight_columns: dict[str, str] | None = _argument(None, optional(check_columns))
    start_s: float | None = _argument(None, optional(number), 0, 1e9)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("station", "flight_columns", "start_s"):
            if self.flight is None and getattr(self, name) is not None:
                raise ValueError(f"{name} belongs to a flight log. Give flight=PATH too.")
