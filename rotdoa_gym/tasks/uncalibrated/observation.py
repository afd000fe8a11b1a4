"""The observation of an uncalibrated fix: a fix's fields, and then the fusion's errors."""

import math
from functools import cache

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.fields import Field, Layout, blocks, field_indices
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.fusion import offset_priors
from rotdoa_gym.tasks.fix.observation import PER_PROBE, SCALARS
from rotdoa_gym.tasks.fix.observation import observe as observe_fix
from rotdoa_gym.tasks.fix.state import FixConstants
from rotdoa_gym.tasks.uncalibrated.state import FusingReceiver

FUSION_FIELDS = (
    Field("offset_error_deg", 1e-3, 8),
    Field("fused_error_deg", 1e-3, 8),
    Field("fused_error_ratio", 0.25, 3),
    Field("turned_over", whole=True),
)
_INDEX, _COUNT = field_indices(FUSION_FIELDS), len(FUSION_FIELDS)


@cache
def uncalibrated_layout(probes: int) -> Layout:
    return Layout(*SCALARS, *blocks(PER_PROBE, probes), *FUSION_FIELDS)


@jitable
def observe(rig: Rig, constants: FixConstants, receiver: FusingReceiver, values: Array) -> None:
    """Fill in a fix's fields of `values`, and then the fusion's."""
    observe_fix(rig, constants, receiver, values)
    fusion, priors = receiver.fusion, offset_priors(rig)
    first = len(values) - _COUNT
    offset_variance = fusion.offset_variance if fusion.count else priors[0] + priors[1]
    values[first + _INDEX.offset_error_deg] = math.degrees(math.sqrt(offset_variance))
    values[first + _INDEX.turned_over] = receiver.turned_over
    if fusion.count:
        values[first + _INDEX.fused_error_deg] = math.degrees(math.sqrt(fusion.variance))
        values[first + _INDEX.fused_error_ratio] = math.sqrt(
            fusion.variance / receiver.peak.variance
        )
