"""The arguments that every environment takes, each with its default and its limits."""

import hashlib
import math
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.checks import Checked, choice, function_or_name, integer, interval, number
from rotdoa_gym.compiled.records import Record, Records, dtype_of, new_record, new_records
from rotdoa_gym.envs import user_functions
from rotdoa_gym.envs.element_argument import (
    BUILT_IN_ELEMENTS,
    GainFunction,
    check_element,
    function_gains_dbi,
    named_pattern,
)
from rotdoa_gym.envs.images import IMAGES
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.sampling import Sampler
from rotdoa_gym.envs.station_settings import element_settings, encoded_settings
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.files import file_digest
from rotdoa_gym.physics.arrays import (
    PlanarArray,
    Positions,
    check_positions,
    check_shape,
    check_spacing,
    warn_of_grating_lobes,
)
from rotdoa_gym.physics.elements import (
    Element,
    Pattern,
    fill_element,
    gain,
    grid_directions,
)
from rotdoa_gym.physics.gimbal import MAX_PROBES_PER_AXIS, check_probes, probe_poses
from rotdoa_gym.physics.large_dwell import fastest_sampler
from rotdoa_gym.physics.rig import SNAPSHOTS, USER_SAMPLER, WISHART, SimulatedFreeRig, SimulatedRig
from rotdoa_gym.readers.docstrings import explained_arguments
from rotdoa_gym.readers.positions import named_positions

SNR_LIMITS_DB = (-80, 60)
OBSERVATIONS = ("features", *IMAGES, "settings")
_SAMPLERS = {"wishart": WISHART, "snapshots": SNAPSHOTS}
# Each of these arguments stands in place of some others, which are then None.
_REPLACED = {"positions": ("array_shape", "spacing"), "probes": ("probes_per_axis",)}
_FLOOR_DBI = -300.0  # For −∞, which cannot be interpolated

Reward = str | Callable[[Info, Info], float]


def argument(default: Checked, check: Callable[..., object], *limits: object) -> Checked:
    """A field whose value goes through `check(name, value, *limits)`."""
    return field(
        default=default,
        metadata={"check": lambda name, value: check(name, value, *limits), "limits": limits},
    )


def _check_positions(name: str, value: object) -> Positions:
    return check_positions(name, named_positions(value))


