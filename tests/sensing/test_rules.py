"""The receivers' rules one by one, as plain Python on made-up peaks."""

import numpy as np
import pytest

from rotdoa_gym.compiled.records import new_record, new_records
from rotdoa_gym.evaluation.lanes import make_task
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.sensing import association, capon, igss, jammer, tracker
from rotdoa_gym.sensing import lags as by_lag
from rotdoa_gym.sensing.assignment import MAX_PEAKS, Assignment
from rotdoa_gym.sensing.peak import Peak, is_better_peak, measure_peak
from rotdoa_gym.tasks.multi import receiver as multi
from rotdoa_gym.tasks.multi.score import add_rewards
from rotdoa_gym.tasks.multi.simulator import MultiWorld
from rotdoa_gym.tasks.multi.state import MultiReceiver
from tests.support import planes, steering


def toward(u_x, u_z, side=1):
    return np.array([u_x, side * np.sqrt(1 - u_x**2 - u_z**2), u_z])


class Station:
    """A receiver of several UAVs, at home."""

    def __init__(self, **arguments):
        self.rig = make_task("RotDOA-Multi-v0", arguments).rigs[0]
        self.receiver = new_record(MultiReceiver)
        self.receiver.noise_floor = 1
        self.targets = self.receiver.targets

    def peaks(self, *rows):
        """From (u_x, u_z, the SNR that an element receives)."""
        peaks = new_records(Peak, len(rows))
        for peak, (u_x, u_z, snr) in zip(peaks, rows, strict=True):
            measure_peak(self.rig, peak, (u_x, u_z, 512 * 49 * (1 + 49 * snr)), 0.0, 0.0, 1)
        return peaks

    def put_track(self, slot, direction, snr_db=0, unseen_s=0.0, variance=1e-6):
        target = self.targets[slot]
        target.number, target.snr_db = slot + 1, snr_db
        target.track.locked, target.track.direction = True, direction
        target.track.unseen_s, target.track.angle_variance = unseen_s, variance
        return target

    def hear(self, *rows):
        association.predict_tracks(self.rig, self.targets)
        workspace = new_record(Assignment)
        association.associate(self.rig, self.receiver, self.peaks(*rows), len(rows), workspace)
        return self.targets["track"]["locked"].sum()


@pytest.mark.parametrize(
    ("reflection", "u_z", "tracks"), [(0.5, -0.2, 0), (0.5, 0.2, 1), (0, -0.2, 1)]
)
def test_an_image_in_the_ground_starts_no_track(reflection, u_z, tracks):
    assert Station(ground_reflection=reflection).hear((0.1, u_z, 1)) == tracks


@pytest.mark.parametrize(("over_expected", "is_its_own"), [(3, True), (30, False)])
def test_a_uav_behind_the_array_takes_its_mirror_image_unless_that_is_too_strong(
    over_expected, is_its_own
):
    station, behind = Station(element="3gpp"), toward(0.3, 0.2, -1)
    target = station.put_track(0, behind, snr_db=20)
    tracks = station.hear((0.3, 0.2, over_expected * 100 * gain(station.rig.element, behind)))
    assert (target.track.detected, tracks) == (is_its_own, 2 - is_its_own)
    np.testing.assert_allclose(target.track.direction, behind, atol=1e-3)
    assert target.snr_db == 20  # The back lobe's gain is too uncertain to measure an SNR by.


@pytest.mark.parametrize(("stalest_s", "replaced"), [(3, True), (0.5, False)])
def test_a_full_table_gives_up_its_stalest_track_if_that_has_coasted_long(stalest_s, replaced):
    station = Station()
    for slot in range(10):
        station.put_track(
            slot, toward(0.1 * slot - 0.5, 0.6), unseen_s=stalest_s * (1 - abs(slot - 6) / 10)
        )
    station.hear((0.0, 0.1, 1))
    assert np.flatnonzero(station.targets["number"] == 0).tolist() == [6] * replaced


@pytest.mark.parametrize(
    ("unseen_s", "snr", "revived"), [(0.5, 0.004, True), (2, 0.004, False), (2, 0.01, True)]
)
def test_after_a_long_coast_a_track_needs_a_peak_that_could_start_one(unseen_s, snr, revived):
    station = Station()
    target = station.put_track(0, toward(0, 0.2), unseen_s=unseen_s)
    station.hear((0.0, 0.2, snr))
    assert target.track.detected == revived


