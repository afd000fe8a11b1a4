"""What the looks from aside say of a track, and what they warn of."""

import numpy as np
import pytest

from agents import load_policy
from agents.commands.station import main
from rotdoa_gym import ArrayCalibration
from rotdoa_gym.station import SimulatedGimbal, SimulatedRadio, Station
from tests.stations import faulty_station, off_deg

TRACK = "RotDOA-Track-v0"


def followed(station, duration_s):
    return list(station.follow(load_policy("predictive", station), duration_s))


@pytest.mark.parametrize(
    ("faults", "advice"),
    [
        ({"snr_db": None, "own_noise_db": -10}, "measure_noise"),
        ({"phase_error_deg": 180}, ""),
    ],
)
def test_what_is_no_source_is_locked_but_never_confirmed(faults, advice):
    for seed in range(4):
        with pytest.warns(UserWarning, match=f"The track is not confirmed.*{advice}"):
            points = followed(faulty_station(seed, env_id=TRACK, **faults)[0], 8)
        assert any(point.locked for point in points)
        assert not any(point.confirmed for point in points)


@pytest.mark.filterwarnings("ignore:The track is not confirmed")
def test_a_track_is_confirmed_soon_after_its_lock_and_only_where_it_is_right():
    shares, waits_s = [], []
    for seed in range(5):  # The first locks on an alias, from the edge of the array's view.
        station, radio = faulty_station(seed, env_id=TRACK, azimuth_rate_deg_s=3)
        points = []
        for point in station.follow(load_policy("predictive", station), 15):
            assert not point.confirmed or off_deg(point.direction, radio.direction) < 5
            points += [point] * point.locked
        shares.append(np.mean([point.confirmed for point in points]))
        waits_s += [each.elapsed_s - points[0].elapsed_s for each in points if each.confirmed][:1]
    assert np.median(shares) > 0.9
    assert np.sum(np.array(waits_s) < 3) >= 4


def test_a_track_that_passes_to_the_radios_own_noise_is_no_longer_confirmed():
    station, radio = faulty_station(0, env_id=TRACK)
    radio.azimuth_deg, radio.elevation_deg = 10, 20
    points = station.follow(load_policy("predictive", station), 8)
    assert any(point.confirmed for point in points)
    radio.snr_db, radio.own_noise_db = None, -10
    with pytest.warns(UserWarning, match="own noise"):
        later = list(points)
    assert later[-1].locked
    assert not any(point.confirmed for point in later)


def test_the_command_shows_both(capsys):
    assert main(["follow", "--simulate", "--set", "array_shape=4,4", "--duration", "8"]) == 0
    locked = [line for line in capsys.readouterr().out.splitlines() if "locked at" in line]
    assert locked[0].endswith("NOT confirmed")
    assert locked[-1].endswith(", confirmed")


def test_rows_cabled_top_first_on_a_gimbal_that_only_pans_get_a_warning():
    gimbal = SimulatedGimbal(elevation_range_deg=(0, 0), seed=0)
    radio = SimulatedRadio(gimbal, (4, 4), elevation_deg=29, seed=0)
    read, order = radio.read, np.arange(16).reshape(4, 4)[::-1].ravel()
    radio.read = lambda samples: read(samples)[order]
    station = Station("RotDOA-v0", gimbal, radio, array_shape=(4, 4))
    with pytest.warns(UserWarning, match="under the horizon.*cannot check up against down"):
        station.fix(load_policy("adaptive", station))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("half", [slice(8), np.arange(16) % 4 < 2])
def test_channels_that_shift_after_calibrating_get_a_warning(half):
    station, radio = faulty_station(2, phase_error_deg=180)
    station.calibrate()
    policy = load_policy("adaptive", station)
    assert off_deg(station.fix(policy).direction, radio.direction) < 0.3
    radio.gains[half] *= np.exp(1j * np.radians(30))
    with pytest.warns(UserWarning, match="Calibrate again"):
        station.fix(policy)


@pytest.mark.parametrize(
    ("fit", "unsettled", "words"),
    [(0.2, (), "only 20%"), (1, ("elevation",), "source's elevation")],
)
def test_a_doubtful_calibration_warns_when_it_is_loaded(fit, unsettled, words, tmp_path):
    calibration = ArrayCalibration(np.ones(4, complex), np.eye(3)[1], fit, 0, 0, unsettled)
    calibration.save(tmp_path / "gains.json")
    with pytest.warns(UserWarning, match=f"gains.json is a doubtful calibration.*{words}"):
        ArrayCalibration.load(tmp_path / "gains.json")


def test_a_track_that_falls_silent_at_its_lock_does_not_hold_up_the_following():
    station, radio = faulty_station(0, env_id=TRACK)
    radio.azimuth_deg, radio.elevation_deg = 10, 20
    points = station.follow(load_policy("predictive", station), 5)
    assert next(points).locked
    radio.snr_db = None
    with pytest.warns(UserWarning, match="Nothing was heard from aside"):
        assert not any(point.confirmed for point in points)
