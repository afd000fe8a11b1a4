"""One direction from the peaks of several orientations, with the array's own errors fitted too.

Errors of gain and phase move the spectrum's peak by one offset b in (u_x, u_z), whatever the
direction. So with an offset δ in the tilt encoder, the peak at the pose (α, β) is

    (R(α, β + δ)ᵀ·u)ₓ,z + b.

The five unknowns are two small turns of u, then b and δ. The last three have normal priors.
"""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.geometry import (
    VECTOR,
    Vector,
    add_scaled,
    facing,
    from_cosines,
    load,
    mirrored,
    store,
    to_global,
    to_local,
    unit,
    wrapped,
)
from rotdoa_gym.sensing.bounds import cosine_bounds
from rotdoa_gym.sensing.peak import peak_energy

MAX_VIEWS = 32
_UNKNOWNS = 5
_LEAST_PRIOR = 1e-24  # A variance, for hardware that is said to be perfect
_LONGEST_TURN = 0.2
_POOR_FIT = 25  # Over 3 a view, a χ² that noise hardly ever gives

VIEW = record_type(alpha=float, beta=float, cosines=(np.float64, 2), variances=(np.float64, 2))
FUSION = record_type(
    count=int,
    direction=VECTOR,
    variance=float,  # The mean square angular error expected of it
    offsets=(np.float64, 3),  # b and δ
    offset_variance=float,  # Of b, over both axes
    # The normal equations, then the identity, which elimination turns into their inverse
    system=(np.float64, (_UNKNOWNS, 2 * _UNKNOWNS + 1)),
    slopes=(np.float64, _UNKNOWNS),
)


@rule
def offset_priors(rig: Record) -> tuple[float, float, float]:
    """The variances of b and δ. Phase errors of variance σ² tilt the wave as noise of 2σ² does."""
    along_x, along_z = cosine_bounds(rig, 1.0)
    twice = 2 * rig.phase_error * rig.phase_error
    tilt = rig.pointing_error * rig.pointing_error
    return along_x * twice + _LEAST_PRIOR, along_z * twice + _LEAST_PRIOR, tilt + _LEAST_PRIOR


@rule
def note_view(
    rig: Record, view: Record, peak: Record, alpha: float, beta: float, dwells: int
) -> None:
    view.alpha, view.beta = alpha, beta
    view.cosines[0], view.cosines[1] = peak.cosines[0], peak.cosines[1]
    view.variances[0], view.variances[1] = cosine_bounds(
        rig, peak_energy(rig, peak.received_snr, dwells)
    )


@rule
def place_for_view(fusion: Record, views: Array) -> int:
    """A free place or, once there is none, that of the least precise view."""
    if fusion.count < len(views):
        fusion.count += 1
        return int(fusion.count - 1)
    worst = 0
    for index in range(len(views)):
        if views[index].variances[0] > views[worst].variances[0]:
            worst = index
    return worst


@rule
def _tangents(direction: Vector) -> tuple[Vector, Vector]:
    alpha, beta = facing(direction)
    return to_global(alpha, beta, (1.0, 0.0, 0.0)), to_global(alpha, beta, (0.0, 0.0, 1.0))


