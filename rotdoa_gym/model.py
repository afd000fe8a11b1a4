"""The physics as plain NumPy functions, to build tasks of your own from. Nothing is compiled.

Every function takes any leading axes, written as `...`, and broadcasts over them. Lengths are in
wavelengths, and the noise has power 1. x is east, y north and z up. S counts the sources, and L the
elements.
"""

import math
import os
from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.batch.generators import LaneGenerators
from rotdoa_gym.envs.element_argument import (
    GainFunction,
    cached_pattern,
    check_element,
    function_gains_dbi,
)
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.physics.elements import CUT_ANGLES_DEG
from rotdoa_gym.physics.geometry import pose_facing, to_global, to_local

__all__ = ["covariance", "direction", "fisher", "responses", "rotation", "sinr", "spectrum"]

_UNIT_TOLERANCE = 1e-5  # Loose enough for a float32
_DIFFERENCE_STEP = 1e-6


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Array:
    """Make unit vectors from angles.

    Args:
        azimuth_deg: Clockwise from north, as on a station.
        elevation_deg: Up from the horizon.

    Returns:
        The east, north and up parts, with shape (..., 3).

    Raises:
        ValueError: An angle is not finite, or the shapes do not broadcast.
    """
    azimuth, elevation = _radians(azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], axis=-1)


def rotation(alpha_deg: ArrayLike, beta_deg: ArrayLike) -> Array:
    """Make the rotation of a gimbal from home, where its array lies in the x-z plane facing north.

    `positions @ rotation.T` turns an array, and `rotation[..., 1]` is where it then faces. For a
    batch of rotations, write `rotation.swapaxes(-1, -2)` in place of `rotation.T`.

    Args:
        alpha_deg: The pan, anticlockwise from north. So it is minus the azimuth.
        beta_deg: The tilt, up from the horizon.

    Returns:
        Rz(α)·Rx(β), with shape (..., 3, 3).

    Raises:
        ValueError: An angle is not finite, or the shapes do not broadcast.
    """
    alpha, beta = _radians(alpha_deg=alpha_deg, beta_deg=beta_deg)
    return np.stack(list(to_global(alpha[..., None], beta[..., None], np.eye(3))), axis=-2)


def responses(
    positions: ArrayLike,
    directions: ArrayLike,
    boresights: ArrayLike | None = None,
    *,
    directivity: float = 2,
    element: str | os.PathLike[str] | GainFunction = "cosine",
    ranges: ArrayLike | None = None,
) -> Array:
    """Compute each source's noiseless snapshot at an SNR of 0 dB: √gain·exp(j·2π·position·u).

    An element is mounted as on a gimbal, so its own x axis stays level and its top stays up. That
    fixes the roll of a pattern that is not round. If it faces straight up, its x axis is east.

    Args:
        positions: The elements', with shape (..., L, 3).
        directions: Unit vectors to the sources, with shape (..., S, 3).
        boresights: The unit vector that each element faces, with shape (..., L, 3), or (..., 1, 3)
            if all face one way. With None the elements are isotropic.
        directivity: p, in the cosine element's gain 2(2p + 1)·cos^2p θ. From 0 to 50.
        element: The pattern: "cosine", "3gpp", the path of an MSI/Planet file, or a function from
            unit vectors in the element's frame, (n, 3) with the boresight along +y, to gains in
            dBi, (n,).
        ranges: The sources' distances from the origin, with shape (..., S). The waves are then
            spherical, with phase 0 and amplitude 1 at the origin, and each element sees a source
            from its own place. With None they are plane.

    Returns:
        Complex responses with shape (..., S, L). Multiply each source's by √SNR.

    Raises:
        ValueError: An argument has the wrong shape, is not finite, or is no unit vector.
    """
    places = _checked("positions", positions, float, "L", 3)
    towards = _unit_vectors("directions", directions, "S")
    leading = {"positions": places.shape[:-2], "directions": towards.shape[:-2]}
    if boresights is not None:
        facing = _unit_vectors("boresights", boresights, "L")
        if facing.shape[-2] != 1:
            _require_same("elements", positions=places.shape[-2], boresights=facing.shape[-2])
        leading["boresights"] = facing.shape[:-2]
    elif element != "cosine":
        raise InputError("element needs boresights, which say where each element faces.")
    if ranges is not None:
        radii = _checked("ranges", ranges, float, "S")
        _require_same("sources", directions=towards.shape[-2], ranges=radii.shape[-1])
        leading["ranges"] = radii.shape[:-1]
    _broadcast(**leading)

    if ranges is None:
        waves = np.exp(2j * np.pi * (towards @ _transposed(places)))
        seen = towards[..., None, :]
    else:
        waves, seen = _spherical_waves(places, towards, radii[..., None])
    if boresights is None:
        return waves
    return waves * _amplitude_gains(element, directivity, facing, seen)


