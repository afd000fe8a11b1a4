"""A receding-horizon planner: it scores many paths of the gimbal, and begins the best.

A path is one move and then another. A move is a pan rate, and a tilt to make for: low, high, or
over the zenith to the other side. A stride is one step of the planning horizon.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from baselines.memoryless import Memoryless, Reader
from baselines.multi.forecast import GAIN_POINTS, Belief, Model, PlannedPose, forecast
from baselines.track.steering import rates_for
from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Records, new_records
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import array_normal, from_angles
from rotdoa_gym.physics.gimbal import ramped
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.sensing.bounds import cosine_bounds
from rotdoa_gym.tasks.multi.observation import SECTORS
from rotdoa_gym.tasks.multi.receiver import SEARCH_ELEVATION
from rotdoa_gym.tasks.multi.settings import MultiSettings

_STRIDE_DEG = 27.0  # A path is scored at each step, or on a slow gimbal each turn of this much.
_MAX_DWELL_DEG = 37.0  # A faster turn would skip parts of the sky.
_MAX_RAMP_STRIDES = 8
_CORRELATION = 0.85  # Of a track's errors in angle and in rate. It is about this at any age.
_BLOCKED_AFTER_S = 0.1


@dataclass(frozen=True)
class Tuning:
    """The planner's parameters, from benchmarks/tune_multi.py, on seeds that no result uses."""

    first_strides: int = 2  # In a path's first move
    second_strides: int = 3
    low_tilt_deg: float = 15.7
    high_tilt_deg: float = 70.0
    discount_time_s: float = 1.4  # Later scores count for less,
    last_weight: float = 2.4  # and the last stands for all that come after it.
    error_scale: float = 0.73  # Of the variance that the filter expects, the share that is real
    false_cost: float = 0.43
    blocked_weight: float = 0.43  # For a track that was silent when it should have been heard
    search_weight: float = 1.8
    search_rate: float = 0.8
    max_search_age_s: float = 15.0
    momentum: float = 0.009  # For going on the same way round


