"""Root-MUSIC or MUSIC for the lanes that estimate, run just before their step.

Each is a kernel of its own, so that a policy that never estimates does not wait for it to compile.
"""

from typing import cast

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.gram import IMAG, REAL, covariance_shape
from rotdoa_gym.compiled.jit import no_alloc_kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.lane import Batch, complete_covariances
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.eigen import LanczosWorkspace, new_lanczos_workspace, principal_eigenvector
from rotdoa_gym.sensing.root_music import RootsWorkspace, new_roots_workspace, root_music
from rotdoa_gym.sensing.scan import Scan
from rotdoa_gym.sensing.spectrum import fill_sums, highest_peak
from rotdoa_gym.tasks.fix.state import FixReceiver


def run_root_music(batch: Batch, lanes: Array) -> None:
    """Put Root-MUSIC's (u_x, u_z) in the `estimator_cosines` of these lanes' receivers."""
    rig, elements = batch.rigs[0], batch.elements
    complete_covariances(batch, lanes)
    lanczos, roots = new_lanczos_workspace(elements), new_roots_workspace(rig.columns, rig.rows)
    signal, shape = np.empty(elements, complex), (rig.columns, rig.rows)
    receivers = cast(Records[FixReceiver], batch.receivers)
    _root_music(batch.covariances, receivers, lanes, shape, rig.phase_step, lanczos, signal, roots)


@no_alloc_kernel
def _root_music(
    covariances: Array,
    receivers: Records[FixReceiver],
    lanes: Array,
    shape: tuple[int, int],
    phase_step: float,
    lanczos: LanczosWorkspace,
    signal: Array,
    roots: RootsWorkspace,
) -> None:
    for index in range(len(lanes)):
        receiver = receivers[lanes[index]]
        if receiver.estimate_age > 0:  # With no dwell since the last run, its result stands.
            principal_eigenvector(covariances[lanes[index]], lanczos, signal)
            cosines = receiver.estimator_cosines
            cosines[0], cosines[1] = root_music(signal, shape[0], shape[1], phase_step, roots)


def run_music(batch: Batch, lanes: Array, scan: Scan) -> None:
    """As `run_root_music`, for any array."""
    complete_covariances(batch, lanes)
    lanczos, signal = new_lanczos_workspace(batch.elements), np.empty(batch.elements, complex)
    projector, sums = np.empty(covariance_shape(batch.elements)), np.zeros_like(batch.lags[0])
    receivers = cast(Records[FixReceiver], batch.receivers)
    _music(batch.rigs, batch.covariances, receivers, lanes, lanczos, signal, projector, sums, scan)


@no_alloc_kernel
def _music(
    rigs: Records[Rig],
    covariances: Array,
    receivers: Records[FixReceiver],
    lanes: Array,
    lanczos: LanczosWorkspace,
    signal: Array,
    projector: Array,
    sums: Array,
    scan: Scan,
) -> None:
    """For one source with the eigenvector e, MUSIC's peak is that of the spectrum of e·eᴴ."""
    for index in range(len(lanes)):
        receiver = receivers[lanes[index]]
        if receiver.estimate_age > 0:
            principal_eigenvector(covariances[lanes[index]], lanczos, signal)
            for i in range(len(signal)):
                for k in range(i + 1):
                    entry = signal[i] * signal[k].conjugate()
                    projector[REAL, i, k], projector[IMAG, i, k] = entry.real, entry.imag
            fill_sums(rigs[0], projector, sums)
            cosines = receiver.estimator_cosines
            cosines[0], cosines[1], _ = highest_peak(rigs[0], sums, scan)
