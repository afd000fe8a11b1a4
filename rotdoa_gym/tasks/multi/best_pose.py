"""The oracle's choice of a pose for one UAV, made from the truth.

Facing a UAV may face the jammer too. So the oracle maximises the UAV's SINR instead, allowing for
the loss of aperture off boresight.
"""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable, no_alloc_kernel
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import load, pose_facing, to_local, wrapped
from rotdoa_gym.physics.gimbal import LOWEST_TILT
from rotdoa_gym.physics.rig import SimulatedRig
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.tasks.multi.simulator import MultiWorld
from rotdoa_gym.tasks.multi.state import SOURCES, MultiConstants

_MIN_COSINE = math.cos(math.radians(70))  # Inside the receiver's field of view, with room to spare
_GRID_STEP, _GRID_REACH = math.radians(20), 3
_REFINEMENTS = 3


@jitable
def effective_sinr(
    rig: SimulatedRig,
    constants: MultiConstants,
    world: MultiWorld,
    uav: int,
    alpha: float,
    beta: float,
) -> float:
    """A UAV's SINR at a pose, up to a factor, over the growth of its bound off boresight.

    The interference is the noise floor that all the sources raise, and the UAV's own reflection.
    """
    x, y, z = load(world.sources[uav].direction)
    local = to_local(alpha, beta, (x, y, z))
    if local[1] < _MIN_COSINE:
        return 0.0
    noise = 1.0
    for index in range(SOURCES):
        source = world.sources[index]
        if source.present:
            towards = to_local(alpha, beta, load(source.direction))
            snr = 10 ** (source.snr_db / 10)
            noise += constants.distortion_ratio * snr * gain(rig.element, towards)
    image = to_local(alpha, beta, (x, y, -z))
    image_gain = rig.faults.ground_reflection**2 * gain(rig.element, image)
    noise += 10 ** (world.sources[uav].clear_snr_db / 10) * image_gain
    return gain(rig.element, local) / noise * 2 / (1 + 1 / (local[1] * local[1]))


@no_alloc_kernel
def take_best_poses(
    rigs: Records[SimulatedRig],
    constants: Records[MultiConstants],
    worlds: Records[MultiWorld],
    uavs: Array,
    receivers: Records[Receiver],
) -> None:
    """Put each lane's array at the best pose for its UAV, from a grid and then finer ones."""
    for lane in range(len(worlds)):
        world, uav = worlds[lane], uavs[lane]
        best_alpha, best_beta = pose_facing(load(world.sources[uav].direction))
        best, step, reach = -1.0, _GRID_STEP, _GRID_REACH
        for _ in range(1 + _REFINEMENTS):
            centre_alpha, centre_beta = best_alpha, best_beta
            for pan in range(-reach, reach + 1):
                for tilt in range(-reach, reach + 1):
                    alpha = centre_alpha + pan * step
                    beta = max(centre_beta + tilt * step, LOWEST_TILT)
                    sinr = effective_sinr(rigs[0], constants[0], world, uav, alpha, beta)
                    if sinr > best:
                        best, best_alpha, best_beta = sinr, alpha, beta
            step, reach = step / 2, 1
        receivers[lane].alpha, receivers[lane].beta = wrapped(best_alpha), best_beta