def _check_accel(name: str, value: object, low: float, high: float) -> float:
    if number(name, value, -math.inf, math.inf) == 0:
        raise InputError(
            f"{name}=0 is a gimbal that can never start to turn. Give {low:g} to {high:g}, "
            "or None for no limit."
        )
    return number(name, value, low, high)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The checked arguments of an environment. Each task's subclass adds its own.

    Args:
        array_shape: (M, N), the elements along x and along z: 2 to 128 each, and 4,096 in all.
        spacing: Between elements, in wavelengths, from 0.05 to 4. Over 0.5 has grating lobes.
        positions: Any other flat array, in place of those two: each element's x and z in
            wavelengths, with shape (L, 2), or a file of those two columns. "ring:16" is a ring with
            neighbours half a wavelength apart, and "ring:16:3" one with a radius of 3. It may have
            3 to 128 elements, and span 32 wavelengths.
        element: The element's pattern: "cosine", "3gpp", the path of an MSI/Planet file, or a
            function from unit vectors in the array's frame, (n, 3), to gains in dBi, (n,).
        directivity: p, in the cosine element's gain 2(2p + 1)·cos^2p θ.
        snapshots: K, the snapshots in one dwell.
        snapshot_rate_hz: Snapshots a second, which sets how long a dwell takes.
        sampler: How a dwell is drawn: "wishart", "snapshots" (slower, with the same law), or a
            function from a `Dwell` to complex snapshots of shape (L, K), in noise of power 1.
        probes_per_axis: Q, where the paper's scan visits Q² orientations.
        probes: Any other scan, in place of that: up to 256 poses (α, β), in degrees. α is the pan,
            anticlockwise from north, and β the tilt, from −20 to 200.
        slew_rate_deg_s: The gimbal's rate, on each axis at once.
        slew_accel_deg_s2: The gimbal's greatest acceleration, on each axis. None is no limit.
        gain_error_db: The standard deviation of each element's gain error.
        phase_error_deg: The standard deviation of each element's phase error.
        pointing_error_deg: The standard deviation of each gimbal axis's offset.
        ground_reflection: The amplitude of the ground's reflection coefficient.
        snr_db: The SNR at an isotropic element: a number, or a range to draw uniformly from.
        time_limit_s: The longest that an episode lasts.
        reward: "crlb" for accuracy against the truth, "spectrum" for the receiver's own estimate
            of that, or a function of the infos before and after a step.
        observation: "features" for a vector. "spectrum" or "covariance" gives a `Dict` of that
            vector and an image, and "settings" one of that vector and the station's settings.
    """

    # A `Range` for each argument that `reset(options=...)` may fix for one episode.
    scene_type: ClassVar[type[Record]]
    # What else may differ between lanes. Nothing is allocated or computed ahead from these.
    lane_options: ClassVar[tuple[str, ...]] = (
        "element",
        "directivity",
        "slew_rate_deg_s",
        "slew_accel_deg_s2",
        "gain_error_db",
        "phase_error_deg",
        "pointing_error_deg",
        "ground_reflection",
    )
    # Whether the receiver needs more of every dwell than its sums by lag.
    reads_covariance: ClassVar[bool] = False
    # Why other tasks' arguments, which a user might well try here, are refused.
    refusals: ClassVar[Mapping[str, str]] = {}
    # Why the receiver needs an even grid, if it does
    needs_grid: ClassVar[str] = ""

    array_shape: tuple[int, int] | None = argument((7, 7), checks.optional(check_shape))
    spacing: float | None = argument(0.5, checks.optional(check_spacing))
    positions: Positions | None = argument(None, checks.optional(_check_positions))
    element: str | GainFunction = argument("cosine", check_element)
    directivity: float = argument(2.0, number, 0, 50)
    snapshots: int = argument(512, integer, 1, 1_000_000)
    snapshot_rate_hz: float = argument(10_000.0, number, 1, 1e10)
    sampler: str | Sampler = argument("wishart", function_or_name, tuple(_SAMPLERS))
    probes_per_axis: int | None = argument(3, checks.optional(integer), 1, MAX_PROBES_PER_AXIS)
    probes: tuple[tuple[float, float], ...] | None = argument(None, checks.optional(check_probes))
    slew_rate_deg_s: float = argument(180.0, number, 0.1, 1e6)
    slew_accel_deg_s2: float | None = argument(None, checks.optional(_check_accel), 0.1, 1e9)
    gain_error_db: float = argument(0.0, number, 0, 20)
    phase_error_deg: float = argument(0.0, number, 0, 180)
    pointing_error_deg: float = argument(0.0, number, 0, 45)
    ground_reflection: float = argument(0.0, number, 0, 1)
    snr_db: tuple[float, float] = argument((-15.0, 35.0), interval, *SNR_LIMITS_DB)
    time_limit_s: float = argument(15.0, number, 0.001, 1e5)
    reward: Reward = argument("crlb", function_or_name, ("crlb", "spectrum"))
    observation: str = argument("features", choice, OBSERVATIONS)

    def __post_init__(self) -> None:
        if self.positions is not None and self.needs_grid:
            raise InputError(f"positions cannot be given on this id, since {self.needs_grid}.")
        for name, replaced in _REPLACED.items():
            for other in replaced:
                if getattr(self, name) is None and getattr(self, other) is None:
                    raise InputTypeError(f"{other} cannot be None, unless {name} are given.")
                if getattr(self, name) is not None and getattr(self, other) is not None:
                    raise InputError(f"{name} stand in place of {other}. Leave one out.")
        for each in fields(self):
            object.__setattr__(self, each.name, self.checked(each.name, getattr(self, each.name)))
        if self.positions:
            warn_of_grating_lobes(self.positions)
        if self.time_limit_s <= self.dwell_s:
            raise InputError(
                f"time_limit_s={self.time_limit_s:g} is spent by the first dwell, which takes "
                f"snapshots / snapshot_rate_hz = {self.dwell_s:g} s."
            )

    @classmethod
    def names(cls) -> list[str]:
        return [each.name for each in fields(cls)]

    @classmethod
    def explanations(cls) -> dict[str, str]:
        """Each argument's meaning, from the nearest class's docstring, with limits and default."""
        meanings = ChainMap(*map(explained_arguments, cls.__mro__))
        explained = {}
        for each in (each for each in fields(cls) if each.name in meanings):
            limits = each.metadata["limits"]
            within = " From {:g} to {:g}.".format(*limits) if len(limits) == 2 else ""
            default = f"{each.default:g}" if isinstance(each.default, float) else repr(each.default)
            explained[each.name] = f"{meanings[each.name]}{within} Default: {default}."
        return explained

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, object]) -> Self:
        checks.known_arguments("The environment", arguments, cls.names(), cls.refusals)
        return cls(**cls.implied_by(arguments) | dict(arguments))  # type: ignore[arg-type]

    def changed(self, arguments: Mapping[str, object]) -> Self:
        """These settings, with some arguments changed."""
        return self.from_arguments(vars(self) | dict(arguments))

    @classmethod
    def implied_by(cls, arguments: Mapping[str, object]) -> dict[str, object]:
        """The defaults that these arguments change."""
        given = [name for name in _REPLACED if arguments.get(name) is not None]
        return {other: None for name in given for other in _REPLACED[name]}

    @classmethod
    def checked(cls, name: str, value: object) -> object:
        """Check a value for the argument of this name, and return it in its standard form."""
        return cls.__dataclass_fields__[name].metadata["check"](name, value)

    @property
    def scene_options(self) -> tuple[str, ...]:
        return dtype_of(self.scene_type).names or ()

    @property
    def dwell_s(self) -> float:
        return self.snapshots / self.snapshot_rate_hz

    @property
    def hides_features(self) -> bool:
        """Whether the observation leaves out the features, which baselines need."""
        return False

    def station_settings(self) -> dict[str, float]:
        """The fields of `observation="settings"`, but for the element's."""
        columns, rows, spacing = self.array.nearest_grid()
        return {
            "slew_rate_deg_s": self.slew_rate_deg_s,
            "columns": columns,
            "rows": rows,
            "spacing": spacing,
            "snapshots": self.snapshots,
            "dwell_s": self.dwell_s,
            "step_s": self.dwell_s,
            "settle_s": 0.0,
            "time_limit_s": self.time_limit_s,
            "time_cost_per_s": 0.0,
        }

    def motion_settings(self) -> dict[str, tuple[float, float]]:
        """The range of each argument that is set, of those for motion. No agent is told these."""
        accel = self.slew_accel_deg_s2
        return {"slew_accel_deg_s2": (accel, accel)} if accel else {}

    def observed_settings(self, element: Element) -> dict[str, float]:
        """All the fields of `observation="settings"`, in physical units."""
        return self.station_settings() | element_settings(element)

    @property
    def array(self) -> PlanarArray:
        return PlanarArray(self.array_shape, self.spacing, self.positions or ())

    @property
    def probe_poses(self) -> Array:
        """The (α, β) of each probe, in radians."""
        if self.probes_per_axis:
            return probe_poses(self.probes_per_axis)
        return np.radians(self.probes or ())

    @property
    def probe_count(self) -> int:
        return self.probes_per_axis**2 if self.probes_per_axis else len(self.probes or ())

    @property
    def set_by_inputs(self) -> tuple[str, ...]:
        """The scene's arguments that cannot be given, since the user's data decide them."""
        return ()

    def as_record(self) -> dict[str, object]:
        """The settings for JSON. A function or a recording stands as text that identifies it."""
        return {name: user_functions.as_record(value) for name, value in vars(self).items()}

    def digests(self) -> dict[str, str]:
        """The SHA-256 of each of the user's files and recordings, by name."""
        digests = {}
        if self.positions:
            digests["positions"] = hashlib.sha256(np.round(self.positions, 9).tobytes()).hexdigest()
        if not callable(self.element) and self.element not in BUILT_IN_ELEMENTS:
            digests[self.element] = file_digest(Path(self.element))
        return digests

    def scene(self, options: Mapping[str, object] | None) -> Record:
        """Make a scene: a record with a `Range` for each of `scene_options`. None becomes NaN."""
        chosen = {name: getattr(self, name) for name in self.scene_options}
        if options is not None and not isinstance(options, Mapping):
            raise InputTypeError(f"options must be a dict, not {options!r}.")
        for name, value in (options or {}).items():
            if name not in chosen:
                raise InputError(
                    f"Unknown reset option {name!r}. {checks.suggestion(name, chosen)}"
                )
            chosen[name] = self.checked(name, value)
        scene = new_record(self.scene_type)
        for name, value in chosen.items():
            setattr(scene, name, tuple(np.broadcast_to(np.array(value, float), 2)))
        return scene

    def rig(self) -> Records[SimulatedRig]:
        """Make an array of one rig. Its receiver assumes faults of the sizes that are drawn."""
        rigs = new_records(SimulatedFreeRig if self.positions else SimulatedRig, 1)
        rig = rigs[0]
        self.array.fill(rig)
        rig.snapshots, rig.dwell_s = self.snapshots, self.dwell_s
        rig.sampler = _SAMPLERS[self.sampler] if isinstance(self.sampler, str) else USER_SAMPLER
        if rig.sampler == WISHART and self.array_shape and not self.reads_covariance:
            rig.sampler = fastest_sampler(*self.array_shape)
        rig.slew_rate = math.radians(self.slew_rate_deg_s)
        rig.slew_accel = math.radians(self.slew_accel_deg_s2 or math.inf)
        faults, assumed = rig.faults, rig.assumed
        faults.gain_error_db, faults.ground_reflection = self.gain_error_db, self.ground_reflection
        faults.phase_error = assumed.phase_error = math.radians(self.phase_error_deg)
        faults.pointing_error = assumed.pointing_error = math.radians(self.pointing_error_deg)
        has_element_errors = self.phase_error_deg > 0 or self.gain_error_db > 0
        assumed.is_calibrated = not has_element_errors and rig.sampler != USER_SAMPLER
        assumed.has_ground_images = self.ground_reflection > 0
        fill_element(rig.element, self.directivity, self._pattern())
        rig.boresight_gain = gain(rig.element, (0.0, 1.0, 0.0))
        if self.observation == "settings":
            rig.observed_settings[:] = encoded_settings(self.observed_settings(rig.element))
        return rigs

    def _pattern(self) -> Pattern | Array | None:
        if isinstance(self.element, str):
            return None if self.element == "cosine" else named_pattern(self.element)
        gains_dbi = function_gains_dbi(self.element, grid_directions())
        if not -100 <= gains_dbi.max() <= 70:
            raise InputError(
                f"element must return gains in dBi, of shape {(gains_dbi.size,)}, "
                f"and its peak of {gains_dbi.max():g} is no antenna's."
            )
        return np.maximum(gains_dbi, _FLOOR_DBI)
