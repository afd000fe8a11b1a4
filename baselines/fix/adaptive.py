"""Our best hand-written policy for a fix.

It decides by the spectrum's highest peak, which has the array's gain. With no peak it visits the
probes. At a tentative detection it dwells longer. At a confirmed one it turns as soon as Root-MUSIC
agrees, and again while the accuracy gained is worth the time. Then it dwells on the same terms,
which for a UAV that drifts may be just once. For throughput, once is always enough.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from baselines.fix.paper_methods import greedy_move
from baselines.memoryless import Memoryless, Reader, first_case
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.physics.geometry import array_normal
from rotdoa_gym.physics.gimbal import probe_poses, slew_angle, slew_time_s
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.fusion import offset_priors
from rotdoa_gym.tasks.fix.reward import FLOOR_DWELLS, best_stay
from rotdoa_gym.tasks.fix.settings import FixSettings

_LOG_ERRORS = np.log(np.geomspace(1e-6, 30, 60))  # Of one dwell, in degrees
_SPEED_QUANTILES = (np.arange(12) + 0.5) / 12


class DriftingStays:
    """The best count of dwells and what it earns, by one dwell's expected error.

    The sum of n dwells gives the UAV's mean direction, which lies n / 2 dwells behind it. The
    earnings are the mean potential over the range of speeds, less the dwells' cost.
    """

    def __init__(self, settings: FixSettings):
        from scipy.special import exp1  # Slow to import

        slowest, fastest = settings.drift_range_deg_s
        speeds = slowest * (fastest / slowest) ** _SPEED_QUANTILES
        dwells = np.arange(1, FLOOR_DWELLS + 1)
        # [error, dwells, speed]
        one_dwell = np.exp(2 * _LOG_ERRORS)[:, None, None]
        lag = np.outer(dwells * settings.dwell_s / 2, speeds)
        noise, rest = one_dwell / dwells[:, None], lag**2 + one_dwell / FLOOR_DWELLS / 2
        # The noise's square error is exponential, and E[ln(rest + it)] = ln rest + exp(c)·E₁(c).
        c = np.minimum(rest / noise, 500)
        potentials = -np.mean(np.log(rest) + np.exp(c) * exp1(c), axis=2) / 2
        earnings = potentials - settings.time_cost_per_s * settings.dwell_s * dwells
        self._dwells, self._earnings = dwells[earnings.argmax(axis=1)], earnings.max(axis=1)

    def dwells(self, error_deg: Array) -> Array:
        return np.rint(np.interp(np.log(error_deg), _LOG_ERRORS, self._dwells))

    def earnings(self, error_deg: Array) -> Array:
        return np.interp(np.log(error_deg), _LOG_ERRORS, self._earnings)


@dataclass(frozen=True)
class Tuning:
    """The policy's parameters, from benchmarks/tune.py. Margins are over the threshold."""

    # Probes of Q = 3. Other Q take the nearest.
    probe_order: tuple[int, ...] = (1, 3, 5, 2, 6, 0, 8)
    home_dwells: float = 1
    probe_dwells: float = 1
    tentative_margin: float = -2.2
    tentative_dwells: float = 6
    confirm_margin: float = -0.8
    agree_deg: float = 8.0  # Root-MUSIC must be this near the peak before we turn to it
    precise_deg: float = 6.0  # And the peak's expected error must be this small
    patience_dwells: float = 16
    turn_gain_weight: float = 1.0  # Scales the gain expected of a turn


STRONG = Tuning(
    probe_order=(5, 6, 3, 1, 2, 0, 8),
    tentative_margin=-1.62,
    tentative_dwells=4,
    confirm_margin=-0.1,
    precise_deg=4.44,
)
WEAK = Tuning(
    probe_order=(0, 1, 2, 3, 5, 6, 8),
    tentative_margin=-2.49,
    tentative_dwells=8,
    confirm_margin=-1.27,
    agree_deg=11.0,
)
_WEAK_BELOW_DB = -17.5
_CENTRED_DEG = 2.0
_THROUGHPUT_PATIENCE_DWELLS = 60  # About as long as it waits for accuracy
_SHORT_TURN_S, _LONGEST_SHOWN_TURN_S = 0.2, 2.0


