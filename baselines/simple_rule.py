"""A rule for any task, with no tuning and no memory. A learner should beat it."""

from collections.abc import Mapping

import numpy as np

from baselines.memoryless import Memoryless, Reader
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.settings import Settings


class SimpleRule(Memoryless):
    """For a fix, probe until a peak is sure, face it, and listen. Else spin, or follow a track."""

    reads_plain = False  # It needs no tracks where they are hidden.

    def __init__(self, settings: Settings):
        self._read = Reader(settings)

    def act(self, observations: Array) -> Array:
        seen = self._read(observations)
        return _fix(seen) if "probe_dwells" in seen else _follow(seen)


def _fix(seen: Mapping[str, Array]) -> Array:
    rules = [
        (seen["peak_margin"] < 0, Action.PROBE + np.argmin(seen["probe_dwells"], axis=-1)),
        (seen["peak_off_boresight_deg"] > 10, Action.ALIGN),
        (seen["dwells_here"] < 25, Action.STAY),
        ((seen["has_estimate"] == 0) | (seen["estimate_age"] > 0), Action.ESTIMATE),
    ]
    conditions, actions = zip(*rules, strict=True)
    return np.select(conditions, actions, default=Action.STOP)


def _follow(seen: Mapping[str, Array]) -> Array:
    turns_deg = np.column_stack([np.full_like(seen["tilt_deg"], 360), 30 - seen["tilt_deg"]])
    if "locked" in seen:
        to_track_deg = np.column_stack([seen["next_pan_deg"], seen["next_tilt_deg"]])
        turns_deg = np.where(seen["locked"][:, None] == 1, to_track_deg, turns_deg)
    return np.clip(turns_deg / 30, -1, 1).astype(np.float32)
