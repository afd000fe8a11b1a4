"""The paper's scan, then face the strongest track, and scan again when there is none."""

from collections.abc import Mapping

import numpy as np

from baselines.track.pri_follow import PriFollow
from rotdoa_gym.aliases import Array
from rotdoa_gym.physics.geometry import array_normal
from rotdoa_gym.physics.gimbal import shortest_turn


class PriFollowStrongest(PriFollow):
    """`PriFollow` on the strongest track, since raw power would pick the jammer."""

    def _fields(self, observations: Array) -> Mapping[str, Array]:
        """Describe the strongest track in the fields of tracking's observation."""
        obs = self._read(observations)
        snrs_db = np.where(obs["track_present"], obs["track_snr_db"], -np.inf)
        strongest = np.arange(len(snrs_db)), snrs_db.argmax(axis=1)
        pans, elevations = (
            np.radians(obs[name][strongest]) for name in ("track_pan_deg", "track_elevation_deg")
        )
        targets = zip(np.radians(obs["tilt_deg"]), *array_normal(pans, elevations), strict=True)
        turns_deg = np.degrees([shortest_turn(0.0, beta, (x, y, z)) for beta, x, y, z in targets])
        return {name: obs[name] for name in ("pan_deg", "tilt_deg", "pan_rate", "tilt_rate")} | {
            "locked": obs["tracks"] > 0,
            "power_here": np.where(obs["track_unseen_s"] == 0, snrs_db, -np.inf).max(axis=1),
            "last_pan_deg": turns_deg[:, 0],
            "last_tilt_deg": turns_deg[:, 1],
        }
