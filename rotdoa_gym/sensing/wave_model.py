"""Several plane waves on a uniform planar array: fitting their amplitudes and phases.

The data are one signal vector v. A wave with the phases (x, z) between neighbours has the steering
vector a = exp(j·(m·x + n·z)), with m and n counted from the centre. So every product of two
steering vectors, or of their derivatives, is real and splits by axis. The vector v and the residual
e = v − A·s have shape (N, M).
"""

import cmath
import math
from typing import Annotated, NamedTuple

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import multiply_add
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Floats, Record, Records
from rotdoa_gym.compiled.sweep import sweep

MAX_WAVES = 16
X, Z = 0, 1
_MAX_ITERATIONS = 25
_LEAST_PIVOT = 1e-30
_MAX_STEP = 2.0  # In radians of phase across the whole array


class Wave(Record):
    phases: Annotated[Floats, 2]  # Between neighbours, along x and along z
    amplitude: complex  # At an element
    # For noise of unit power in each entry of v, with the other waves present:
    amplitude_variance: float
    phase_variances: Annotated[Floats, 2]


class ModelWorkspace(NamedTuple):
    """The data, and what follows from the waves' phases."""

    signal: Array  # v
    residual: Array  # e
    phasors: Array  # [axis, wave, element]: exp(j·m·x) and exp(j·n·z)
    # The Gram matrix of [A, ∂A], swept on A: so (AᴴA)⁻¹ and, in the last block, ∂Aᴴ·(I − A·A⁺)·∂A.
    gram: Array
    correlations: Array  # Aᴴ·v
    normal_equations: Array  # The Hessian, and in one more column the gradient
    swept_equations: Array
    last_phases: Array


def new_model_workspace(columns: int, rows: int) -> ModelWorkspace:
    unknowns = 2 * MAX_WAVES
    return ModelWorkspace(
        signal=np.zeros((rows, columns), complex),
        residual=np.zeros((rows, columns), complex),
        phasors=np.zeros((2, MAX_WAVES, max(columns, rows)), complex),
        gram=np.zeros((3 * MAX_WAVES, 3 * MAX_WAVES)),
        correlations=np.zeros(MAX_WAVES, complex),
        normal_equations=np.zeros((unknowns, unknowns + 1)),
        swept_equations=np.zeros((unknowns, unknowns + 1)),
        last_phases=np.zeros((MAX_WAVES, 2)),
    )


