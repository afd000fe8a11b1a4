"""The plane waves in many cells at once: MUSIC's peaks, on each cell's signal subspace.

`estimate_directions` takes milliseconds for one covariance, and a second of a recording may have
hundreds of thousands.
"""

from dataclasses import dataclass

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.recordings.channels.eigenvalues import noise_edge, stands_out
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.directions.estimate import MIN_FIT
from rotdoa_gym.recordings.directions.search import search_points

_FEWEST_TO_SPLIT = 8  # Elements. With fewer, a false pair of waves fits too often.
_MIN_SPLIT_FIT = 0.95
_EDGE_WIDTHS = 1.5
_WHITENED_MARGIN = 1.5  # Whitening leaves the channels' noise a little unequal.
_LEAST_SHARE_OF_FIRST = 0.01  # A signal that is weaker hardly moves the first one's bearing.
_ITERATIONS = 3
_MAX_GRID_ENTRIES = 4_000_000


@dataclass(frozen=True, eq=False)
class Waves:
    cells: Array  # The index of each wave's cell
    # Each direction's part along the array, (n, 3). Noise may make one longer than 1.
    vectors: Array
    snrs: Array  # At one element
    misfits: Array  # The share of the wave that lies outside the signal, beyond what noise explains


def count_signals_each(values: Array, snapshots: Array) -> Array:
    """Count each cell's signals, as 1, 2, or 3 for more, from its eigenvalues in falling order."""
    counts, channels = np.ones(len(values), int), values.shape[1]
    for index in range(1, min(3, channels - 1)):
        edge = noise_edge(channels - index, snapshots, _EDGE_WIDTHS)
        matters = values[:, index] > _LEAST_SHARE_OF_FIRST * values[:, 0]
        counts[matters & stands_out(values, index, edge, _WHITENED_MARGIN)] = index + 1
    return counts


class WaveFinder:
    def __init__(self, geometry: Geometry):
        self._geometry = geometry
        points, self._step = search_points(geometry)
        # Of directions that give the same phases, the one nearest the front is reported.
        self._points = geometry.unaliased(points) if len(geometry.grating_lobes) > 1 else points
        self._conjugates = geometry.steering_vectors(self._points).conj().astype(np.complex64)
        self.most_waves = 2 if len(geometry) >= _FEWEST_TO_SPLIT else 1

    def find(self, correlations: Array, snapshots: Array) -> tuple[list[Waves], int]:
        """Find the waves of these cells. Also count the cells with too many signals to split."""
        values, vectors = np.linalg.eigh(correlations)
        values, vectors = values[:, ::-1].astype(float), vectors[:, :, ::-1]
        counts, found = count_signals_each(values, snapshots), []
        chunk = max(_MAX_GRID_ENTRIES // len(self._points), 1)
        for count in range(1, self.most_waves + 1):
            chosen = np.flatnonzero(counts == count)
            for cells in (chosen[first : first + chunk] for first in range(0, len(chosen), chunk)):
                found += self._waves(
                    cells, values[cells], vectors[cells, :, :count], snapshots[cells]
                )
        return found, int(np.sum(counts > self.most_waves))

    def _waves(
        self, cells: Array, values: Array, subspaces: Array, snapshots: Array
    ) -> list[Waves]:
        """Find as many waves in each cell as its subspace has columns, and keep those that fit."""
        channels, count = subspaces.shape[1:]
        noise = np.maximum(values[:, count:].mean(axis=1, keepdims=True), 1e-7)
        signals = np.maximum(values[:, :count] / noise - 1, 1e-3)  # Over the whole array
        # The share of its true vector that each eigenvector loses to noise
        losses = (channels - count) * (1 + signals) / (snapshots[:, None] * signals**2)
        on_grid = self._conjugates @ subspaces.transpose(1, 0, 2).reshape(channels, -1)
        on_grid = on_grid.reshape(-1, len(cells), count)
        scores, found = np.sum(np.abs(on_grid) ** 2, axis=2), []
        is_kept = np.ones(len(cells), bool)
        for _ in range(count):
            vectors = self._refined(subspaces, self._points[scores.argmax(axis=0)])
            steering = self._geometry.steering_vectors(vectors)
            parts = np.einsum("nlk,nl->nk", subspaces.conj(), steering) / np.sqrt(channels)
            shares = np.abs(parts) ** 2
            misfits = 1 - np.sum(shares * (1 + losses), axis=1)
            snrs = 1 / (channels * np.sum(shares / signals, axis=1) / shares.sum(axis=1))
            is_kept &= misfits < 1 - (MIN_FIT if count == 1 else _MIN_SPLIT_FIT)
            found.append((vectors, snrs, misfits))
            if len(found) < count:
                scores = self._scores_beside(scores, on_grid, steering, parts)
        return [Waves(cells[is_kept], *(each[is_kept] for each in wave)) for wave in found]

    def _scores_beside(self, scores: Array, on_grid: Array, steering: Array, parts: Array) -> Array:
        """MUSIC's spectrum with a wave projected out of the subspace and of the grid: RAP-MUSIC."""
        channels = steering.shape[1]
        unit_parts = (parts / np.linalg.norm(parts, axis=1, keepdims=True)).astype(np.complex64)
        along = np.abs(np.sum(on_grid * unit_parts, axis=2)) ** 2
        overlaps = np.abs(self._conjugates @ steering.T.astype(np.complex64)) ** 2 / channels
        return (scores - along) / np.maximum(channels - overlaps, 0.05 * channels)

    def _refined(self, subspaces: Array, starts: Array) -> Array:
        """Minimise each steering vector's part outside its subspace, by Gauss-Newton steps."""
        geometry, adjoints = self._geometry, subspaces.conj().swapaxes(1, 2)
        is_solid = len(geometry.axes) == 3
        vectors = starts @ geometry.axes.T @ geometry.axes
        for _ in range(_ITERATIONS):
            tangents = geometry.tangents(vectors)
            steering = geometry.steering_vectors(vectors)[:, :, None]
            slopes = 2j * np.pi * (geometry.positions @ tangents.swapaxes(1, 2)) * steering
            slopes -= subspaces @ (adjoints @ slopes)
            transposed = slopes.conj().swapaxes(1, 2)
            hessians = (transposed @ slopes).real + 1e-9 * np.eye(geometry.angles)
            steps = -np.linalg.solve(hessians, (transposed @ steering).real)
            vectors = vectors + np.sum(steps.clip(-self._step, self._step) * tangents, axis=1)
            if is_solid:
                vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        return vectors
