"""Observations by field name, for hand-written policies."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym.compiling import Array
from rotdoa_gym.envs.fields import Reading
from rotdoa_gym.envs.fix.observation import PER_PROBE, SCALARS, fix_layout
from rotdoa_gym.envs.fix.state import Action
from rotdoa_gym.envs.track.observation import TRACK_LAYOUT


def read_observation(observation: ArrayLike) -> Mapping[str, Any]:
    """The fields of an observation of any RotDOA environment, by name and in physical units.

    For a batch of shape (lanes, size), each field has one entry for each lane.
    """
    array = np.asarray(observation)
    size = array.shape[-1] if array.ndim else 0
    if size == len(TRACK_LAYOUT.codes):
        return Reading(TRACK_LAYOUT, array)
    probes, spare = divmod(size - len(SCALARS), len(PER_PROBE))
    if probes < 1 or spare or math.isqrt(probes) ** 2 != probes:
        raise ValueError(
            f"An observation of shape {array.shape} is not RotDOA's. Its last axis must have "
            f"{len(SCALARS)} + {len(PER_PROBE)}·Q² entries, "
            f"or {len(TRACK_LAYOUT.codes)} for tracking."
        )
    return Reading(fix_layout(probes), array)


def action_masks(observation: Array) -> Array:
    """False for the four moves while there is no estimate to move."""
    seen = read_observation(observation)
    masks = np.ones((*observation.shape[:-1], Action.PROBE + seen["probe_dwells"].shape[-1]), bool)
    masks[..., Action.PLUS_X : Action.MINUS_Z + 1] = seen["has_estimate"][..., None]
    return masks
