"""Allocating the arrays that a task's kernel works on."""

import math

import numpy as np

from rotdoa_gym.compiled.gram import aligned_zeros, covariance_shape, new_factor
from rotdoa_gym.compiled.records import Records, new_records
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane import Batch, Tables, Workspace
from rotdoa_gym.physics.measurement import DwellRequest, Measurement
from rotdoa_gym.physics.rig import BY_LAG, SINGLE_PRECISION, SimulatedRig
from rotdoa_gym.sensing.spectrum import new_scan, sums_shape

_BYTES_PER_PIXEL = 64


def lane_bytes(task: KernelTask) -> int:
    """Estimate a lane's memory: its covariance and sums, and any image with its working space."""
    covariance = 8 * math.prod(covariance_shape(task.rigs[0].elements))
    sums = 16 * math.prod(sums_shape(task.rigs[0])) * (1 + task.keeps_lags)
    return covariance + sums + _BYTES_PER_PIXEL * math.prod(task.image_shape() or [0])


def new_batch(
    task: KernelTask, rigs: Records[SimulatedRig], tables: Tables, lanes: int, worlds: int
) -> Batch:
    """Allocate so many lanes. Either each has a world, or none has."""
    shape, encodings, elements = sums_shape(rigs[0]), task.layout().encodings, rigs[0].elements
    precision = np.float32 if rigs[0].sampler in (SINGLE_PRECISION, BY_LAG) else np.float64
    return Batch(
        rigs=rigs,
        constants=task.constants(),
        encodings=encodings,
        rig_numbers=np.zeros(lanes, int),
        receivers=new_records(task.receiver_type, lanes),
        observations=np.zeros((lanes, len(encodings)), np.float32),
        kept_lags=np.zeros((lanes, *(shape if task.keeps_lags else (0, 0))), complex),
        requests=new_records(DwellRequest, lanes),
        measurements=new_records(Measurement, lanes),
        covariances=aligned_zeros((lanes, *covariance_shape(elements, precision))),
        lags=np.zeros((lanes, *shape), complex),
        tables=tables,
        worlds=new_records(task.world_type, worlds),
        element_errors=np.zeros((worlds, elements), complex),
        responses=np.zeros((worlds, task.sources, elements), complex),
        outcomes=new_records(task.outcome_type, worlds),
    )


def new_workspace(task: KernelTask) -> Workspace[object]:
    rig = task.rigs[0]
    return Workspace(
        factor=new_factor(rig.elements, rig.elements + task.sources),
        scan=new_scan(rig),
        values=np.zeros(len(task.layout().encodings)),
        task=task.new_workspace(),
    )
