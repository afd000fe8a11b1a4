"""From the cells' waves to sources: a source is a cluster of waves.

Distances are in radians of RMS phase over the elements. That is what the array measures, so it
suits a line, the edge of a plane's view, and any pose alike.
"""

import math
from dataclasses import dataclass

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.physics.geometry import pose_facing, to_global
from rotdoa_gym.recordings.bearings.grid import CellGrid
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.recordings.directions.phase_errors import PhaseFit, phase_variance
from rotdoa_gym.recordings.directions.presence import FALSE_ALARM
from rotdoa_gym.recordings.directions.search import refine_maximum
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR

NO_SOURCE = -1
MAX_SOURCES = 128
_RADIUS, _SIGMAS = 0.15, 3.5  # A member is within the radius and so many of its own deviations.
_SEEDS, _VOTERS = 64, 4096
_MIN_CELLS = 4
# A cluster this small against the others may be their stray cells, unless it is sharp and apart, or
# far louder, or has bands of its own.
_STRAY_SHARE, _NEIGHBOUR_RADII, _LOUDER = 0.03, 4, 4.0
_REFITS, _MAX_FAILURES = 2, 8
_CHUNK = 100_000
_GRAZING = 0.01  # In radians. At the very horizon, a level array's phases ignore the elevation.
_CONE = np.radians(np.arange(0, 90, 6))  # Its upper half, since panning cannot tell up from down


@dataclass(frozen=True, eq=False)
class Cluster:
    direction: Array  # East, north and up, or with no poses in the array's frame
    # The mean square phase of a small turn t is tᵀ·metric·t, over all its poses.
    metric: Array
    variance: float  # In rad²
    azimuth_variance: float
    cells_by_band: Array
    snr: float  # Its cells' mean


