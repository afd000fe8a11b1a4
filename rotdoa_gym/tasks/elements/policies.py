"""The hand-written policies. Each reads the observation alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rotdoa_gym import model
from rotdoa_gym.tasks.elements.receiver import Complexes, Floats, upward

POLICIES = ("fixed", "together", "share", "gradient")


@dataclass
class Policies:
    positions: Floats
    directivity: float
    reach: float  # The sine of the greatest tilt
    read: Callable[[Floats], dict[str, Floats]]
    # These are from benchmarks/tune_elements.py, on training seeds.
    favour: float = 0.9  # A UAV's share of the elements goes as its SNR to minus this power.
    lean: float = 0.5  # Each element leans this much towards a UAV next to its own.
    loyalty: float = 1.3  # The present pose is kept until its worst error is so many times share's.
    sharpness: float = 32.0  # Of the soft minimum, in 1 / nats
    stride: float = 0.1  # The first of the gradient's steps, in direction cosines
    decay: float = 0.8  # From each of those steps to the next

    def _actions(self, boresights: Floats) -> Floats:
        level = boresights[..., :2] / np.linalg.norm(boresights, axis=-1, keepdims=True)
        return (upward(level, self.reach)[..., :2] / self.reach).reshape(len(boresights), -1)

    def _boresights(self, actions: Floats) -> Floats:
        return upward(self.reach * actions.reshape(len(actions), -1, 2))

    def fixed(self, observations: Floats) -> Floats:
        """All the elements face up."""
        return np.zeros((len(observations), 2 * len(self.positions)))

    def together(self, observations: Floats) -> Floats:
        """All face the mean of the estimates, much as a whole array would."""
        total = self.read(observations)["directions"].sum(axis=1, keepdims=True)
        return self._actions(np.repeat(total, len(self.positions), axis=1))

    def share(self, observations: Floats) -> Floats:
        """Deal the elements out among the UAVs, along the array's diagonals."""
        seen = self.read(observations)
        directions, weights = seen["directions"], 10 ** (-self.favour * seen["snr_db"] / 10)
        # In the order of their bearings, which changes less often than that of their SNRs
        order = np.argsort(np.arctan2(directions[..., 0], directions[..., 1]), axis=1)
        edges = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
        diagonals = np.rint(2 * np.sum(self.positions - self.positions[0], axis=1)) % order.shape[1]
        ranks = np.argsort(np.argsort(diagonals, kind="stable")) + 0.5
        places = np.sum(edges[:, None] / edges[:, None, -1:] < ranks[:, None] / len(ranks), axis=2)
        nearness = (directions @ directions.swapaxes(1, 2)).clip(0) ** (2 * self.directivity)
        aims = (1 - self.lean) * directions + self.lean * nearness @ directions
        lanes = np.arange(len(observations))[:, None]
        return self._actions(aims[lanes, order[lanes, places]])

    def gradient(self, observations: Floats) -> Floats:
        """Take eight steps up a soft minimum of the rates at the estimates.

        It starts from `share`'s pose, unless the present one is nearly as good.
        """
        seen, shared = self.read(observations), self._boresights(self.share(observations))
        present = seen["boresights"]
        here, there = (self._errors(seen, each)[2].max(axis=1) for each in (present, shared))
        boresights = np.where((here < self.loyalty * there)[..., None], present, shared)
        for step in range(8):
            channels, errors, own = self._errors(seen, boresights)
            weights = (own / own.max(axis=1, keepdims=True)) ** self.sharpness / own
            by_amplitude = (channels * (errors @ (weights * (errors @ channels))).conj()).real
            cosines = np.maximum(seen["directions"] @ boresights.swapaxes(1, 2), 1e-6)
            slopes = (by_amplitude / cosines).swapaxes(1, 2) @ seen["directions"]
            slopes -= boresights * np.sum(slopes * boresights, axis=-1, keepdims=True)
            slopes /= np.linalg.norm(slopes, axis=-1).max(axis=1)[:, None, None] + 1e-300
            moved = boresights + self.stride * self.decay**step * slopes
            boresights = self._boresights(self._actions(moved))
        return self._actions(boresights)

    def _errors(
        self, seen: dict[str, Floats], boresights: Floats
    ) -> tuple[Complexes, Complexes, Floats]:
        """The estimated channels, the MMSE errors' covariance, and its diagonal: 1 / (1 + SINR)."""
        directions, power = seen["directions"], self.directivity
        channels = model.responses(self.positions, directions, boresights, directivity=power)
        channels *= 10 ** (seen["snr_db"][..., None] / 20)
        gram = channels @ channels.conj().swapaxes(1, 2)
        errors = np.linalg.inv(np.eye(gram.shape[1]) + gram)
        return channels, errors, np.diagonal(errors, axis1=1, axis2=2).real[..., None]