def _spherical_waves(places: Array, towards: Array, radii: Array) -> tuple[Array, Array]:
    """The waves, (..., S, L), and the unit vectors from the elements to the sources."""
    offsets = (radii * towards)[..., None, :] - places[..., None, :, :]
    distances = np.linalg.norm(offsets, axis=-1)
    if (radii <= 0).any() or not distances.all():
        raise InputError("ranges must be over 0, and put no source on an element.")
    # radii² − distances², so that no two nearly equal lengths are subtracted
    squares = 2 * radii * (towards @ _transposed(places)) - np.sum(places**2, -1)[..., None, :]
    waves = radii / distances * np.exp(2j * np.pi * squares / (radii + distances))
    return waves, offsets / distances[..., None]


def _amplitude_gains(element: object, directivity: float, facing: Array, seen: Array) -> Array:
    """√gain of elements `facing` (..., L, 3), towards `seen`, which is (..., S, L or 1, 3)."""
    element = cast(str | GainFunction, check_element("element", element))
    p = checks.number("directivity", directivity, 0, 50)
    if element == "cosine":
        if seen.shape[-2] == 1:  # A matrix product is far quicker.
            cosines = seen[..., 0, :] @ _transposed(facing)
        else:
            cosines = np.sum(seen * facing[..., None, :, :], axis=-1)
        return math.sqrt(2 * (2 * p + 1)) * (cosines > 0) * np.abs(cosines) ** p
    # Rounding would decide the pan of an element that faces straight up.
    pose = pose_facing(np.moveaxis(facing.round(12)[..., None, :, :] + 0.0, -1, 0))
    x, y, z = np.broadcast_arrays(*to_local(*pose, np.moveaxis(seen, -1, 0)))
    if callable(element):
        return 10 ** (function_gains_dbi(element, np.stack([x, y, z], axis=-1)) / 20)
    pattern = cached_pattern(element)
    azimuth_deg, elevation_deg = np.degrees([np.arctan2(x, y), np.arctan2(z, np.hypot(x, y))])
    loss_db = np.interp(azimuth_deg, CUT_ANGLES_DEG, pattern.azimuth_db)
    loss_db += np.interp(elevation_deg, CUT_ANGLES_DEG, pattern.elevation_db)
    return 10 ** ((pattern.peak_dbi - loss_db.clip(0, pattern.floor_db)) / 20)


