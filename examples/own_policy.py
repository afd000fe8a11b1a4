"""A policy of one's own: python evaluate.py --policy pri-igss examples.own_policy:TurnAndListen"""

import numpy as np

from rotdoa_gym import Action, read_observation


class TurnAndListen:
    """Probe until a peak is sure, turn until it is centred, listen for 25 dwells, and estimate."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        seen = read_observation(observation)  # One observation, or a batch
        rules = [
            (seen["peak_margin"] < 0, Action.PROBE + np.argmin(seen["probe_dwells"], axis=-1)),
            (seen["peak_off_boresight_deg"] > 10, Action.ALIGN),
            (seen["dwells_here"] < 25, Action.STAY),
            ((seen["has_estimate"] == 0) | (seen["estimate_age"] > 0), Action.ESTIMATE),
        ]
        conditions, actions = zip(*rules, strict=True)
        return np.select(conditions, actions, default=Action.STOP), None