class Planner(Memoryless):
    default_tuning = Tuning()

    def __init__(self, settings: MultiSettings, tuning: Tuning | None = None):
        self.settings, self.tuning = settings, tuning or self.default_tuning
        tuning, rig = self.tuning, settings.rig()[0]
        stride_s = _STRIDE_DEG / settings.slew_rate_deg_s
        stride_s = min(max(stride_s, settings.step_s), 5 * settings.step_s)
        # With inertia a move takes longer to show, so it looks further ahead, by the ramp's time.
        ramp_s = min(rig.slew_rate / rig.slew_accel, _MAX_RAMP_STRIDES * stride_s)
        more = round(ramp_s / stride_s / 2) if tuning.second_strides else 0
        self._first_strides = tuning.first_strides + more
        strides = self._first_strides + tuning.second_strides + more
        self._weights = np.exp(-np.arange(strides) * stride_s / (tuning.discount_time_s + ramp_s))
        self._weights[-1] *= tuning.last_weight
        self._weights /= self._weights.sum()
        self._top_rate = min(_MAX_DWELL_DEG / (settings.slew_rate_deg_s * settings.dwell_s), 1.0)
        self._stride_angle = self._top_rate * rig.slew_rate * stride_s
        self._full_stride_angle = rig.slew_rate * stride_s
        self._most_change = rig.slew_accel * stride_s**2  # Of the angle turned in a stride
        tilts_deg = tuning.low_tilt_deg, tuning.high_tilt_deg, 180 - tuning.low_tilt_deg
        moves = list(itertools.product((1, 0, -1), np.radians(tilts_deg)))
        # [path, move] of (pan rate, tilt)
        self._plans = np.array(
            list(itertools.product(moves, repeat=1 + (tuning.second_strides > 0)))
        )
        self._read = Reader(settings)
        self._models = new_records(Model, 1)
        model, elements = self._models[0], settings.array.elements
        model.gains[:] = [
            np.mean(
                [gain(rig.element, from_angles(theta, phi)) for phi in np.arange(8) * np.pi / 4]
            )
            for theta in np.arccos(np.linspace(-1, 1, GAIN_POINTS))
        ]
        model.sectors = _directions(
            np.arange(SECTORS) * 360 / SECTORS, math.degrees(SEARCH_ELEVATION)
        )
        model.stride_s, model.stride_dwells = stride_s, stride_s / settings.dwell_s
        model.unit_bound = float(np.mean(cosine_bounds(rig, settings.snapshots)))
        model.unit_significance = elements * math.sqrt(settings.snapshots - elements)
        model.distortion_ratio, model.min_score = settings.distortion_ratio, -tuning.false_cost
        model.error_scale, model.search_rate = tuning.error_scale, tuning.search_rate

    def act(self, observations: Array) -> Array:
        obs = self._read(observations)
        beta = np.radians(obs["tilt_deg"])[:, None]
        pan_rates, tilts = self._plans[..., 0], self._plans[..., 1]
        tilts = np.where(beta[..., None] > np.pi / 2, np.pi - tilts, tilts)
        paths, values = self._paths(obs, pan_rates, tilts), np.zeros(tilts.shape[:2])
        poses = new_records(PlannedPose, len(self._weights))
        forecast(self._models, self._beliefs(obs), paths, self._weights, poses, values)
        values += self.tuning.momentum * obs["pan_rate"][:, None] / self._top_rate * pan_rates[:, 0]
        best = values.argmax(axis=1)
        turn_deg = np.degrees(tilts[np.arange(len(best)), best, 0] - beta[:, 0])
        rates = rates_for(self.settings, turn_deg, turn_deg)
        rates[:, 0] = pan_rates[best, 0]
        return rates.clip(-self._top_rate, self._top_rate)

    def _paths(self, obs: Mapping[str, Array], pan_rates: Array, tilts: Array) -> Array:
        """The pose (α, β) halfway through each stride, as [lane, path, stride]."""
        paths, alpha = np.empty((*tilts.shape[:2], len(self._weights), 2)), np.zeros(len(pan_rates))
        beta = np.radians(obs["tilt_deg"])[:, None]
        # The rates, as angles a stride
        panning, tilting = (
            self._full_stride_angle * obs[n][:, None] for n in ("pan_rate", "tilt_rate")
        )
        for stride in range(len(self._weights)):
            move = int(stride >= self._first_strides)
            pan = self._stride_angle * pan_rates[:, move]
            tilt = (tilts[..., move] - beta).clip(-self._stride_angle, self._stride_angle)
            panning, pan = ramped(panning, pan, self._most_change)
            tilting, tilt = ramped(tilting, tilt, self._most_change)
            paths[:, :, stride, 0], paths[:, :, stride, 1] = alpha + pan / 2, beta + tilt / 2
            alpha, beta = alpha + pan, beta + tilt
        return paths

    def _beliefs(self, obs: Mapping[str, Array]) -> Records[Belief]:
        """Make each lane's belief from its observation."""
        tuning, beliefs = self.tuning, new_records(Belief, len(obs["tracks"]))
        tracks = beliefs["tracks"]
        angle, rate = (np.radians(obs[name]) for name in ("track_error_deg", "track_drift_deg_s"))
        beliefs["count"] = obs["tracks"].clip(0, MAX_TRACKS)
        tracks["direction"] = _directions(obs["track_pan_deg"], obs["track_elevation_deg"])
        tracks["snr"] = 10 ** (obs["track_snr_db"] / 10)
        tracks["weight"] = np.where(
            obs["track_missed_s"] > _BLOCKED_AFTER_S, tuning.blocked_weight, 1
        )
        tracks["angle_variance"], tracks["rate_variance"] = angle**2 / 2, rate**2 / 2
        tracks["covariance"] = _CORRELATION * angle * rate / 2
        beliefs["jammer"] = _directions(obs["jammer_pan_deg"], 0.0)
        beliefs["jammer_snr"] = obs["jammer_heard"] * 10 ** (obs["jammer_db"] / 10)
        beliefs["search_value"] = tuning.search_weight * np.minimum(
            obs["stale_s"] / tuning.max_search_age_s, 1
        )
        return beliefs


class Greedy(Planner):
    """The planner with a horizon of one step."""

    default_tuning = Tuning(
        first_strides=1,
        second_strides=0,
        low_tilt_deg=8.7,
        high_tilt_deg=18.0,
        error_scale=0.41,
        false_cost=0.28,
        blocked_weight=0.17,
        search_weight=0.83,
        search_rate=1.46,
        max_search_age_s=4.4,
        momentum=0.004,
    )


def _directions(pan_deg: Array, elevation_deg: Array | float) -> Array:
    normals = array_normal(np.radians(pan_deg), np.radians(elevation_deg))
    return np.stack(np.broadcast_arrays(*normals), axis=-1)