def covariance(
    responses: ArrayLike, snapshots: int, rng: np.random.Generator | LaneGenerators
) -> Array:
    """Draw the sample covariance Y·Yᴴ / K of one dwell, exactly and without making Y.

    The sources' symbols have modulus 1 and independent phases.

    Args:
        responses: Each source's, times √SNR, with shape (..., S, L).
        snapshots: K, from 1 to 1,000,000. It may be less than L or S.
        rng: A NumPy `Generator`, or the `rng` of a `BatchTask`, whose lanes are the first axis.

    Returns:
        Complex matrices with shape (..., L, L).

    Raises:
        TypeError: `rng` is no generator.
        ValueError: `responses` has the wrong shape, or is not finite.
    """
    channels = _checked("responses", responses, complex, "S", "L")
    count = checks.integer("snapshots", snapshots, 1, 1_000_000)
    *drawn, sources, elements = channels.shape
    if isinstance(rng, LaneGenerators):
        _broadcast(responses=tuple(drawn[:1]), rng=(len(rng),))
        drawn = drawn[1:]  # It adds the lanes by itself.
    elif not isinstance(rng, np.random.Generator):
        raise InputTypeError(f"rng must be like np.random.default_rng(0), not {rng!r}.")

    # Y·Yᴴ has the law of Fᵀ·F*. F's first rows are the signals, along the symbols' own span, plus
    # noise. Its others are Bartlett's triangular factor of the noise in the other dimensions.
    signal_rows = min(sources, count)
    noise_rows = min(count - signal_rows, elements)
    is_noise = ~np.tri(signal_rows + noise_rows, elements, -signal_rows, bool)
    parts = rng.standard_normal((*drawn, 2 * np.count_nonzero(is_noise)))
    factor = np.zeros((*parts.shape[:-1], *is_noise.shape), complex)
    factor[..., is_noise] = math.sqrt(0.5) * parts.view(complex)
    steps = np.arange(noise_rows)
    squares = rng.standard_gamma(count - signal_rows - steps, (*drawn, noise_rows))
    factor[..., signal_rows + steps, steps] = np.sqrt(squares)
    if sources == 1:
        factor[..., :1, :] += math.sqrt(count) * channels
    elif sources:
        # Sines are many times faster in single precision, which is enough for a random phase.
        phases = 2 * np.pi * rng.random((*drawn, count, sources), np.float32)
        symbols = (np.cos(phases) + 1j * np.sin(phases)).astype(complex)
        factor[..., :signal_rows, :] += np.linalg.qr(symbols, "r") @ channels
    return _transposed(factor) @ (factor.conj() / count)


def spectrum(covariance: ArrayLike, responses: ArrayLike) -> Array:
    """Compute the conventional (Bartlett) spectrum, aᴴ·R·a / aᴴ·a, for each candidate response a.

    Args:
        covariance: R, with shape (..., L, L).
        responses: The N candidates, with shape (..., N, L).

    Returns:
        Powers with shape (..., N). Noise alone gives about 1, and a response of zeros gives 0.

    Raises:
        ValueError: An argument has the wrong shape, or is not finite.
    """
    matrices = _checked("covariance", covariance, complex, "L", "L")
    candidates = _checked("responses", responses, complex, "N", "L")
    _require_same("elements", covariance=matrices.shape[-1], responses=candidates.shape[-1])
    _broadcast(covariance=matrices.shape[:-2], responses=candidates.shape[:-2])
    beams = _normalised(candidates)
    return np.einsum("...l,...l", beams.conj() @ matrices, beams).real


def fisher(respond: Callable[[Array], ArrayLike], parameters: ArrayLike, snapshots: float) -> Array:
    """Compute the Fisher information that one dwell gives on any parameters of the sources.

    It is Stoica and Nehorai's conditional bound, for uncorrelated sources of unknown amplitudes:
    F_ij = 2·K·Re Σ_s (∂_i h_s)ᴴ·Π·(∂_j h_s), where Π projects out all the responses h. Dwells and
    stations add, and the inverse of the sum is the Cramér-Rao bound, in the parameters' units.

    Args:
        respond: A function from parameters, (..., P), to responses times √SNR, (..., S, L).
        parameters: Their true values, with shape (..., P). Central differences move each by a
            millionth of its size, or of 1 if it is smaller, so use such units as degrees and
            wavelengths.
        snapshots: K, the snapshots in the dwell.

    Returns:
        Real matrices with shape (..., P, P). A source that no element hears adds nothing.

    Raises:
        TypeError: `respond` is no function.
        ValueError: `parameters` or the responses have the wrong shape, or are not finite.
    """
    if not callable(respond):
        raise InputTypeError(f"respond must be a function of the parameters, not {respond!r}.")
    values = _checked("parameters", parameters, float, "P")
    count = checks.number("snapshots", snapshots, 1, 2**53)

    def responses_at(point: Array) -> Array:
        return _checked("respond's result", respond(point), complex, "S", "L")

    channels = responses_at(values.copy())
    _broadcast(parameters=values.shape[:-1], respond=channels.shape[:-2])
    is_heard, beams = channels.any(axis=-1, keepdims=True), _normalised(channels)
    duals, slopes = np.linalg.pinv(beams, 1e-12), []
    for axis in np.eye(values.shape[-1]):
        step = _DIFFERENCE_STEP * np.maximum(np.abs(values @ axis), 1)[..., None]
        change = responses_at(values + step * axis) - responses_at(values - step * axis)
        slope = is_heard * change / (2 * step[..., None])
        slopes.append(slope - slope @ duals @ beams)
    projected = np.stack(slopes, axis=-3)
    return 2 * count * np.einsum("...isl,...jsl->...ij", projected.conj(), projected).real


