"""Our best hand-written policy for a fix.

It judges by the spectrum's highest peak, which has the array's gain. With no peak it tours the
probes. At a doubtful one it listens longer. At a sure one it turns as soon as Root-MUSIC agrees,
and again until more turning no longer pays. Then it listens until more time no longer pays.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from baselines.fix.pri_igss import greedy_move
from baselines.memoryless import Memoryless
from rotdoa_gym import Action, read_observation
from rotdoa_gym.compiled.jit import Array, Record
from rotdoa_gym.physics.geometry import normal_of
from rotdoa_gym.physics.gimbal import probe_poses, sweep
from rotdoa_gym.sensing.detection import sure_significance
from rotdoa_gym.sensing.fusion import offset_priors
from rotdoa_gym.tasks.fix.reward import FLOOR_DWELLS, mean_shortfall
from rotdoa_gym.tasks.fix.settings import FixSettings


@dataclass(frozen=True)
class Tuning:
    """Tuned by benchmarks/tune.py. Margins are scores above a sure detection."""

    tour: tuple[int, ...] = (1, 3, 5, 2, 6, 0, 8)  # Probes of Q = 3; other Q take the nearest
    home_dwells: float = 1
    probe_dwells: float = 1
    doubt_margin: float = -2.2
    doubt_dwells: float = 6
    trust_margin: float = -0.8
    agree_deg: float = 8.0  # Root-MUSIC must be this near the peak before we turn to it
    sharp_deg: float = 6.0  # And the peak's expected error must be this small
    patience_dwells: float = 16
    turn_worth: float = 1.0  # Scales the gain expected of a turn


STRONG = Tuning(
    tour=(5, 6, 3, 1, 2, 0, 8),
    doubt_margin=-1.62,
    doubt_dwells=4,
    trust_margin=-0.1,
    sharp_deg=4.44,
)
WEAK = Tuning(
    tour=(0, 1, 2, 3, 5, 6, 8),
    doubt_margin=-2.49,
    doubt_dwells=8,
    trust_margin=-1.27,
    agree_deg=11.0,
)
_WEAK_BELOW_DB = -17.5
_CENTRED_DEG = 2.0


class Adaptive(Memoryless):
    def __init__(self, settings: FixSettings, tuning: Tuning | None = None):
        self.settings = settings
        rig = settings.rig()[0]
        self._elements = int(rig.columns * rig.rows)
        # How far a source stands out in one dwell, relative to the paper's array.
        level = rig.boresight_gain / 10 * self._elements / 49 * np.sqrt(settings.snapshots / 512)
        is_weak = np.mean(settings.snr_db) + 10 * np.log10(level) < _WEAK_BELOW_DB
        self.tuning = tuning or (WEAK if is_weak else STRONG)
        self._hears_behind = bool(rig.element.hears_behind)
        # Phase errors move a peak's cosines, which near endfire is a large angle.
        self._endfire_deg = np.degrees(
            np.arcsin(max(1 - 4 * max(offset_priors(rig)[:2]) ** 0.5, 0.8))
        )
        self._poses = probe_poses(settings.probes_per_axis)
        self._normals = np.transpose(normal_of(*self._poses.T))
        self._tour = self._plan_tour()
        self._stay_dwells = self._best_stay(rig)

    def _plan_tour(self) -> Array:
        """The tuned probes, then each other probe that faces somewhere new."""
        wanted = np.transpose(normal_of(*probe_poses(3)[list(self.tuning.tour)].T))
        tour: list[int] = []
        for probe in [*np.argmax(wanted @ self._normals.T, axis=1), *range(len(self._poses))]:
            if all(self._normals[probe] @ self._normals[other] < 0.999 for other in tour):
                tour.append(int(probe))
        return np.array(tour)

    def _best_stay(self, rig: Record) -> float:
        """The dwells that maximise the mean potential less their cost, for errors at the bound."""
        dwells = np.arange(1, FLOOR_DWELLS + 1)
        cost = self.settings.time_cost_per_s * self.settings.dwell_s * dwells
        return float(dwells[np.argmin(mean_shortfall(rig, dwells) + cost)])

    def act(self, observations: Array) -> Array:
        seen, tuning = read_observation(observations), self.tuning
        margin, here = seen["peak_margin"], seen["dwells_here"]
        fresh = (seen["has_estimate"] == 1) & (seen["estimate_age"] == 0)
        left_s = (1 - seen["time_used"]) * self.settings.time_limit_s
        trusted = margin > tuning.trust_margin
        actions = np.select(
            [trusted, (margin > tuning.doubt_margin) & (here < tuning.doubt_dwells)],
            [self._close_in(seen, fresh, left_s), Action.STAY],
            self._search(seen),
        )
        out_of_time = trusted & (left_s < self.settings.dwell_s + 2 * self.settings.root_music_s)
        return np.where(out_of_time, self._finish(seen, fresh), actions)

    def _search(self, seen: Mapping[str, Array]) -> Array:
        """Listen here for a while, then go on to the probe that has had the fewest dwells."""
        tuning, dwells = self.tuning, seen["probe_dwells"][:, self._tour]
        laps = dwells.min(axis=1) / np.ceil(tuning.probe_dwells)
        wanted = np.where(
            seen["dwells"] == seen["home_dwells"],
            tuning.home_dwells,
            tuning.probe_dwells * (1 + laps),
        )
        # A turn to a real source that missed it deserves as long a look as a doubtful peak.
        wanted = np.where(seen["aligned"], np.maximum(wanted, 2), wanted)
        return np.where(seen["dwells_here"] < wanted, Action.STAY, self._next_probe(seen))

    def _close_in(self, seen: Mapping[str, Array], fresh: Array, left_s: Array) -> Array:
        """What to do about a peak that is a source."""
        tuning, here = self.tuning, seen["dwells_here"]
        off_deg, error_deg = seen["peak_off_boresight_deg"], seen["peak_error_deg"]
        centred = off_deg < _CENTRED_DEG + 3 * error_deg
        # A mirror image moves by twice the angle that the array turns, and a source does not. So
        # where elements hear from behind, settle only on a peak that a turn has left centred.
        turns = ~(centred & (seen["aligned"] == 1)) if self._hears_behind else self._turn_pays(seen)
        turns &= left_s > seen["peak_turn_s"] + 4 * self.settings.dwell_s
        # Root-MUSIC fails below the eigenvalue threshold. Near it, look at its answer first.
        clear = (seen["peak_margin"] + sure_significance(self._elements)) ** 2 > 6 * self._elements
        agrees = fresh & (seen["peak_gap_deg"] < np.maximum(tuning.agree_deg, 2 * error_deg))
        sharp = (error_deg < tuning.sharp_deg) | (off_deg > 80) | (here >= tuning.doubt_dwells)
        nearer = Action.PROBE + np.argmax(
            seen["probe_towards_best"] - 1e-3 * self._travel(seen), axis=1
        )
        turn = np.select(
            [sharp & (clear | agrees), here >= tuning.patience_dwells, sharp & ~fresh],
            [Action.ALIGN, np.where(off_deg > 45, nearer, Action.ALIGN), Action.ESTIMATE],
            Action.STAY,
        )
        enough = (here >= self._stay_dwells) & (seen["peak_margin"] > 1)
        if self._hears_behind:
            # Turning to a centred peak would test nothing, and one at endfire may be the exact
            # opposite of the source. So look from elsewhere first.
            at_endfire = off_deg + 3 * error_deg > self._endfire_deg - _CENTRED_DEG
            turn = np.where((centred | at_endfire) & sharp, self._next_probe(seen), turn)
        return np.select([turns, enough], [turn, self._finish(seen, fresh)], Action.STAY)

    def _travel(self, seen: Mapping[str, Array]) -> Array:
        """How far each probe's tilt is from ours, to choose among probes that face the same way."""
        return sweep(0.0, self._poses[:, 1] - np.radians(seen["tilt_deg"])[:, None])

    def _turn_pays(self, seen: Mapping[str, Array]) -> Array:
        """Whether the accuracy that boresight adds is worth the turn and the dwells given up."""
        settings, off = self.settings, np.radians(np.minimum(seen["peak_off_boresight_deg"], 89))
        loss = np.cos(off) ** (-2 * settings.directivity)
        beam_snr = self._elements * 10 ** (seen["peak_snr_db"] / 10)
        worse = (
            loss * (1 + 1 / beam_snr) / (1 + 1 / (beam_snr * loss)) * (1 + np.cos(off) ** -2) / 2
        )
        spent_s = seen["peak_turn_s"] + settings.settle_s + seen["dwells_here"] * settings.dwell_s
        return self.tuning.turn_worth * np.log(worse) / 2 > settings.time_cost_per_s * spent_s

    def _finish(self, seen: Mapping[str, Array], fresh: Array) -> Array:
        """Estimate, take a step or two if Root-MUSIC fell a little short of the peak, and stop."""
        age, here, gap = seen["estimate_age"], seen["dwells_here"], seen["peak_gap_sigmas"]
        stale = (seen["has_estimate"] == 0) | (age >= np.minimum(here, 3))
        # An estimate far from the peak has failed. More dwells mend that, if anything does.
        failed = (seen["peak_gap_deg"] > self.tuning.agree_deg) & (here < 3 * self._stay_dwells)
        move = greedy_move(seen)
        walks = (gap > 0.8) & (gap < 5) & (age < 2) & (move != Action.STAY)
        return np.select(
            [stale | (failed & ~fresh), failed, walks],
            [Action.ESTIMATE, Action.STAY, move],
            Action.STOP,
        )

    def _next_probe(self, seen: Mapping[str, Array]) -> Array:
        return Action.PROBE + self._tour[np.argmin(seen["probe_dwells"][:, self._tour], axis=1)]
