"""Counting the waves in a signal vector: adding them one at a time, and testing each."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.gram import IMAG, REAL
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.sensing.lags import new_scan
from rotdoa_gym.sensing.scan import scan_phase
from rotdoa_gym.sensing.wave_model import (
    MAX_WAVES,
    ModelWorkspace,
    Wave,
    X,
    Z,
    degrees_of_freedom,
    new_model_workspace,
    refine_waves,
)

# Two waves are twins once each inflates the other's variance so much, 25 dB. That is looser than
# for recordings, since a low UAV and its image in the ground are that close.
_MAX_INFLATION = 300.0
_TOLERANCE = 1.0
_THRESHOLD = 7.0  # Plus ln L, on a wave's gain over one dimension's noise
_PATIENCE = 3
_MIN_OUTSIDE = 0.05  # Of a steering vector's power, outside the span of the others


class WaveFit(Record):
    count: int
    cost: float  # ‖e‖², which is infinite if two waves have become twins
    waves: Annotated[Records[Wave], MAX_WAVES]


class SearchWorkspace(NamedTuple):
    """A grid of phases, which is the spectrum's, with room to evaluate a new wave on it."""

    model: ModelWorkspace
    grid_phases: Array  # [point], along either axis
    is_visible: Array  # [z, x]
    grid_phasors: Array  # [axis, plane, element, point]
    along_x: Array  # [plane, n, x]: the residual's rows, correlated along x
    beams: Array  # [plane, x]: aᴴ·e along one row of the grid
    overlaps: Array  # [axis, wave, point]: the products of a grid point's phasors with a wave's
    kept_phases: Array  # [wave, axis]


def new_search_workspace(columns: int, rows: int, phase_step: float) -> SearchWorkspace:
    scan, side = new_scan(columns, rows, phase_step), max(columns, rows)
    phases = np.array([scan_phase(scan, index) for index in range(scan.points)])
    angles = np.array([np.outer(np.arange(side) - (n - 1) / 2, phases) for n in (columns, rows)])
    return SearchWorkspace(
        model=new_model_workspace(columns, rows),
        grid_phases=phases,
        is_visible=np.hypot(phases, phases[:, None]) < phase_step + scan.step / 2,
        grid_phasors=np.stack([np.cos(angles), np.sin(angles)], axis=1),
        along_x=np.zeros((2, rows, scan.points)),
        beams=np.zeros((2, scan.points)),
        overlaps=np.zeros((2, MAX_WAVES, scan.points)),
        kept_phases=np.zeros((MAX_WAVES, 2)),
    )


@jitable
def _add_scaled(total: Array, scale: float, values: Array) -> None:
    for i in range(len(total)):
        total[i] += scale * values[i]