def sinr(responses: ArrayLike, combiners: ArrayLike | None = None) -> Array:
    """Compute each source's signal to interference and noise ratio, behind its own combiner.

    Args:
        responses: Each source's, times √SNR, with shape (..., S, L).
        combiners: The weights w of each source's output wᴴ·y, with shape (..., S, L). With None
            they are the best ones, of least mean square error (MMSE).

    Returns:
        Ratios with shape (..., S), not in dB. A source that no element hears has 0.

    Raises:
        ValueError: An argument has the wrong shape, or is not finite.
    """
    channels = _checked("responses", responses, complex, "S", "L")
    sources, elements = channels.shape[-2:]
    if combiners is None:
        gram = channels @ _transposed(channels).conj()
        weights = np.linalg.solve(np.eye(sources) + gram, channels)
    else:
        weights = _checked("combiners", combiners, complex, "S", "L")
        _require_same("sources", responses=sources, combiners=weights.shape[-2])
        _require_same("elements", responses=elements, combiners=weights.shape[-1])
        _broadcast(responses=channels.shape[:-2], combiners=weights.shape[:-2])
    powers = np.abs(_normalised(weights).conj() @ _transposed(channels)) ** 2  # [output, source]
    interference = np.sum(powers, axis=-1, where=~np.eye(sources, dtype=bool))
    return np.diagonal(powers, axis1=-2, axis2=-1) / (interference + 1)


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def _normalised(rows: Array) -> Array:
    """Scale each row to length 1, but leave a row of zeros as it is."""
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)


def _checked(name: str, value: object, kind: type, *last_axes: str | int) -> Array:
    """Check that `value` is finite numbers with these last axes. A letter is any one length."""
    wanted = f"{name} must have shape ({', '.join(['...', *map(str, last_axes)])})"
    array = checks.array(name, value, kind, wanted)
    found = dict(zip(reversed(last_axes), reversed(array.shape), strict=False))
    expected = tuple(found.get(axis) if isinstance(axis, str) else axis for axis in last_axes)
    if last_axes and array.shape[-len(last_axes) :] != expected:
        raise InputError(f"{wanted}, not {array.shape}.")
    return array


def _radians(**angles_deg: ArrayLike) -> list[Array]:
    """Check some arguments in degrees, and broadcast them together."""
    checked = {name: _checked(name, value, float) for name, value in angles_deg.items()}
    _broadcast(**{name: each.shape for name, each in checked.items()})
    return list(np.broadcast_arrays(*map(np.radians, checked.values())))


def _unit_vectors(name: str, value: object, count: str) -> Array:
    vectors = _checked(name, value, float, count, 3)
    lengths = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    if (is_wrong := np.abs(lengths - 1) > _UNIT_TOLERANCE).any():
        place = np.argwhere(is_wrong)[0].tolist()
        raise InputError(
            f"{name} must be unit vectors, but {place} has length {lengths[*place]:.6g}. "
            "direction(azimuth_deg, elevation_deg) makes them from angles."
        )
    return vectors / lengths[..., None]


def _require_same(what: str, **counts: int) -> None:
    if len(set(counts.values())) > 1:
        found = " and ".join(f"{count} in {name}" for name, count in counts.items())
        raise InputError(f"The counts of {what} must be the same, but there are {found}.")


def _broadcast(**leading: tuple[int, ...]) -> None:
    """Check that the leading axes of some arguments broadcast together."""
    try:
        np.broadcast_shapes(*leading.values())
    except ValueError:
        found = " and ".join(f"{name} has {shape}" for name, shape in leading.items())
        raise InputError(f"The leading axes must broadcast together, but {found}.") from None