def test_a_peak_goes_to_a_precise_track_before_a_vague_one_and_starts_no_other():
    station = Station()
    vague = station.put_track(0, toward(0.0, 0.2), variance=0.01)
    precise = station.put_track(1, toward(0.01, 0.2))
    assert station.hear((0.0, 0.2, 1)) == 2
    assert (vague.track.detected, precise.track.detected) == (False, True)


def test_a_jammer_that_cannot_be_heard_claims_no_peak():
    station = Station()
    known, peaks = station.receiver.jammer, station.peaks((0.3, 0.0, 1))
    known.detected, known.snr_db = True, 40
    for side, expected in ((1, (0, True)), (-1, (-1, False))):
        known.direction = toward(0.3, 0, side)
        assert jammer.associate_jammer(station.rig, station.receiver, peaks, 1) == expected


@pytest.mark.parametrize(("weakest", "kept"), [(0.5, True), (500, False)])
def test_a_full_list_of_candidates_keeps_the_strongest(weakest, kept):
    wave, lags = steering(0, 0), np.zeros(by_lag.lags_shape(7, 7), complex)
    inverse = np.linalg.inv(np.eye(49) + np.outer(wave, wave.conj()))
    by_lag.sum_by_lag(planes(np.tril(-inverse / 49)), lags)
    candidates = new_record(capon.Candidates)
    candidates.count, candidates.powers = MAX_PEAKS, 1000
    candidates.powers[5] = weakest
    capon.add_candidate(candidates, lags, 0.01, 0.01)
    assert candidates.powers[5] == pytest.approx(50 if kept else weakest)


def test_a_raised_noise_floor_slows_the_search():
    ages_s = []
    for noise_floor in (1, 10):
        station = Station()
        station.receiver.noise_floor = noise_floor
        multi._update_search_ages(station.rig, station.receiver)
        ages_s.append(station.receiver.stale_s[0])
    sensitivity = np.cos(np.radians(10)) ** 4
    assert ages_s == pytest.approx([20 * (1 - sensitivity), 20 * (1 - sensitivity / 10)])


@pytest.mark.parametrize(
    ("side", "u_x", "detected"), [(1, 0.3, True), (-1, 0.3, True), (1, 0.5, False)]
)
def test_one_uavs_track_takes_a_peak_inside_its_gate_on_either_side(side, u_x, detected):
    station = Station()
    track = station.put_track(0, toward(0.3, 0.2, side)).track
    tracker.update_if_gated(track, station.peaks((u_x, 0.2, 1))[0], 0.0, 0.0)
    assert track.detected == detected
    np.testing.assert_allclose(track.direction, toward(0.3, 0.2, side), atol=1e-3)


def test_of_two_detections_the_better_is_the_more_precise_and_otherwise_the_more_significant():
    station = Station()
    at_edge, ahead, faint = station.peaks((0.99, 0.0, 2), (0.0, 0.0, 1), (0.0, 0.0, 0.004))
    assert is_better_peak(station.rig, ahead, at_edge)
    at_edge.variance = 1
    assert is_better_peak(station.rig, at_edge, faint)


def test_the_search_keeps_an_estimate_behind_the_array_and_limits_its_step():
    task = make_task("RotDOA-v0", {"max_step_deg": 2})
    parameters, search = task.constants()[0].search, new_record(igss.Search)
    igss.start_search(parameters, search, toward(0.3, 0.2, -1))
    igss.evaluate_candidates(task.rigs[0], parameters, search, np.zeros((7, 13), complex), 512)
    assert search.step == pytest.approx(np.radians([2, 2]))
    moved = igss.take_move(parameters, search, 0)
    np.testing.assert_allclose(moved, toward(0.3 + np.radians(2), 0.2, -1))


def test_a_blocked_uav_is_scored_against_its_bound_in_the_clear():
    task, scores = make_task("RotDOA-Multi-v0", {}), []
    for snr_db in (10, -10):
        world, outcome = new_record(MultiWorld), new_record(task.outcome_type)
        uav = world.sources[0]
        world.uavs, uav.present, uav.direction = 1, True, toward(0, 0)
        uav.clear_snr_db, uav.snr_db, uav.blocked = 10, snr_db, snr_db < 10
        outcome.tracks, outcome.directions[0], outcome.estimates[0] = (
            1,
            uav.direction,
            toward(0.002, 0),
        )
        add_rewards(task.rigs[0], world, outcome, 1.0)
        scores.append(outcome.reward_accuracy)
    assert 0 < scores[0] == scores[1] < 1
