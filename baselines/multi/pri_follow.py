"""The paper's scan, then face the strongest track, and scan again when there is none."""

from collections.abc import Mapping

import numpy as np

from baselines.track.pri_follow import PriFollow
from rotdoa_gym import read_observation
from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.physics.geometry import normal_of
from rotdoa_gym.physics.gimbal import shortest_turn


class PriFollowStrongest(PriFollow):
    """It ranks probes by the strongest track that they hear. Raw power would pick the jammer."""

    def _read(self, observations: Array) -> Mapping[str, Array]:
        """The strongest track, as the one that tracking's observation would hold."""
        seen = read_observation(observations)
        snrs_db = np.where(seen["track_present"], seen["track_snr_db"], -np.inf)
        strongest = np.arange(len(snrs_db)), snrs_db.argmax(axis=1)
        pans, elevations = (
            np.radians(seen[name][strongest]) for name in ("track_pan_deg", "track_elevation_deg")
        )
        targets = zip(np.radians(seen["tilt_deg"]), *normal_of(pans, elevations), strict=True)
        turns_deg = np.degrees([shortest_turn(0.0, beta, (x, y, z)) for beta, x, y, z in targets])
        return {name: seen[name] for name in ("pan_deg", "tilt_deg", "pan_rate", "tilt_rate")} | {
            "locked": seen["tracks"] > 0,
            "power_here": np.where(seen["track_unseen_s"] == 0, snrs_db, -np.inf).max(axis=1),
            "last_pan_deg": turns_deg[:, 0],
            "last_tilt_deg": turns_deg[:, 1],
        }
