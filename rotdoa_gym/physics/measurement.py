"""All that passes between the receiver and the world. Angles are in radians."""

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.physics.gimbal import Pose


class DwellRequest(Pose):
    """The pose that the receiver wants, and the dwell that it wants there."""

    is_pending: bool  # False for a step that takes no dwell, and once the dwell is received
    earlier_dwells: int  # Y·Yᴴ adds this dwell to so many before it. With 0 it starts afresh.
    begins_s: float  # On the receiver's clock


class Measurement(Pose):
    """What a dwell gives the receiver, beside Y·Yᴴ. The pose is the one that the encoders read."""

    span_s: float  # The time that the dwell took
    middle_s: float  # When the source was heard and when the dwell ended. Only changes count.
    end_s: float
    noise_floor: float  # The noise's power, over the thermal noise's. Y·Yᴴ is scaled by it.
    has_lags: bool  # On a large array, the sums by lag may come in place of Y·Yᴴ.


@jitable
def stamp_times(measurement: Measurement, request: DwellRequest) -> None:
    """Time a dwell by the receiver's own clock, as if it began just when it was asked to."""
    measurement.middle_s = request.begins_s + measurement.span_s / 2
    measurement.end_s = request.begins_s + measurement.span_s