def _one_dwell_error_deg(obs: Mapping[str, Array]) -> Array:
    return obs["peak_error_deg"] * np.sqrt(obs["dwells_here"])


class Adaptive(Memoryless):
    def __init__(self, settings: FixSettings, tuning: Tuning | None = None):
        self.settings, self._read = settings, Reader(settings)
        self._rig = rig = settings.rig()[0]
        self._elements = int(rig.elements)
        # How far a source stands out in one dwell, relative to the paper's array.
        level = rig.boresight_gain / 10 * self._elements / 49 * np.sqrt(settings.snapshots / 512)
        is_weak = np.mean(settings.snr_db) + 10 * np.log10(level) < _WEAK_BELOW_DB
        self.tuning = tuning or (WEAK if is_weak else STRONG)
        self._has_back_lobe = bool(rig.element.has_back_lobe)
        # Phase errors move a peak's cosines, which near endfire is a large angle.
        self._endfire_deg = np.degrees(
            np.arcsin(max(1 - 4 * max(offset_priors(rig)[:2]) ** 0.5, 0.8))
        )
        self._poses = settings.probe_poses
        self._normals = np.transpose(array_normal(*self._poses.T))
        self._probe_order = self._plan_probe_order()
        self._wants_throughput = settings.reward == "throughput"
        self._stay_dwells, self._drifting_stays = 1.0, None
        if not self._wants_throughput:
            self._stay_dwells = best_stay(rig, settings.time_cost_per_s)
            self._drifting_stays = DriftingStays(settings) if settings.drift_deg_s else None

    def _plan_probe_order(self) -> Array:
        """Order the probes: the tuned ones, then each other that faces somewhere new."""
        wanted = np.transpose(array_normal(*probe_poses(3)[list(self.tuning.probe_order)].T))
        probe_order: list[int] = []
        for probe in [*np.argmax(wanted @ self._normals.T, axis=1), *range(len(self._poses))]:
            if all(self._normals[probe] @ self._normals[other] < 0.999 for other in probe_order):
                probe_order.append(int(probe))
        return np.array(probe_order)

    def act(self, observations: Array) -> Array:
        return self._choose(self._read(observations))

    def _choose(self, obs: Mapping[str, Array]) -> Array:
        tuning = self.tuning
        margin, here = obs["peak_margin"], obs["dwells_here"]
        is_fresh = (obs["has_estimate"] == 1) & (obs["estimate_age"] == 0)
        left_s = (1 - obs["time_used"]) * self.settings.time_limit_s
        confirmed = margin > tuning.confirm_margin
        is_late = left_s < self.settings.dwell_s + 2 * self.settings.root_music_s
        return first_case(
            (confirmed & is_late, lambda: self._finish(obs, is_fresh)),
            (confirmed, lambda: self._refine(obs, is_fresh, left_s)),
            ((margin > tuning.tentative_margin) & (here < tuning.tentative_dwells), Action.STAY),
            otherwise=lambda: self._search(obs),
        )

    def _search(self, obs: Mapping[str, Array]) -> Array:
        """Dwell here for a while, then go on to the probe that has had the fewest dwells."""
        tuning, dwells = self.tuning, obs["probe_dwells"][:, self._probe_order]
        laps = dwells.min(axis=1) / np.ceil(tuning.probe_dwells)
        wanted = np.where(
            obs["dwells"] == obs["home_dwells"],
            tuning.home_dwells,
            tuning.probe_dwells * (1 + laps),
        )
        # A turn to a real source that missed it deserves as long a look as a tentative one.
        wanted = np.where(obs["aligned"], np.maximum(wanted, 2), wanted)
        return first_case(
            (obs["dwells_here"] < wanted, Action.STAY), otherwise=lambda: self._next_probe(obs)
        )

    def _refine(self, obs: Mapping[str, Array], is_fresh: Array, left_s: Array) -> Array:
        """Choose the action for a confirmed detection: turn towards it, dwell, or finish."""
        # A mirror image moves by twice the angle that the array turns, and a source does not. So
        # where elements have a back lobe, settle only on a peak that a turn has left centred.
        if self._has_back_lobe:
            wants_turn = ~(self._is_centred(obs) & (obs["aligned"] == 1))
        else:
            wants_turn = self._turn_is_worthwhile(obs)
        has_time = left_s > self._turn_s(obs) + 4 * self.settings.dwell_s
        has_listened = self._has_listened(obs, self._stay_dwells)
        return first_case(
            (wants_turn & has_time, lambda: self._turn(obs, is_fresh)),
            (has_listened, lambda: self._finish(obs, is_fresh)),
            otherwise=Action.STAY,
        )

    def _speed_deg_s(self, obs: Mapping[str, Array]) -> float | Array:
        """The speed to allow for. This receiver does not measure it."""
        return self.settings.drift_range_deg_s[1]

    def _is_centred(self, obs: Mapping[str, Array]) -> Array:
        """Whether the peak is where a short turn to it would have left it."""
        since_s = _SHORT_TURN_S + (obs["dwells_here"] + 1) * self.settings.dwell_s
        allowed_deg = _CENTRED_DEG + 3 * obs["peak_error_deg"] + self._speed_deg_s(obs) * since_s
        return obs["peak_off_boresight_deg"] < allowed_deg

    def _has_listened(self, obs: Mapping[str, Array], still_dwells: float) -> Array:
        """Whether to stop, given the dwells that a still UAV deserves. A drift cuts them."""
        dwells: float | Array = still_dwells
        if self._drifting_stays:
            dwells = np.minimum(dwells, self._drifting_stays.dwells(_one_dwell_error_deg(obs)))
        return (obs["dwells_here"] >= dwells) & (obs["peak_margin"] > 1)

    def _turn_s(self, obs: Mapping[str, Array]) -> Array:
        """The time to face the peak. With inertia, it is often past that field's limit of 2 s."""
        turn_s = obs["peak_turn_s"]
        if self.settings.slew_accel_deg_s2:
            for lane in np.flatnonzero(turn_s >= _LONGEST_SHOWN_TURN_S):
                angle = np.radians(obs["peak_off_boresight_deg"][lane])
                turn_s[lane] = max(turn_s[lane], slew_time_s(self._rig, 0.0, angle))
        return turn_s

    def _turn(self, obs: Mapping[str, Array], is_fresh: Array) -> Array:
        """Turn towards the peak, or first make sure of where it is."""
        tuning, here = self.tuning, obs["dwells_here"]
        off_deg, error_deg = obs["peak_off_boresight_deg"], obs["peak_error_deg"]
        # Root-MUSIC fails below the eigenvalue threshold. Near it, look at its answer first.
        significance = obs["peak_margin"] + detection_threshold(self._rig.beams)
        is_above_threshold = significance**2 > 6 * self._elements
        agrees = is_fresh & (obs["peak_gap_deg"] < np.maximum(tuning.agree_deg, 2 * error_deg))
        is_precise = (
            (error_deg < tuning.precise_deg) | (off_deg > 80) | (here >= tuning.tentative_dwells)
        )
        is_impatient = here >= tuning.patience_dwells
        # With a back lobe, turning to a centred peak would test nothing, and one at endfire may be
        # the exact opposite of the source. So look from elsewhere first.
        needs_other_view = np.zeros(len(here), bool)
        if self._has_back_lobe:
            at_endfire = off_deg + 3 * error_deg > self._endfire_deg - _CENTRED_DEG
            needs_other_view = self._is_centred(obs) | at_endfire
        return first_case(
            (is_precise & needs_other_view, lambda: self._next_probe(obs)),
            (is_precise & (is_above_threshold | agrees), Action.ALIGN),
            (is_impatient & (off_deg > 45), lambda: self._probe_facing_peak(obs)),
            (is_impatient, Action.ALIGN),
            (is_precise & ~is_fresh, Action.ESTIMATE),
            otherwise=Action.STAY,
        )

    def _probe_facing_peak(self, obs: Mapping[str, Array]) -> Array:
        """Of probes that face the same way, it is the one whose tilt is nearest to ours."""
        tilt = slew_angle(0.0, self._poses[:, 1] - np.radians(obs["tilt_deg"])[:, None])
        return Action.PROBE.value + np.argmax(obs["probe_towards_best"] - 1e-3 * tilt, axis=1)

    def _turn_is_worthwhile(self, obs: Mapping[str, Array]) -> Array:
        """Whether the accuracy that boresight adds is worth the turn and the dwells given up."""
        settings = self.settings
        cosine = np.cos(np.radians(np.minimum(obs["peak_off_boresight_deg"], 89)))
        loss = cosine ** (-2 * settings.directivity)
        beam_snr = self._elements * 10 ** (obs["peak_snr_db"] / 10)
        if self._wants_throughput:
            return self._turn_raises_throughput(obs, beam_snr, loss)
        variance_ratio = (
            loss * (1 + 1 / beam_snr) / (1 + 1 / (beam_snr * loss)) * (1 + cosine**-2) / 2
        )
        spent_s = self._turn_s(obs) + settings.settle_s + obs["dwells_here"] * settings.dwell_s
        gained = np.log(variance_ratio) / 2
        if stays := self._drifting_stays:  # The drift's part of the error is the same at any pose.
            error_deg = _one_dwell_error_deg(obs)
            gained = stays.earnings(error_deg / np.sqrt(variance_ratio)) - stays.earnings(error_deg)
        return self.tuning.turn_gain_weight * gained > settings.time_cost_per_s * spent_s

    def _turn_raises_throughput(
        self, obs: Mapping[str, Array], beam_snr: Array, loss: Array
    ) -> Array:
        settings = self.settings
        spent_s = self._turn_s(obs) + settings.settle_s + settings.dwell_s + settings.root_music_s
        time_left = 1 - obs["time_used"]
        facing = np.log2(1 + beam_snr * loss) * (time_left - spent_s / settings.time_limit_s)
        return facing - settings.time_cost_per_s * spent_s > np.log2(1 + beam_snr) * time_left

    def _finish(self, obs: Mapping[str, Array], is_fresh: Array) -> Array:
        """Estimate, take a step or two if Root-MUSIC fell a little short of the peak, and stop."""
        age, here, gap = obs["estimate_age"], obs["dwells_here"], obs["peak_gap_sigmas"]
        stale = (obs["has_estimate"] == 0) | (age >= np.minimum(here, 3))
        patience = _THROUGHPUT_PATIENCE_DWELLS if self._wants_throughput else 3 * self._stay_dwells
        # An estimate far from the peak has failed. More dwells mend that, if anything does.
        failed = (obs["peak_gap_deg"] > self.tuning.agree_deg) & (here < patience)
        # A step takes a dwell, in which a UAV drifts on, and it adds nothing to the rate.
        may_step = not (self.settings.drift_deg_s or self._wants_throughput)

        def walk() -> Array:
            move = greedy_move(obs)
            return first_case((move != Action.STAY.value, move), otherwise=Action.STOP)

        return first_case(
            (stale | (failed & ~is_fresh), Action.ESTIMATE),
            (failed, Action.STAY),
            ((gap > 0.8) & (gap < 5) & (age < 2) & may_step, walk),
            otherwise=Action.STOP,
        )

    def _next_probe(self, obs: Mapping[str, Array]) -> Array:
        dwells = obs["probe_dwells"][:, self._probe_order]
        return Action.PROBE.value + self._probe_order[dwells.argmin(axis=1)]
