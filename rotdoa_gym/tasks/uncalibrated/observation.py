"""What the receiver knows of its own errors. These fields follow a fix's."""

import math
from functools import cache

from rotdoa_gym.compiled.jit import Array, Record, rule
from rotdoa_gym.envs.fields import Field, Layout, blocks, positions
from rotdoa_gym.sensing.fusion import offset_priors
from rotdoa_gym.tasks.fix.observation import PER_PROBE, SCALARS

LAST = (
    Field("offset_error_deg", 1e-3, 8),
    Field("fused_error_deg", 1e-3, 8),
    Field("fused_error_ratio", 0.25, 3),
    Field("turned_over", whole=True),
)
_AT, _COUNT = positions(LAST), len(LAST)


@cache
def uncalibrated_layout(probes: int) -> Layout:
    return Layout(*SCALARS, *blocks(PER_PROBE, probes), *LAST)


@rule
def observe_fusion(rig: Record, receiver: Record, values: Array) -> None:
    fusion, first, priors = receiver.fusion, len(values) - _COUNT, offset_priors(rig)
    offset_variance = fusion.offset_variance if fusion.count else priors[0] + priors[1]
    values[first + _AT.offset_error_deg] = math.degrees(math.sqrt(offset_variance))
    values[first + _AT.turned_over] = receiver.turned_over
    if fusion.count:
        values[first + _AT.fused_error_deg] = math.degrees(math.sqrt(fusion.variance))
        values[first + _AT.fused_error_ratio] = math.sqrt(fusion.variance / receiver.peak.variance)