@jitable
def _correlate_along_axes(count: int, workspace: SearchWorkspace) -> None:
    """Fill in `along_x` and `overlaps`."""
    model, grid, along_x = workspace.model, workspace.grid_phasors, workspace.along_x
    for n in range(len(model.residual)):
        re, im = along_x[REAL, n], along_x[IMAG, n]
        for x in range(len(re)):
            re[x] = im[x] = 0.0
        for m in range(model.residual.shape[1]):
            value, cos, sin = model.residual[n, m], grid[X, REAL, m], grid[X, IMAG, m]
            for x in range(len(re)):
                re[x] += value.real * cos[x] + value.imag * sin[x]
                im[x] += value.imag * cos[x] - value.real * sin[x]
    for axis in range(2):
        side = model.residual.shape[1 - axis]
        for wave in range(count):
            overlaps = workspace.overlaps[axis, wave]
            for point in range(len(overlaps)):
                overlaps[point] = side % 2
            for m in range((side + 1) // 2, side):
                phasor = 2 * model.phasors[axis, wave, m]
                _add_scaled(overlaps, phasor.real, grid[axis, REAL, m])
                _add_scaled(overlaps, phasor.imag, grid[axis, IMAG, m])


@jitable
def _spanned(count: int, z: int, x: int, workspace: SearchWorkspace) -> float:
    """aᴴ·A·A⁺·a at a grid point."""
    overlaps, inverse, total = workspace.overlaps, workspace.model.gram, 0.0
    for i in range(count):
        weighted = inverse[i, i] * overlaps[X, i, x] * overlaps[Z, i, z] / 2
        for j in range(i):
            weighted += inverse[i, j] * overlaps[X, j, x] * overlaps[Z, j, z]
        total += 2 * weighted * overlaps[X, i, x] * overlaps[Z, i, z]
    return total


@jitable
def place_new_wave(
    waves: Records[Wave], count: int, least_gain: float, workspace: SearchWorkspace
) -> bool:
    """Put wave `count` at the grid point that explains most of the residual, if over `least_gain`.

    That is |aᴴ·e|², over the power of a outside the span of the waves so far.
    """
    _correlate_along_axes(count, workspace)
    grid, along_x, phases = workspace.grid_phasors, workspace.along_x, workspace.grid_phases
    re, im = workspace.beams[REAL], workspace.beams[IMAG]
    elements, best = workspace.model.residual.size, least_gain
    for z in range(len(phases)):
        for x in range(len(re)):
            re[x] = im[x] = 0.0
        for n in range(along_x.shape[1]):
            cos, sin = grid[Z, REAL, n, z], grid[Z, IMAG, n, z]
            a, b = along_x[REAL, n], along_x[IMAG, n]
            for x in range(len(re)):
                re[x] += a[x] * cos + b[x] * sin
                im[x] += b[x] * cos - a[x] * sin
        for x in range(len(re)):
            power = re[x] * re[x] + im[x] * im[x]
            if power > best * _MIN_OUTSIDE * elements and workspace.is_visible[z, x]:
                outside = max(elements - _spanned(count, z, x, workspace), _MIN_OUTSIDE * elements)
                if power > best * outside:
                    best = power / outside
                    waves[count].phases[X], waves[count].phases[Z] = phases[x], phases[z]
    return best > least_gain


@jitable
def gain_threshold(elements: int) -> float:
    """The gain, over one dimension's noise, that a wave fitted to noise seldom reaches."""
    return _THRESHOLD + math.log(elements)


@jitable
def refit(fit: WaveFit, workspace: SearchWorkspace) -> None:
    """Refine the waves on new data. The cost is infinite if two of them become twins."""
    fit.cost = refine_waves(fit.waves, fit.count, _TOLERANCE, _MAX_INFLATION, workspace.model)


@jitable
def add_waves(fit: WaveFit, max_waves: int, noise: float, workspace: SearchWorkspace) -> None:
    """Add waves to a refined fit, and keep the largest count whose last wave passes its tests.

    A wave must stand above the `noise`, the variance of an entry of v. It must also pass an F test
    against what is left over, which holds the misfit of a faulty array. The search goes on past a
    failure of that one, since waves mask each other.
    """
    waves, kept, elements = fit.waves, workspace.kept_phases, workspace.model.signal.size
    count, cost = fit.count, fit.cost
    threshold = gain_threshold(elements)
    is_refined = True
    while count < min(max_waves, fit.count + _PATIENCE):
        if count == fit.count:
            for i in range(count):
                kept[i, X], kept[i, Z] = waves[i].phases[X], waves[i].phases[Z]
        # Between the grid's points, a wave may gain half as much again.
        if not place_new_wave(waves, count, threshold * noise / 1.5, workspace):
            break
        count += 1
        before, is_refined = cost, False
        cost = refine_waves(waves, count, _TOLERANCE, _MAX_INFLATION, workspace.model)
        if not before - cost > threshold * noise:
            break
        if degrees_of_freedom(elements, count) * math.log(before / cost) > threshold:
            fit.count, fit.cost = count, cost
            is_refined = True
    if not is_refined:
        for i in range(fit.count):
            waves[i].phases[X], waves[i].phases[Z] = kept[i, X], kept[i, Z]
        fit.cost = refine_waves(waves, fit.count, _TOLERANCE, math.inf, workspace.model)
