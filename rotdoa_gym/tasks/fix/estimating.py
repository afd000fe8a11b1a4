"""Root-MUSIC for the lanes that estimate, run just before their step.

It is a kernel of its own, so that a policy that never estimates does not wait for it to compile.
"""

from typing import cast

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import no_alloc_kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.lane import Batch, complete_covariances
from rotdoa_gym.sensing.eigen import LanczosWorkspace, new_lanczos_workspace, principal_eigenvector
from rotdoa_gym.sensing.root_music import RootsWorkspace, new_roots_workspace, root_music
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
