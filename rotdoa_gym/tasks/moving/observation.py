"""The observation of a fix on a UAV that moves: a fix's fields, and then the filters'."""

import math
from functools import cache

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.fields import Field, Layout, blocks, field_indices
from rotdoa_gym.physics.geometry import dot, load
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.tasks.fix import observation as fix
from rotdoa_gym.tasks.moving.state import MovingConstants, MovingReceiver

MOTION_FIELDS = (
    Field("sightings", 4, 2, whole=True),
    Field("sighting_age_s", 0.1, 3),
    Field("sighting_error_deg", 1e-3, 8),
    Field("fit_error_deg", 1e-3, 8),
    Field("speed_deg_s", 0.01, 5),
    Field("speed_error_deg_s", 0.01, 5),
    Field("rest_probability"),
)
_INDEX, _COUNT = field_indices(MOTION_FIELDS), len(MOTION_FIELDS)


@cache
def moving_layout(probes: int) -> Layout:
    return Layout(*fix.SCALARS, *blocks(fix.PER_PROBE, probes), *MOTION_FIELDS)


@jitable
def observe(rig: Rig, constants: MovingConstants, receiver: MovingReceiver, values: Array) -> None:
    """Fill in a fix's fields of `values`, and then the filters'."""
    fix.observe(rig, constants, receiver, values)
    bank, motion, own = receiver.bank, receiver.motion, values[len(values) - _COUNT :]
    if bank.measurements:
        rate = load(motion.rate)
        own[_INDEX.sightings] = bank.measurements
        own[_INDEX.sighting_age_s] = receiver.end_s - bank.time_s
        own[_INDEX.sighting_error_deg] = math.degrees(math.sqrt(receiver.sighting_variance))
        own[_INDEX.fit_error_deg] = math.degrees(math.sqrt(motion.variance))
        own[_INDEX.speed_deg_s] = math.degrees(math.sqrt(dot(rate, rate)))
        own[_INDEX.speed_error_deg_s] = math.degrees(math.sqrt(motion.rate_variance))
        own[_INDEX.rest_probability] = bank.filters[0].weight