class Clustering:
    """Takes out the densest cluster of what is left, again and again."""

    def __init__(self, waves: Array, geometry: Geometry, grid: CellGrid):
        self._waves, self._geometry, self._grid = waves, geometry, grid
        self._metric = (2 * np.pi) ** 2 * geometry.positions.T @ geometry.positions / len(geometry)
        self._fewest = min(_MIN_CELLS + FALSE_ALARM * grid.cells, math.ceil(grid.cells / 2))
        self.labels = np.full(len(waves), NO_SOURCE, np.int16)
        self.clusters: list[Cluster] = []
        left, failures = np.arange(len(waves), dtype=np.uint32), 0
        while len(left) >= self._fewest and failures < _MAX_FAILURES:
            cluster, is_member = self._densest(left)
            if self._is_source(cluster, left[is_member]):
                self.labels[left[is_member]] = len(self.clusters)
                self.clusters.append(cluster)
            else:
                failures += 1
            left = left[~is_member]
            if len(self.clusters) == MAX_SOURCES:
                break

    def directions(self, waves: Array) -> Array:
        """Each wave's own direction, as a unit vector in the frame of the results."""
        rotations = self._grid.rotations[self._grid.captures_of(waves["row"])]
        return np.einsum("nij,nj->ni", rotations, self._geometry.in_front(waves["vector"]))

    def _seeds(self, waves: Array) -> Array:
        """Directions to try for these waves. A line's wave is a cone, which other poses may cut."""
        geometry, grid = self._geometry, self._grid
        if len(geometry.axes) > 1 or np.ptp(grid.rotations, axis=0).max() == 0:
            return self.directions(waves)
        rotations, front = grid.rotations[grid.captures_of(waves["row"])], geometry.front
        local = geometry.in_front(waves["vector"])
        depths, up = (local @ front)[:, None], np.cross(geometry.axes[0], front)
        cones = [
            local + depths * (np.sin(turn) * up + (np.cos(turn) - 1) * front) for turn in _CONE
        ]
        return np.einsum("nij,tnj->tni", rotations, cones).reshape(-1, 3)

    def _deviations(self, waves: Array) -> Array:
        """The RMS phase by which noise moves each wave, along one axis."""
        return 1 / np.sqrt(2 * len(self._geometry) * waves["weight"])

    def _are_near(self, waves: Array, direction: Array) -> Array:
        local = (direction @ self._grid.rotations)[self._grid.captures_of(waves["row"])]
        gaps = local - waves["vector"]
        distances = np.sqrt(np.sum(gaps @ self._metric * gaps, axis=1).clip(0))
        is_near = distances < _RADIUS + _SIGMAS * self._deviations(waves)
        # A flat array's waves are all from in front.
        if self._grid.is_turned and len(self._geometry.axes) < 3:
            is_near &= local @ self._geometry.front > -0.1
        return is_near

    def _members(self, indices: Array, direction: Array) -> Array:
        chunks = np.array_split(indices, 1 + len(indices) // _CHUNK)
        return np.concatenate([self._are_near(self._waves[each], direction) for each in chunks])

    def _densest(self, left: Array) -> tuple[Cluster, Array]:
        """Find the densest cluster among these waves, and mark its members."""
        generator = np.random.default_rng(0)
        voters = self._waves[generator.choice(left, min(len(left), _VOTERS), replace=False)]
        # A precise wave says more of where a cluster is than a vague one, which is near everything.
        votes = 1 / (1 + _SIGMAS * self._deviations(voters) / _RADIUS) ** 2
        seeds = self._seeds(voters[:_SEEDS])
        best = int(np.argmax([votes @ self._are_near(voters, seed) for seed in seeds]))
        direction, best = seeds[best], best % min(len(voters), _SEEDS)
        for _ in range(_REFITS):
            is_near = self._are_near(voters, direction)
            is_near[best] = True
            direction = self._fit(voters[is_near], direction).direction
        is_member = self._members(left, direction)
        members = self._waves[left[is_member]] if is_member.any() else voters[[best]]
        return self._fit(members, direction), is_member

    def _fit(self, waves: Array, start: Array) -> Cluster:
        """Find the direction that is nearest to these waves, each weighted by its precision."""
        grid, geometry = self._grid, self._geometry
        captures, weights = grid.captures_of(waves["row"]), waves["weight"].astype(float)
        total, count = weights.sum(), len(grid.captures)
        shares = np.bincount(captures, weights, count) / total
        sums = [np.bincount(captures, weights * each, count) / total for each in waves["vector"].T]
        turned = grid.rotations @ self._metric
        metric = np.einsum("c,cij,ckj->ik", shares, turned, grid.rotations)
        pull, scale = np.einsum("cij,jc->i", turned, sums), np.trace(self._metric)

        def closeness(direction: Array) -> tuple[float, Array]:
            slope = pull - metric @ direction
            return float(direction @ (slope + pull)) / scale, 2 * slope / scale

        direction = refine_maximum(closeness, start, 1.0)[1]
        if not grid.is_turned:
            direction = geometry.in_front(direction)

        square_sum = len(geometry) * max(weights @ waves["misfit"].astype(float) / total, 0)
        errors = phase_variance([PhaseFit(square_sum, len(geometry))])
        phase_error = (1 / (2 * total) + errors) / len(geometry)
        return Cluster(
            direction,
            metric,
            _angular_variance(direction, metric, phase_error),
            _azimuth_variance(direction, metric, phase_error),
            np.bincount(waves["band"], minlength=grid.bands),
            float(waves["snr"].mean(dtype=float)),
        )

    def _is_source(self, cluster: Cluster, members: Array) -> bool:
        if len(members) < self._fewest:
            return False
        is_sharp = np.median(self._deviations(self._waves[members[:_CHUNK]])) < _RADIUS / _SIGMAS
        for other in self.clusters:
            radii = _radii_apart(cluster, other)
            is_apart = is_sharp and radii > _NEIGHBOUR_RADII
            is_mirror = self._grid.has_poses and cluster.direction @ other.direction < 0
            if radii < 1 and not is_mirror:
                return False
            if _may_be_strays(cluster, other) and not is_apart:
                return False
        return True


def _radii_apart(one: Cluster, other: Cluster) -> float:
    gap = one.direction - other.direction
    return math.sqrt(max(gap @ other.metric @ gap, 0)) / _RADIUS


def _may_be_strays(cluster: Cluster, other: Cluster) -> bool:
    cells, others = cluster.cells_by_band, other.cells_by_band
    is_small = cells.sum() < _STRAY_SHARE * others.sum()
    has_own_bands = cells[cells > others].sum() > cells.sum() / 2
    return is_small and not has_own_bands and cluster.snr < _LOUDER * other.snr


def may_be_one_source(one: Cluster, other: Cluster) -> bool:
    """Whether two near clusters are heard equally often, in bands that meet and hardly overlap."""
    cells, others = one.cells_by_band, other.cells_by_band
    bands, other_bands = (np.flatnonzero(each > each.max() / 4) for each in (cells, others))
    gap = max(bands[0] - other_bands[-1], other_bands[0] - bands[-1])
    is_as_often = 0.8 < cells.max() / others.max() < 1.25
    return 0 <= gap <= 1 and is_as_often and _radii_apart(one, other) < _NEIGHBOUR_RADII


def is_line(metric: Array) -> bool:
    """Whether the elements, over all the poses, lie along one line."""
    extents = np.linalg.eigvalsh(metric)
    return bool(extents[1] < 1e-4 * extents[2])


def axis_of(metric: Array) -> Array:
    """The direction of that line."""
    return np.linalg.eigh(metric)[1][:, 2]


def _angular_variance(direction: Array, metric: Array, phase_error: float) -> float:
    """The square angular error that goes with this variance of the RMS phase along each axis."""
    tangents = np.linalg.svd(direction[None])[2][1:]
    rates = np.linalg.eigvalsh(tangents @ metric @ tangents.T)[int(is_line(metric)) :]
    return float(min(np.sum(phase_error / rates.clip(1e-12)), NO_ESTIMATE_ERROR**2))


def _azimuth_variance(direction: Array, metric: Array, phase_error: float) -> float:
    """As `_angular_variance`, for the azimuth alone, which may be far the more precise."""
    alpha, beta = pose_facing(direction)
    beta = math.copysign(max(abs(beta), _GRAZING), beta)
    right, up = (np.array(to_global(alpha, beta, axis)) for axis in ((1, 0, 0), (0, 0, 1)))
    rate = right @ metric @ right
    if not is_line(metric):  # Less what an error in the elevation could mimic
        rate -= (right @ metric @ up) ** 2 / max(up @ metric @ up, 1e-12)
    return float(min(phase_error / max(rate * math.cos(beta) ** 2, 1e-12), NO_ESTIMATE_ERROR**2))