@jitable
def fill_phasors(phasors: Array, side: int, phase: float) -> None:
    """Fill in exp(j·m·phase) for the elements along one side, with m from its centre."""
    half = cmath.rect(1.0, phase / 2)
    phasor = 1 + 0j if side % 2 else half
    step = half * half
    for m in range(side // 2, side):
        phasors[m], phasors[side - 1 - m] = phasor, phasor.conjugate()
        phasor *= step


@jitable
def _dirichlet(one: Array, other: Array, side: int) -> tuple[float, float, float]:
    """Σ cos mΔ, Σ m·sin mΔ and Σ m²·cos mΔ, where Δ is the `other` phase less the `one`."""
    plain, first, second = float(side % 2), 0.0, 0.0
    for index in range((side + 1) // 2, side):
        m = index - (side - 1) / 2
        twice = 2 * one[index].conjugate() * other[index]
        plain += twice.real
        first += m * twice.imag
        second += m * m * twice.real
    return plain, first, second


@jitable
def _fill_gram(count: int, workspace: ModelWorkspace) -> None:
    rows, columns = workspace.signal.shape
    gram, phasors = workspace.gram, workspace.phasors
    for i in range(count):
        for j in range(i + 1):
            x0, x1, x2 = _dirichlet(phasors[X, i], phasors[X, j], columns)
            z0, z1, z2 = _dirichlet(phasors[Z, i], phasors[Z, j], rows)
            ix, iz, jx, jz = count + 2 * i, count + 2 * i + 1, count + 2 * j, count + 2 * j + 1
            gram[i, j] = gram[j, i] = x0 * z0
            gram[i, jx] = gram[jx, i] = -x1 * z0
            gram[j, ix] = gram[ix, j] = x1 * z0
            gram[i, jz] = gram[jz, i] = -x0 * z1
            gram[j, iz] = gram[iz, j] = x0 * z1
            gram[ix, jx] = gram[jx, ix] = x2 * z0
            gram[iz, jz] = gram[jz, iz] = x0 * z2
            gram[ix, jz] = gram[jz, ix] = gram[iz, jx] = gram[jx, iz] = -x1 * z1


@jitable
def _correlate(data: Array, along_x: Array, along_z: Array) -> tuple[complex, complex, complex]:
    """aᴴ·data, and the same with each term times its m, and times its n."""
    rows, columns = data.shape
    plain = by_m = by_n = 0j
    for n in range(rows):
        row = row_by_m = 0j
        for m in range(columns):
            term = along_x[columns - 1 - m] * data[n, m]
            row += term
            row_by_m += _scaled(m - (columns - 1) / 2, term)
        conjugate = along_z[rows - 1 - n]
        plain = multiply_add(conjugate, row, plain)
        by_m = multiply_add(conjugate, row_by_m, by_m)
        by_n += _scaled(n - (rows - 1) / 2, conjugate * row)
    return plain, by_m, by_n


@jitable
def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@jitable
def fit_amplitudes(waves: Records[Wave], count: int, workspace: ModelWorkspace) -> float:
    """Fit the amplitudes s = A⁺·v of the first `count` waves, and return ‖e‖²."""
    signal, residual, phasors = workspace.signal, workspace.residual, workspace.phasors
    rows, columns = signal.shape
    gram = workspace.gram
    for i in range(count):
        fill_phasors(phasors[X, i], columns, waves[i].phases[X])
        fill_phasors(phasors[Z, i], rows, waves[i].phases[Z])
        workspace.correlations[i] = _correlate(signal, phasors[X, i], phasors[Z, i])[0]
    _fill_gram(count, workspace)
    sweep(gram, count, 3 * count, 3 * count, _LEAST_PIVOT)
    for i in range(count):
        amplitude = 0j
        for j in range(count):
            amplitude += _scaled(gram[i, j], workspace.correlations[j])
        waves[i].amplitude, waves[i].amplitude_variance = amplitude, gram[i, i]
    cost = 0.0
    for n in range(rows):
        for m in range(columns):
            residual[n, m] = signal[n, m]
        for i in range(count):
            row = -waves[i].amplitude * phasors[Z, i, n]
            for m in range(columns):
                residual[n, m] = multiply_add(row, phasors[X, i, m], residual[n, m])
        for m in range(columns):
            cost += power_of(residual[n, m])
    return cost


@jitable
def power_of(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@jitable
def _linearise(waves: Records[Wave], count: int, workspace: ModelWorkspace) -> None:
    """Fill in the normal equations of variable projection, with Kaufman's Jacobian."""
    equations, gram, phasors = workspace.normal_equations, workspace.gram, workspace.phasors
    for i in range(count):
        conjugate = waves[i].amplitude.conjugate()
        _, by_m, by_n = _correlate(workspace.residual, phasors[X, i], phasors[Z, i])
        equations[2 * i + X, 2 * count] = (conjugate * by_m).imag
        equations[2 * i + Z, 2 * count] = (conjugate * by_n).imag
        for j in range(count):
            weight = (conjugate * waves[j].amplitude).real
            for row in range(2 * i, 2 * i + 2):
                for column in range(2 * j, 2 * j + 2):
                    equations[row, column] = weight * gram[count + row, count + column]


@jitable
def _step(waves: Records[Wave], count: int, damping: float, workspace: ModelWorkspace) -> float:
    """Take one damped step from `last_phases`, and return the cost's predicted fall."""
    equations, swept, unknowns = workspace.normal_equations, workspace.swept_equations, 2 * count
    for row in range(unknowns):
        for column in range(unknowns + 1):
            swept[row, column] = equations[row, column]
        swept[row, row] *= 1 + damping
    sweep(swept, unknowns, unknowns, unknowns + 1, _LEAST_PIVOT)
    fall = 0.0
    for row in range(unknowns):
        wave, axis = waves[row // 2], row % 2
        step = swept[row, unknowns]
        limit = _MAX_STEP / workspace.signal.shape[1 - axis]
        if not abs(step) < limit:  # NaN too
            step = math.copysign(limit, step)
        wave.phases[axis] = workspace.last_phases[row // 2, axis] + step
        wave.phase_variances[axis] = swept[row, row] / 2
        fall += swept[row, unknowns] * equations[row, unknowns]
    return fall


@jitable
def degrees_of_freedom(elements: int, count: int) -> float:
    """The complex dimensions that so many waves leave: each takes an amplitude and two phases."""
    return max(elements - 2.0 * count, 1.0)


@jitable
def are_twins(waves: Records[Wave], count: int, elements: int, max_inflation: float) -> bool:
    """Whether the others inflate some wave's amplitude's variance by more than this factor."""
    are_apart = True
    for i in range(count):
        are_apart &= 0 < waves[i].amplitude_variance * elements < max_inflation
    return not are_apart


@jitable
def refine_waves(
    waves: Records[Wave],
    count: int,
    tolerance: float,
    max_inflation: float,
    workspace: ModelWorkspace,
) -> float:
    """Refine the waves together by Levenberg-Marquardt, and return ‖e‖².

    It stops after a step that gains less than `tolerance` dimensions' worth of the residual. That
    last step is not evaluated. If two waves become twins, it returns infinity.
    """
    cost = fit_amplitudes(waves, count, workspace)
    elements = workspace.signal.size
    damping, is_better = 0.0, True
    for _ in range(_MAX_ITERATIONS):
        if is_better:
            if are_twins(waves, count, elements, max_inflation):
                return math.inf
            _linearise(waves, count, workspace)
            for i in range(count):
                for axis in range(2):
                    workspace.last_phases[i, axis] = waves[i].phases[axis]
        fall = _step(waves, count, damping, workspace)
        if not fall > tolerance * cost / degrees_of_freedom(elements, count):
            break
        trial = fit_amplitudes(waves, count, workspace)
        is_better = trial < cost
        if is_better:
            cost = trial
            damping /= 10
        else:
            damping = max(10 * damping, 0.1)
    return cost if is_better else fit_amplitudes(waves, count, workspace)
