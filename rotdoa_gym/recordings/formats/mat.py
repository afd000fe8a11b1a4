"""I/Q samples from a MATLAB file, which can only be read whole."""

import math
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.recordings.formats.iq import IqRecording, from_samples

MAX_VALUES = 50_000_000
_MIN_SAMPLES = 128  # A matrix that is shorter holds something else, such as positions.
_NUMERIC = ("double", "single", "int", "uint")
_RATE_NAMES = ("fs", "samp_rate", "sample_rate", "samplerate", "sample_rate_hz")
_CARRIER_NAMES = ("fc", "carrier", "carrier_hz", "center_freq", "centerfrequency")


def read_mat(path: Path, variable: str | None, channels: int | None) -> IqRecording:
    from scipy.io import loadmat, matlab, whosmat  # Slow to import

    failures = matlab.MatReadError, OSError, ValueError, TypeError, IndexError, zlib.error
    try:
        shapes = {name: shape for name, shape, kind in whosmat(path) if kind.startswith(_NUMERIC)}
    except NotImplementedError:
        raise InputError(f"{path} is in MATLAB's format 7.3. Save it again with '-v7'.") from None
    except failures as error:
        raise InputError(f"{path} is damaged, or is not a MATLAB file ({error}).") from None
    chosen = _chosen_variable(path, shapes, variable)
    if math.prod(shapes[chosen]) > MAX_VALUES:
        raise InputError(
            f"{chosen} in {path} is past the limit of {MAX_VALUES:,} values, since a .mat is read "
            "whole. Write it as raw cf32, which is read in pieces."
        )
    scalars = [name for name, shape in shapes.items() if shape == (1, 1)]
    try:
        values = loadmat(path, variable_names=[chosen, *scalars])
    except failures as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Save it again.") from None
    numbers = {name.lower(): values[name] for name in scalars}
    rate_hz, carrier_hz = (_positive(numbers, names) for names in (_RATE_NAMES, _CARRIER_NAMES))
    return from_samples(f"{chosen} in {path}", values[chosen], channels, rate_hz, carrier_hz)


def _chosen_variable(path: Path, shapes: Mapping[str, tuple[int, ...]], wanted: str | None) -> str:
    if wanted is not None:
        return wanted if wanted in shapes else checks.choice(f"variable of {path}", wanted, shapes)
    candidates = [
        name
        for name, shape in shapes.items()
        if len(shape) == 2 and min(shape) > 1 and max(shape) >= _MIN_SAMPLES
    ]
    solids = {name: shape for name, shape in shapes.items() if len(shape) > 2}
    if solids and not candidates:
        name, shape = next(iter(solids.items()))
        raise InputError(
            f"{name} in {path} has {len(shape)} dimensions, {shape}. Save the samples as a matrix "
            "of channels × samples."
        )
    if not candidates:
        raise InputError(f"{path} holds no matrix of channels × samples, outside any struct.")
    if len(candidates) > 1:
        raise InputError(
            f"{path} holds several matrices that could be the samples: {', '.join(candidates)}. "
            "Choose one with `variable`."
        )
    return candidates[0]


def _positive(numbers: Mapping[str, Array], names: Sequence[str]) -> float | None:
    values = (float(np.real(numbers[name]).item()) for name in names if name in numbers)
    return next((value for value in values if 0 < value < math.inf), None)
