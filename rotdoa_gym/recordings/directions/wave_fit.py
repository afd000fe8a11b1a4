"""Fitting several plane waves at once, by deterministic maximum likelihood, on any array.

The data are a `factor` V of shape (L, r), where V·Vᴴ is the covariance less its noise floor. For
one transmitter and its echoes that is one column. A holds the waves' steering vectors, and their
directions minimise ‖V − A·A⁺·V‖², from which the amplitudes have been projected out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.directions.search import grid_maxima, in_chunks, search_points

# Past this, two waves are so close that their amplitudes grow and cancel: they are misfit.
MAX_CONDITION = 6.0
NO_WAVES = np.zeros((0, 3))
_STARTS = 3
_MAX_ITERATIONS = 40
_ROUGH, _FINE = 1e-3, 1e-9  # Steps, in radians of RMS phase, at which a refinement stops
_MAX_KEPT_ENTRIES = 30_000_000  # Of the grid's steering vectors. More are computed anew each time.
_THIN = 0.1  # The RMS depth, in wavelengths, under which errors can favour a mirror image
_MIRROR_SIGMAS = 5


@dataclass(frozen=True, eq=False)
class Fit:
    """Waves with their least-squares amplitudes S = A⁺·V, and the residual E = V − A·S."""

    directions: Array  # (n, 3)
    steering: Array  # A, (L, n)
    basis: Array  # (L, n), orthonormal columns that span A
    amplitudes: Array  # (n, r)
    residual: Array  # (L, r)

    @cached_property
    def cost(self) -> float:
        return float(np.vdot(self.residual, self.residual).real)


class WaveFitter:
    """Fits waves to the data of one array, whose elements have these complex `gains`."""

    def __init__(self, geometry: Geometry, gains: Array):
        self.geometry, self._gains = geometry, gains
        self._phase_rate = 2 * np.pi * geometry.principal_axes[0][0]

    def steering(self, directions: Array) -> Array:
        """The steering vectors, gains included, as rows."""
        return self._gains * self.geometry.steering_vectors(directions)

    def at(self, factor: Array, directions: Array) -> Fit:
        """Fit the amplitudes alone."""
        steering = self.steering(directions).T
        basis, triangle = np.linalg.qr(steering)
        along = basis.conj().T @ factor
        amplitudes = np.linalg.solve(triangle + 1e-12 * np.eye(len(triangle)), along)
        return Fit(directions, steering, basis, amplitudes, factor - basis @ along)

    def refined(self, factor: Array, directions: Array, tolerance: float = _FINE) -> Fit:
        """Refine the directions together, by Levenberg-Marquardt.

        This is variable projection with Kaufman's Jacobian. For D = ∂A/∂u less its part in A's
        span, the Hessian is Re(DᴴD ⊙ (S·Sᴴ)ᵀ) and the gradient is Re diag(Dᴴ·E·Sᴴ).
        """
        geometry, fit, damping = self.geometry, self.at(factor, directions), 1e-4
        owners = np.repeat(np.arange(len(directions)), geometry.angles)  # The wave of each unknown
        for _ in range(_MAX_ITERATIONS):
            tangents = geometry.tangents(fit.directions).reshape(-1, 3)
            slopes = 2j * np.pi * (geometry.positions @ tangents.T) * fit.steering[:, owners]
            slopes -= fit.basis @ (fit.basis.conj().T @ slopes)
            amplitudes = fit.amplitudes[owners]
            hessian = (slopes.conj().T @ slopes * (amplitudes.conj() @ amplitudes.T)).real
            gradient = np.sum(slopes.conj().T @ fit.residual * amplitudes.conj(), axis=1).real
            scale = np.diag(hessian.diagonal() + 1e-14 * hessian.trace() + 1e-300)
            self._hold_on_rim(fit.directions, hessian, gradient)
            while True:
                step = np.linalg.solve(hessian + damping * scale, gradient)
                moved = fit.directions.copy()
                np.add.at(moved, owners, step[:, None] * tangents)
                trial = self.at(factor, geometry.unaliased(moved))
                is_small = np.abs(step).max() * self._phase_rate < tolerance
                if trial.cost <= fit.cost or is_small or damping > 1e4:
                    break
                damping = max(10 * damping, 0.1)
            if trial.cost > fit.cost:
                break
            fit, damping = trial, damping / 10
            if is_small:
                break
        return fit

    def _hold_on_rim(self, directions: Array, hessian: Array, gradient: Array) -> None:
        """Stiffen the Hessian where a wave is pulled past the rim, so that it moves along it."""
        geometry, angles = self.geometry, self.geometry.angles
        for wave, direction in enumerate(directions):
            if not geometry.is_on_rim(direction):
                continue
            own = slice(wave * angles, (wave + 1) * angles)
            block, outwards = hessian[own, own], geometry.axes @ direction
            if (pull := gradient[own] @ outwards) > 0:
                block += pull * np.eye(angles)  # The rim's own curvature
                block += 1e9 * block.trace() * np.outer(outwards, outwards)

    def with_new_wave(self, factor: Array, fit: Fit) -> Fit:
        """Add the wave that explains most of the residual, and refine them all.

        Several high points of the grid are tried, since a sparse array's sidelobes are nearly as
        high as its beam. Of equals, the nearest to the front wins.
        """
        (points, step), geometry = self._grid, self.geometry
        starts = grid_maxima(self._gains_on_grid(fit), points, 4 * step, geometry.front, _STARTS)
        along = np.array(starts) @ geometry.axes.T
        is_distinct = [
            np.all(np.linalg.norm(along[i + 1 :] - along[i], axis=1) > 4 * step)
            for i in range(len(starts))
        ]
        fits = [
            self.refined(factor, np.vstack([fit.directions, start]), _ROUGH)
            for start in np.array(starts)[is_distinct]
        ]
        margin = 1e-6 * fit.cost
        return min(fits, key=lambda each: each.cost - margin * each.directions[-1] @ geometry.front)

    def growing(self, factor: Array, max_waves: int, start: Array = NO_WAVES) -> Iterator[Fit]:
        """Yield fits of one more wave each, from `start`, until two are too close to tell apart."""
        fit = self.at(factor, start)
        least_cost = 1e-12 * np.vdot(factor, factor).real
        while len(fit.directions) < max_waves and fit.cost > least_cost:
            fit = self.with_new_wave(factor, fit)
            if np.linalg.cond(fit.steering) > MAX_CONDITION:
                return
            yield fit

    def on_likelier_sides(self, factor: Array, fit: Fit) -> Fit:
        """On a thin array, put each wave in front unless it fits significantly better behind."""
        geometry, front = self.geometry, self.geometry.front
        is_thin = len(geometry.axes) == 3 and geometry.principal_axes[0][2] < _THIN
        for wave in np.flatnonzero(is_thin & (fit.directions @ front < 0)):
            directions, signal = fit.directions.copy(), fit.amplitudes[wave]
            directions[wave] -= 2 * (directions[wave] @ front) * front
            mirrored = self.refined(factor, directions)
            misfit = (
                np.sum(np.abs(fit.residual @ signal.conj()) ** 2) / np.vdot(signal, signal).real
            )
            variance = misfit / max(2 * len(geometry) - 4 * len(directions), 1)
            if mirrored.cost - fit.cost < _MIRROR_SIGMAS**2 * variance:
                fit = mirrored
        return fit

    @cached_property
    def _grid(self) -> tuple[Array, float]:
        return search_points(self.geometry)

    @cached_property
    def _grid_conjugates(self) -> Array | None:
        if len(self._grid[0]) * len(self.geometry) > _MAX_KEPT_ENTRIES:
            return None
        return in_chunks(self._conjugates, self._grid[0], len(self.geometry))

    def _conjugates(self, points: Array) -> Array:
        phases = (-2 * np.pi * points @ self.geometry.positions.T).astype(np.float32)
        return (np.cos(phases) + 1j * np.sin(phases)) * self._gains.conj().astype(np.complex64)

    def _gains_on_grid(self, fit: Fit) -> Array:
        """What a wave at each point would explain, ‖aᴴ·E‖², over the part of a outside A's span."""
        columns = np.hstack([fit.basis, fit.residual / np.sqrt(fit.cost)]).astype(np.complex64)
        waves, length = len(fit.directions), np.vdot(self._gains, self._gains).real

        def gains_of(conjugates: Array) -> Array:
            powers = np.abs(conjugates @ columns) ** 2
            outside = np.maximum(length - powers[:, :waves].sum(axis=1), 0.05 * length)
            return powers[:, waves:].sum(axis=1) / outside

        if self._grid_conjugates is not None:
            return gains_of(self._grid_conjugates)
        return in_chunks(lambda each: gains_of(self._conjugates(each)), self._grid[0], len(columns))
