"""The paper's scan, then point at the last estimate, and scan again when the track is lost."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from baselines.memoryless import Reader
from baselines.track.steering import rates_for
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation, features_of
from rotdoa_gym.physics.geometry import wrapped
from rotdoa_gym.tasks.track.settings import FlyingSettings

_ARRIVED_DEG = 0.01
_LANDING_ERROR_DEG = 5.0  # The furthest that a real gimbal may land from where it was sent


class PriFollow:
    """Scans the probes, returns to the strongest, and follows the track until it is lost.

    Its `state` is each lane's stage, strongest probe, and that probe's power. With n probes, the
    stages 0 to n − 1 are those, n is the return to the strongest, and n + 1 is following. A caller
    that passes no state gets the one from its previous call.
    """

    reads_plain = True

    def __init__(self, settings: FlyingSettings):
        self.settings, self._read = settings, Reader(settings)
        self._poses_deg = np.degrees(settings.probe_poses)
        self._last_state: tuple[Array, ...] = (np.zeros(0),)

    def with_generators(self, generators: Sequence[np.random.Generator]) -> Self:
        return self  # It draws nothing.

    def predict(
        self,
        observation: ArrayLike | Observation,
        state: tuple[Array, ...] | None = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, tuple[Array, ...]]:
        array = features_of(observation)
        obs = self._fields(np.atleast_2d(array))
        lanes, state = len(obs["locked"]), state or self._last_state
        if len(state[0]) != lanes:
            state = np.zeros(lanes, int), np.zeros(lanes, int), np.full(lanes, -np.inf)
        if episode_start is None:  # Only a new episode finds the array at home and at rest.
            is_at_rest = (obs["pan_rate"] == 0) & (obs["tilt_rate"] == 0)
            is_at_home = np.hypot(obs["pan_deg"], obs["tilt_deg"]) < _LANDING_ERROR_DEG
            episode_start = is_at_rest & is_at_home
        state = self._next_state(obs, state, episode_start)
        following = state[0] > len(self._poses_deg)
        pan_deg, tilt_deg = np.where(
            following, (obs["last_pan_deg"], obs["last_tilt_deg"]), self._turn_deg(obs, *state[:2])
        )
        rates, self._last_state = rates_for(self.settings, pan_deg, tilt_deg), state
        return rates if array.ndim > 1 else rates[0], state

    def _fields(self, observations: Array) -> Mapping[str, Array]:
        return self._read(observations)

    def _turn_deg(self, obs: Mapping[str, Array], stage: Array, best: Array) -> Array:
        pan_deg, tilt_deg = self._poses_deg[np.where(stage < len(self._poses_deg), stage, best)].T
        short_way = wrapped(np.radians(pan_deg - obs["pan_deg"]))
        return np.array([np.degrees(short_way), tilt_deg - obs["tilt_deg"]])

    def _next_state(
        self, obs: Mapping[str, Array], state: tuple[Array, ...], starts: Array
    ) -> tuple[Array, ...]:
        (stage, best, power), probes = state, len(self._poses_deg)
        starts = np.asarray(starts, bool)
        stage, power = np.where(starts, 0, stage), np.where(starts, -np.inf, power)
        gap_deg = np.abs(self._turn_deg(obs, stage, best)).max(axis=0)
        # Below the full rate, the last step asked for the whole way. Asking again is no better.
        was_last_step = np.maximum(np.abs(obs["pan_rate"]), np.abs(obs["tilt_rate"])) < 1
        arrived = (gap_deg < _ARRIVED_DEG) | (was_last_step & (gap_deg < _LANDING_ERROR_DEG))
        stronger = arrived & (stage < probes) & (obs["power_here"] > power)
        best = np.where(stronger, stage, best)
        power = np.where(stronger, obs["power_here"], power)
        stage = stage + (arrived & (stage <= probes))
        # With a track already in hand there is no need to go back to the strongest probe.
        stage = np.where((stage == probes) & (obs["locked"] == 1), probes + 1, stage)
        again = (stage > probes) & (obs["locked"] == 0)
        return np.where(again, 0, stage), best, np.where(again, -np.inf, power)
