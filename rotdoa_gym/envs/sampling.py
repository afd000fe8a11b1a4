"""Dwells drawn by a user's `sampler`, in place of the compiled ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs import user_functions
from rotdoa_gym.envs.lane import RESET, Batch, Request
from rotdoa_gym.physics.arrays import PlanarArray
from rotdoa_gym.physics.world import World


@dataclass(frozen=True, eq=False)
class Dwell:
    """One dwell for a user's `sampler` to draw: K snapshots from L elements, x fastest."""

    responses: Array  # (sources, L): the model's noiseless snapshot of each, with its faults
    snapshots: int  # K
    rng: np.random.Generator  # It follows the episode's seed.
    direction: Array  # The true unit vector east, north and up. In RotDOA-Multi-v0, one a source.
    alpha_deg: float  # The pose, as the encoders read it
    beta_deg: float
    snr_db: float | Array  # At an isotropic element. In RotDOA-Multi-v0, one a source.
    elapsed_s: float  # When the dwell begins
    array: PlanarArray


Sampler = Callable[[Dwell], ArrayLike]
# From a lane's world and responses, its dwell's `responses`, `direction` and `snr_db`.
SamplerInputs = Callable[[World, Array], tuple[Array, Array, float | Array]]


class UserSampler:
    """Calls a user's `sampler` for each lane, with a generator that follows the lane's seed."""

    def __init__(self, sampler: Sampler, sampler_inputs: SamplerInputs, array: PlanarArray):
        self._sampler, self._sampler_inputs = sampler, sampler_inputs
        self._array = array
        self._generators: dict[int, np.random.Generator] = {}

    def begin(self, request: Request) -> None:
        """Seed the generators of the lanes that this request resets."""
        for lane in np.flatnonzero(request.commands == RESET).tolist():
            self._generators[lane] = np.random.default_rng(int(request.keys[lane]))

    def draw(self, batch: Batch) -> None:
        """Add Y·Yᴴ to the covariance of each lane that has a dwell pending."""
        elements, snapshots = batch.elements, int(batch.rigs[0].snapshots)
        for lane in np.flatnonzero(batch.requests["is_pending"]).tolist():
            wanted = batch.requests[lane]
            responses, direction, snr_db = self._sampler_inputs(
                batch.worlds[lane], batch.responses[lane]
            )
            dwell = Dwell(
                responses.copy(),
                snapshots,
                self._generators[lane],
                direction.copy(),
                math.degrees(wanted.alpha),
                math.degrees(wanted.beta),
                snr_db,
                float(wanted.begins_s),
                self._array,
            )
            result = user_functions.call("sampler", self._sampler, dwell)
            samples = user_functions.checked_finite_result(
                "sampler", result, (elements, snapshots), "elements × snapshots", complex
            )
            product = samples @ samples.conj().T
            planes = batch.covariances[lane, :, :elements, :elements]
            planes[:] = planes * bool(wanted.earlier_dwells) + (product.real, product.imag)
