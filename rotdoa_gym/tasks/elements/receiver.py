"""Following each UAV from its noisy pilots, in direction cosines east and north.

A step's pilots give a noisy copy y of each UAV's response, in noise of power 1 / `pilots`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Respond = Callable[[Floats, Floats], Complexes]

SKY = math.sin(math.radians(70))  # The UAVs stay within 70° of the zenith.
_HEARD = 8.0  # Noise alone gives a beam this power, over its mean, once in 3,000 times.
_NEW_PLACE = 1e-4  # The prior weight of a point far from the last estimate, over one at it
_GRID_STEP = 0.07  # Over the elements' RMS distance from the centre: a quarter of a beam


@dataclass
class Tracks:
    """All that the receiver knows. Each array is [lane, UAV, ...]."""

    cosines: Floats
    variances: Floats  # The cosines' 2 × 2 covariance
    signal_sum: Floats  # Over the steps heard, of the power received
    gain_sum: Floats  # The same of the array's gain. The ratio of the two is the SNR.
    heard: NDArray[np.bool_]


def upward(cosines: Floats, most: float = 1.0) -> Floats:
    """The unit vectors with these east and north parts, shortened to a length of `most`."""
    lengths = np.linalg.norm(cosines, axis=-1, keepdims=True)
    level = cosines * most / np.maximum(lengths, most)
    return np.concatenate([level, np.sqrt(1 - np.minimum(lengths, most) ** 2)], axis=-1)


class Receiver:
    """`respond` takes directions and boresights. A UAV's cosines change by about `drift` a step."""

    def __init__(self, positions: Floats, respond: Respond, pilots: int, drift: float):
        self._positions, self._respond = positions, respond
        self._pilots, self._drift = pilots, drift
        self._step = min(_GRID_STEP / positions[:, :2].std(axis=0).max(), 0.15)
        axis = self._step * np.arange(-math.ceil(1 / self._step), math.ceil(1 / self._step) + 1)
        points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        self._grid = upward(points[np.hypot(*points.T) < SKY + self._step / 2], SKY)

    def update(self, tracks: Tracks, boresights: Floats, pilots: Complexes) -> None:
        """Take in one step's `pilots`, [lane, UAV, element], by a Kalman filter for each UAV."""
        tracks.variances = tracks.variances + self._drift**2 * np.eye(2)
        cosines = self._likeliest(tracks, boresights, pilots)
        spread = np.trace(tracks.variances, axis1=-2, axis2=-1) + self._step**2
        is_new = np.sum((cosines - tracks.cosines) ** 2, axis=-1) > 4 * spread
        prior = np.where(is_new[..., None], cosines, tracks.cosines)
        vague = 0.01 * np.eye(2)
        weights = np.linalg.inv(np.where(is_new[..., None, None], vague, tracks.variances))
        for _ in range(2):  # Gauss-Newton steps on the phases, with the prior
            beams = self._respond(upward(cosines, SKY), boresights)
            gains, terms = np.abs(beams) ** 2, beams.conj() * pilots
            gain, output = gains.sum(axis=-1) + 1e-12, terms.sum(axis=-1)
            places = 2 * np.pi * self._positions[:, :2]
            places = places - (gains @ places / gain[..., None])[..., None, :]
            amplitude = (output / gain)[..., None]
            slopes = 2 * self._pilots * (terms * amplitude.conj()).imag[..., None] * places
            curvatures = (2 * self._pilots * np.abs(amplitude) ** 2 * gains)[..., None] * places
            variances = np.linalg.inv(weights + curvatures.swapaxes(-1, -2) @ places)
            pull = slopes.sum(axis=-2)[..., None] + weights @ (prior - cosines)[..., None]
            cosines = upward(cosines + (variances @ pull)[..., 0], SKY)[..., :2]
        power = np.abs(output) ** 2 / gain
        heard = tracks.heard = self._pilots * power > _HEARD
        tracks.cosines = np.where(heard[..., None], cosines, tracks.cosines)
        tracks.variances = np.where(heard[..., None, None], variances, tracks.variances)
        tracks.signal_sum = tracks.signal_sum + heard * (power - 1 / self._pilots)
        tracks.gain_sum = tracks.gain_sum + heard * gain

    def _likeliest(self, tracks: Tracks, boresights: Floats, pilots: Complexes) -> Floats:
        """The likeliest point of the grid, given the elements' gains and the last estimate."""
        beams = self._respond(self._grid, boresights)
        powers = self._pilots * np.abs(pilots.conj() @ beams.swapaxes(-1, -2)) ** 2
        gains = np.einsum("ngl,ngl->ng", beams.view(float), beams.view(float))[:, None]
        snr = self._pilots * (tracks.signal_sum / tracks.gain_sum)[..., None]
        likelihood = powers * snr / (1 + snr * gains) - np.log1p(snr * gains)
        spread = np.trace(tracks.variances, axis1=-2, axis2=-1)[..., None] + self._step**2
        grid, last = self._grid[:, :2], tracks.cosines
        squares = np.sum(grid**2, -1) - 2 * last @ grid.T + np.sum(last**2, -1, keepdims=True)
        prior = np.maximum(-squares / spread, math.log(_NEW_PLACE))
        return grid[np.argmax(likelihood + prior, axis=-1)]
