"""The state that every receiver has, and its first steps with a measurement."""

import math

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.gimbal import Pose
from rotdoa_gym.physics.measurement import Measurement
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.spectrum import fill_sums, total_power


class Receiver(Pose):
    """What a receiver knows. Its pose is the one wanted, until a measurement gives the one read."""

    elapsed_s: float
    dwells: int
    dwells_here: int  # Those that Y·Yᴴ holds. Setting it to 0 starts the sum afresh.
    rotations: int
    eigendecompositions: int
    power_here: float  # Above the noise, in standard deviations of one dwell's
    noise_floor: float  # As last measured. It is 1 with no rise.


@jitable
def count_dwell(receiver: Receiver, measurement: Measurement) -> None:
    """Take a measurement's pose, time and noise floor."""
    receiver.alpha, receiver.beta = measurement.alpha, measurement.beta
    receiver.noise_floor = measurement.noise_floor
    receiver.elapsed_s += measurement.span_s
    receiver.dwells += 1
    receiver.dwells_here += 1


@jitable
def integrate_dwell(
    rig: Rig, receiver: Receiver, measurement: Measurement, covariance: Array, lags: Array
) -> None:
    """Count a dwell, and bring the sums by lag and the received power up to date."""
    count_dwell(receiver, measurement)
    if not measurement.has_lags:
        fill_sums(rig, covariance, lags)
    samples = rig.snapshots * rig.elements
    excess = total_power(rig, lags) / receiver.dwells_here - samples
    receiver.power_here = excess / math.sqrt(samples)
