"""A user's tracker in place of the built-in one: the scans it gets, and the tracks it gives."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import no_alloc_kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs import user_functions
from rotdoa_gym.envs.lane import RESET, Batch, Request
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.physics.elements import MIN_GAIN, gain
from rotdoa_gym.physics.geometry import load, normalised, to_local
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.tasks.multi.reporting import (
    UNKNOWN_SPEED,
    complete_user_tracks,
    rounded_noise_floor,
)
from rotdoa_gym.tasks.multi.state import MultiReceiver

_REQUIRED, _OPTIONAL = ("numbers", "directions", "errors_deg"), "rates_deg_s"
_MAX_ERROR_DEG = 180.0


@no_alloc_kernel
def _fill_gains(
    rigs: Records[Rig], alpha: float, beta: float, directions: Array, gains: Array
) -> None:
    for row in range(len(gains)):
        gains[row] = gain(rigs[0].element, to_local(alpha, beta, normalised(load(directions[row]))))


@no_alloc_kernel
def _complete_tracks(
    rigs: Records[Rig], rig_numbers: Array, receivers: Records[MultiReceiver], lanes: Array
) -> None:
    for index in range(len(lanes)):
        lane = lanes[index]
        complete_user_tracks(rigs[rig_numbers[lane]], receivers[lane])


@dataclass(frozen=True, eq=False)
class DetectionScan:
    """One dwell's detections, from the highest SNR down, and how the receiver stood for it."""

    directions: Array  # (n, 3): unit vectors east, north and up
    errors_deg: Array  # The RMS angular error expected of each, over both axes
    snr_db: Array  # At an isotropic element
    margins: Array  # Over the threshold of a sure detection, in the noise's standard deviations
    elapsed_s: float  # When the dwell ends
    alpha_deg: float  # The pose, as the encoders read it
    beta_deg: float
    floor_db: float  # The rise of the noise floor
    _rigs: Records[Rig] = field(repr=False)  # This lane's alone

    def gain_dbi(self, directions: ArrayLike) -> Array:
        """The element's gain at this pose towards directions of shape (..., 3). At least −100."""
        given = np.asarray(directions, float)
        if given.shape[-1:] != (3,) or not (np.isfinite(given).all() and given.any(axis=-1).all()):
            raise InputError(
                "directions must be finite vectors east, north and up, of shape (..., 3) and not "
                f"zero. These have shape {given.shape}."
            )
        rows, gains = given.reshape(-1, 3).copy(), np.zeros(given.size // 3)
        pose = math.radians(self.alpha_deg), math.radians(self.beta_deg)
        _fill_gains(self._rigs, *pose, rows, gains)
        return 10 * np.log10(gains.clip(MIN_GAIN).reshape(given.shape[:-1]))


class Tracker(Protocol):
    def update(self, scan: DetectionScan) -> Mapping[str, ArrayLike]: ...


class UserTrackers:
    """The `DwellHook` that gives each lane's detections to that lane's own tracker."""

    def __init__(self, new_tracker: Callable[[], Tracker]):
        self._new_tracker = new_tracker
        self._trackers: dict[int, Tracker] = {}

    def begin(self, request: Request) -> None:
        for lane in np.flatnonzero(request.commands == RESET).tolist():
            tracker = self._trackers[lane] = user_functions.call("tracker", self._new_tracker)
            if not callable(getattr(tracker, "update", None)):
                raise InputTypeError(
                    f"tracker() must return an object with update(scan), not {tracker!r:.60}."
                )

    def after_dwell(self, batch: Batch, lanes: Array) -> None:
        receivers = cast(Records[MultiReceiver], batch.receivers)
        for lane in lanes.tolist():
            receiver, rig = receivers[lane], batch.rig_numbers[lane]
            scan = _scan(batch.rigs[rig : rig + 1], receiver)
            result = user_functions.call("tracker", self._trackers[lane].update, scan)
            _store_tracks(receiver, result)
        _complete_tracks(batch.rigs, batch.rig_numbers, receivers, lanes)


def _scan(rigs: Records[Rig], receiver: MultiReceiver) -> DetectionScan:
    detections = receiver.reported_detections[: receiver.detection_count]
    return DetectionScan(
        directions=detections["direction"].copy(),
        errors_deg=detections["error_deg"].copy(),
        snr_db=detections["snr_db"].copy(),
        margins=detections["margin"].copy(),
        elapsed_s=float(receiver.elapsed_s),
        alpha_deg=math.degrees(receiver.alpha),
        beta_deg=math.degrees(receiver.beta),
        floor_db=10 * math.log10(rounded_noise_floor(receiver)),
        _rigs=rigs,
    )


def _store_tracks(receiver: MultiReceiver, result: object) -> None:
    """Check what a tracker returned, and make it the receiver's reported tracks."""
    if not isinstance(result, Mapping):
        raise InputTypeError(
            f"tracker's update must return a mapping of {', '.join(_REQUIRED)}, not {result!r:.60}."
        )
    if missing := [key for key in _REQUIRED if key not in result]:
        raise InputError(f"tracker's update returned no {missing[0]!r}, only {list(result)}.")
    if unknown := [key for key in result if key not in (*_REQUIRED, _OPTIONAL)]:
        advice = checks.suggestion(str(unknown[0]), (*_REQUIRED, _OPTIONAL))
        raise InputError(f"tracker's update returned the unknown key {unknown[0]!r}. {advice}")
    numbers = _checked_numbers(result["numbers"])
    count = receiver.track_count = len(numbers)
    directions = _checked(result, "directions", (count, 3))
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    errors_deg = _checked(result, "errors_deg", (count,))
    if not lengths.all():
        raise InputError("tracker returned a row of zeros in directions. Leave out any padding.")
    if (errors_deg < 0).any():
        raise InputError(f"tracker returned negative errors_deg: {errors_deg}.")
    tracks = receiver.tracks[:count]
    tracks["number"], tracks["error_deg"] = numbers, errors_deg.clip(0, _MAX_ERROR_DEG)
    # Unit vectors keep their last digits.
    tracks["direction"] = directions / np.where(np.abs(lengths - 1) < 1e-12, 1, lengths)
    tracks["speed_deg_s"] = _speeds_deg_s(result, count)


def _shape_of(values: object) -> tuple[int, ...]:
    """The shape that `values` have as an array, or (−1,) if they make none."""
    try:
        return np.asarray(values).shape
    except (TypeError, ValueError, RuntimeError):
        return (-1,)


def _checked(result: Mapping[str, object], key: str, shape: tuple[int, ...]) -> Array:
    values = result[key]
    if not shape[0] and _shape_of(values)[:1] == (0,):
        return np.zeros(shape)
    if shape == (1,) and _shape_of(values) == ():  # The one track's number, with no list round it
        values = [values]
    meaning = f"{key} for its {shape[0]} numbers"
    return user_functions.checked_finite_result("tracker", values, shape, meaning)


def _checked_numbers(given: object) -> Array:
    wanted = "tracker must return numbers as a list of whole numbers, one for each track"
    try:
        numbers = np.atleast_1d(user_functions.as_numbers(given))
    except ValueError:
        raise InputError(f"{wanted}, not {given!r:.60}.") from None
    if numbers.dtype.kind not in "iuf" or numbers.ndim != 1:
        raise InputError(f"{wanted}, not {given!r:.60}.")
    if len(numbers) > MAX_TRACKS:
        raise InputError(
            f"tracker returned {len(numbers)} numbers, past the limit of {MAX_TRACKS} tracks."
        )
    if not ((numbers == numbers.round()) & (np.abs(numbers) < 2.0**63)).all():
        raise InputError(f"{wanted}, not {numbers}.")
    if len(set(numbers.tolist())) < len(numbers):
        raise InputError(f"tracker returned repeated numbers, {numbers}. Each track needs its own.")
    return numbers


def _speeds_deg_s(result: Mapping[str, object], count: int) -> Array | float:
    """The angular speeds, from speeds or from the rates of the direction vectors."""
    if (rates := result.get(_OPTIONAL)) is None:
        return UNKNOWN_SPEED
    if len(_shape_of(rates)) == 2:
        return np.linalg.norm(_checked(result, _OPTIONAL, (count, 3)), axis=1)
    return np.abs(_checked(result, _OPTIONAL, (count,)))