@rule
def _linearise(rig: Record, fusion: Record, views: Array, slack: float) -> float:
    """Fill in the normal equations at the present fit, and return its χ²."""
    system, slopes, priors = fusion.system, fusion.slopes, offset_priors(rig)
    direction, chi_square = load(fusion.direction), 0.0
    across, upwards = _tangents(direction)
    for i in range(_UNKNOWNS):
        for j in range(system.shape[1]):
            system[i, j] = 1.0 if j == _UNKNOWNS + 1 + i else 0.0
        system[i, i] = 1.0 if i < 2 else 1 / priors[i - 2]  # A direction is within a radian or so.
    for i in range(3):
        system[2 + i, _UNKNOWNS] = -fusion.offsets[i] / priors[i]
        chi_square += fusion.offsets[i] * fusion.offsets[i] / priors[i]
    for index in range(fusion.count):
        view = views[index]
        alpha, beta = view.alpha, view.beta + fusion.offsets[2]
        local = to_local(alpha, beta, direction)
        by_across, by_upwards = to_local(alpha, beta, across), to_local(alpha, beta, upwards)
        for axis in range(2):
            slopes[0], slopes[1] = by_across[2 * axis], by_upwards[2 * axis]
            slopes[2], slopes[3], slopes[4] = 1.0 - axis, axis, -local[1] * axis
            miss = view.cosines[axis] - local[2 * axis] - fusion.offsets[axis]
            miss = wrapped(miss * rig.phase_step) / rig.phase_step  # Near endfire, a peak aliases.
            weight = 1 / (view.variances[axis] + slack)
            chi_square += weight * miss * miss
            for i in range(_UNKNOWNS):
                system[i, _UNKNOWNS] += weight * slopes[i] * miss
                for j in range(_UNKNOWNS):
                    system[i, j] += weight * slopes[i] * slopes[j]
    return chi_square


@rule
def _eliminate(system: Array) -> None:
    """Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting."""
    for i in range(len(system)):
        scale = 1 / max(system[i, i], 1e-3)
        for column in range(system.shape[1]):
            system[i, column] *= scale
        for row in range(len(system)):
            factor = system[row, i] if row != i else 0.0
            for column in range(system.shape[1]):
                system[row, column] -= factor * system[i, column]


@rule
def _fit_from(rig: Record, fusion: Record, views: Array, start: Vector, slack: float) -> float:
    """Gauss-Newton steps from `start`. It returns the χ² that is left."""
    store(fusion.direction, start)
    store(fusion.offsets, (0.0, 0.0, 0.0))
    system, chi_square = fusion.system, 0.0
    for _ in range(12):
        chi_square = _linearise(rig, fusion, views, slack)
        _eliminate(system)
        direction = load(fusion.direction)
        across, upwards = _tangents(direction)
        length = math.hypot(system[0, _UNKNOWNS], system[1, _UNKNOWNS])
        share = _LONGEST_TURN / max(length, _LONGEST_TURN)
        direction = add_scaled(direction, share * system[0, _UNKNOWNS], across)
        store(fusion.direction, unit(add_scaled(direction, share * system[1, _UNKNOWNS], upwards)))
        for i in range(3):
            fusion.offsets[i] += share * system[2 + i, _UNKNOWNS]
        if length < 1e-9:
            break
    return chi_square


@rule
def fuse(rig: Record, fusion: Record, views: Array) -> None:
    """Fit all the views, of which there must be one or more."""
    best = views[0]
    for index in range(fusion.count):
        if views[index].variances[0] < best.variances[0]:
            best = views[index]
    local = from_cosines(best.cosines[0], best.cosines[1])
    in_front = to_global(best.alpha, best.beta, local)
    behind = to_global(best.alpha, best.beta, mirrored(local))
    # Views that disagree, as the ground's reflection makes them, would all be blamed on b. So they
    # are given slack until they agree.
    slack, limit = 0.0, _POOR_FIT + 3 * fusion.count
    for attempt in range(40):
        is_behind = attempt % 2 == 1
        if is_behind and not rig.element.hears_behind:
            continue
        if attempt and not is_behind:
            slack = 16 * max(slack, best.variances[0])
        if _fit_from(rig, fusion, views, behind if is_behind else in_front, slack) < limit:
            break
    inverse, first = fusion.system, _UNKNOWNS + 1
    # No view can show the pan encoder's offset.
    unseen = (
        rig.pointing_error * rig.pointing_error * (1 - fusion.direction[2] * fusion.direction[2])
    )
    fusion.variance = inverse[0, first] + inverse[1, first + 1] + unseen
    fusion.offset_variance = inverse[2, first + 2] + inverse[3, first + 3]
