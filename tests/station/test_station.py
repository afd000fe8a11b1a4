"""A station on simulated devices: fixes, the check, calibration and following."""

import gc
import json
import sys
import time
import tracemalloc
from datetime import UTC, datetime

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.spatial.transform import Rotation

from agents import load_policy
from rotdoa_gym import (
    Action,
    ArrayCalibration,
    estimate_direction,
    find_bearings,
    model,
    read_observation,
)
from rotdoa_gym.station import DeviceError, SimulatedGimbal, SimulatedRadio, Station
from tests.arrays import L_SHAPE
from tests.stations import faulty_station, off_deg, router_fixes

# 3° of phase error on 4×4 gives 0.21° on each axis, so this is five standard deviations.
WITHIN_DEG = 1.05


class Rig:
    """A gimbal and a radio in one, from the manual's words alone, and with none of our geometry."""

    def __init__(self, source, azimuths=(0, 360), elevations=(0, 90)):
        self.azimuth_range_deg, self.elevation_range_deg = azimuths, elevations
        self.source, self.generator = model.direction(*source), np.random.default_rng(0)
        self.sent, self.stops = [], 0

    def point(self, azimuth_deg, elevation_deg):
        assert self.azimuth_range_deg[0] <= azimuth_deg <= self.azimuth_range_deg[1]
        assert self.elevation_range_deg[0] <= elevation_deg <= self.elevation_range_deg[1]
        self.sent.append((azimuth_deg, elevation_deg))
        return self.sent[-1]

    def stop(self):
        self.stops += 1

    def read(self, samples):
        turn = Rotation.from_euler("ZX", np.multiply(self.sent[-1], [-1, 1]), degrees=True)
        right, ahead, up = turn.inv().apply(self.source)
        rows, columns = np.divmod(np.arange(12), 4)
        response = 3 * max(ahead, 0) ** 2 * np.exp(1j * np.pi * (columns * right + rows * up))
        draws = self.generator.normal(size=(13, samples, 2)) @ [1, 1j]
        return 1e-7 * (np.outer(response, draws[-1]) + draws[:-1] + 2)

    def station(self, env_id="RotDOA-v0", **options):
        return Station(env_id, self, self, array_shape=(4, 3), samples=1024, **options)


def fix_with(station, policy="adaptive"):
    return station.fix(load_policy(policy, station))


@pytest.mark.parametrize(
    ("source", "azimuths", "elevations"),
    [
        ((100, 30), (0, 360), (0, 90)),
        ((250, 4), (-180, 180), (0, 90)),
        ((200, 88), (0, 360), (0, 90)),
        ((250, 30), (-90, 90), (0, 180)),
        ((179, 20), (-170, 170), (-30, 60)),
        ((135, 10), (0, 360), (0, 0)),
    ],
)
@pytest.mark.parametrize("policy", ["adaptive", "pri-igss"])
def test_any_gimbal_finds_the_source_and_stays_in_its_range(source, azimuths, elevations, policy):
    fix = fix_with(Rig(source, azimuths, elevations).station(), policy)
    assert (fix.confirmed, fix.reason) == (True, "")
    assert off_deg(fix.direction, model.direction(*source)) < 0.2
    assert off_deg(model.direction(fix.azimuth_deg, fix.elevation_deg), fix.direction) < 1e-5


@pytest.mark.parametrize(
    ("policy", "conditions"),
    [
        ("ppo", {}),
        ("adaptive", {"duty": 0.3}),
        ("ppo", {"env_id": "RotDOA-Weak-v0", "snr_db": -18}),
        (
            "two-face",
            {"env_id": "RotDOA-Uncalibrated-v0", "highest_deg": 180, "phase_error_deg": 10},
        ),
        ("survey", {"env_id": "RotDOA-City-v0"}),
    ],
)
def test_every_id_of_a_fix_is_right_on_faulty_devices(policy, conditions):
    for seed in range(3):
        station, radio = faulty_station(seed, **conditions)
        fix = fix_with(station, policy)
        assert fix.confirmed, fix.reason
        assert off_deg(fix.direction, radio.direction) < min(WITHIN_DEG, 4 * fix.error_deg)
        assert fix.error_deg < WITHIN_DEG
        assert fix.elapsed_s == pytest.approx(radio.clock_s())


@pytest.mark.parametrize(
    ("conditions", "advice"),
    [
        ({"snr_db": None}, "transmitter is on"),
        ({"snr_db": None, "own_noise_db": -10}, "measure_noise"),
        ({"phase_error_deg": 180}, "Calibrate"),
    ],
)
@pytest.mark.parametrize("policy", ["adaptive", "pri-igss"])
def test_what_is_no_source_is_not_confirmed_and_says_what_to_do(conditions, advice, policy):
    fix = fix_with(faulty_station(1, **conditions)[0], policy)
    assert not fix.confirmed
    assert advice in fix.reason


@pytest.mark.parametrize("elevations", [(0, 90), (0, 0)])
def test_own_noise_is_never_confirmed_wherever_it_seems_to_be(elevations):
    for seed in range(12):
        rig = Rig((0, 0), elevations=elevations)
        seems = Rig(np.random.default_rng(seed).uniform([-30, -30], [30, 60]))
        seems.point(0, 0)
        rig.read = seems.read
        assert not fix_with(rig.station(time_limit_s=1), "adaptive").confirmed


def test_after_measuring_its_noise_it_finds_a_source_beside_it():
    station, radio = faulty_station(1, own_noise_db=-10)
    with pytest.raises(ValueError, match="Switch every transmitter off"):
        radio.azimuth_deg = 0
        station.measure_noise()
    radio.snr_db, radio.azimuth_deg = None, 200
    station.measure_noise()
    assert "Nothing was heard" in fix_with(station).reason
    radio.snr_db = -10
    fix = fix_with(station)
    assert fix.confirmed
    assert off_deg(fix.direction, radio.direction) < WITHIN_DEG


@pytest.mark.parametrize("highest_deg", [90, 180])
def test_from_random_phases_it_calibrates_and_finds_another_source(highest_deg, tmp_path):
    station, radio = faulty_station(2, phase_error_deg=180, highest_deg=highest_deg)
    found = station.calibrate()
    assert off_deg(found.direction, radio.direction) < 0.2
    ratios = found.gains / radio.gains
    np.testing.assert_allclose(ratios / ratios.mean(), 1, atol=0.05)
    found.save(tmp_path / "cal.json")
    loaded = ArrayCalibration.load(tmp_path / "cal.json")
    np.testing.assert_equal(vars(loaded), vars(found))
    radio.move_transmitter()
    again = Station(
        "RotDOA-v0", radio.gimbal, radio, array_shape=(4, 4), calibration=tmp_path / "cal.json"
    )
    for each in (station, again):
        assert off_deg(fix_with(each).direction, radio.direction) < 0.3
    samples = radio.read(4096)
    local = estimate_direction(
        samples - samples.mean(axis=1, keepdims=True), (4, 4), calibration=found.gains
    )
    assert off_deg(local.direction, radio.gimbal.pose.local(radio.direction)) < 0.3


@pytest.mark.filterwarnings("ignore:These poses cannot settle")
def test_two_faces_cancel_what_unlike_elements_do_to_the_direction():
    errors_deg = np.zeros((2, 3))
    for (row, seed), _ in np.ndenumerate(errors_deg):
        faults = {"phase_error_deg": 180, "unlike_deg": 8, "highest_deg": (90, 180)[row]}
        station, radio = faulty_station(seed, **faults)
        errors_deg[row, seed] = off_deg(station.calibrate().direction, radio.direction)
    assert errors_deg[1].max() < errors_deg[0].mean() / 4


def test_with_no_transmitter_there_is_no_calibration():
    with pytest.raises(ValueError, match="No transmitter was heard"):
        faulty_station(0, snr_db=None)[0].calibrate()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '{"format": 1, "gains": [[1, 0]], "direction": [0, 1, 0], "fit": 1, "unsettled": []}',
            "is for 1 ch",
        ),
        ('{"format": 2}', "newer than"),
        ('{"format": 1, "results": []}', "not a calibration"),
        ('{"format": 1, "gains": [[NaN, 0]]}', "damaged"),
        ('{"format": 1, "gai', "damaged"),
    ],
)
def test_a_wrong_calibration_file_is_refused(text, message, tmp_path):
    (tmp_path / "cal.json").write_text(text)
    with pytest.raises(ValueError, match=f"cal.json.*{message}"):
        Rig((0, 0)).station(calibration=tmp_path / "cal.json")


@pytest.mark.parametrize("policy", ["adaptive", "pri-igss"])
def test_the_measured_router_in_closed_loop(real_data, policy):
    errors_deg, confirmed = router_fixes(real_data, policy, np.arange(5, 360, 40), snr_db=0)
    assert confirmed.all()
    assert errors_deg.max() < 5
    assert np.median(errors_deg) < 0.7


@pytest.mark.parametrize("env_id", ["RotDOA-v0", "RotDOA-Track-v0"])
@pytest.mark.filterwarnings("ignore:.*(Box|wrapper)")
def test_it_is_a_gymnasium_environment_with_the_ids_spaces_and_no_truth(env_id):
    gimbal = SimulatedGimbal(seed=0)
    station = Station(env_id, gimbal, SimulatedRadio(gimbal, (3, 3), seed=0), array_shape=(3, 3))
    env = gym.make(env_id)
    assert (station.observation_space, station.action_space) == (
        env.observation_space,
        env.action_space,
    )
    info = station.reset()[1]
    assert not {"direction", "snr_db", "error_deg", "crlb_deg", "gain_dbi", "blocked"} & set(info)
    check_env(station, skip_render_check=True, skip_close_check=True)


def test_a_fix_pays_what_the_spectrum_reward_pays_in_simulation():
    station = Rig((20, 10)).station()
    snr_db = 10 * np.log10(9 / 10)  # The rig's element has a gain of 9, and the model's has 10.
    env = gym.make(
        "RotDOA-v0", array_shape=(4, 3), reward="spectrum", snr_db=snr_db, theta_deg=22.3
    )
    returns = []
    for each in (station, env):
        each.reset(seed=0)
        actions = [Action.ALIGN, *[Action.STAY] * 9, Action.ESTIMATE, Action.STOP]
        steps = [each.step(action) for action in actions]
        returns.append(sum(step[1] for step in steps))
        assert [step[2] for step in steps] == [False] * 11 + [True]
    assert returns[0] == pytest.approx(returns[1], abs=0.1)
    with pytest.raises(gym.error.ResetNeeded):
        station.step(Action.STAY)


@pytest.mark.parametrize("policy", ["predictive", "ppo"])
def test_following_gives_the_filter_the_measured_time(policy):
    station, radio = faulty_station(3, env_id="RotDOA-Track-v0", azimuth_rate_deg_s=4)
    radio.azimuth_deg, radio.elevation_deg = 30, 20
    points = station.follow(load_policy(policy, station), duration_s=12)
    errors_deg = [(point.locked, off_deg(point.direction, radio.direction)) for point in points]
    locked, errors_deg = np.transpose(errors_deg[-30:])
    assert locked.all()
    assert errors_deg.max() < WITHIN_DEG
    assert 12 <= radio.clock_s() < 12.5
    # A dwell here takes about twice the model's time, which would double the speed.
    speed_deg_s = read_observation(station._observation)["track_speed_deg_s"]
    assert speed_deg_s == pytest.approx(4 * np.cos(np.radians(20)), rel=0.2)


def test_a_search_goes_on_from_the_other_stop():
    gimbal = SimulatedGimbal((-60, 200), seed=0)
    radio = SimulatedRadio(gimbal, (3, 3), azimuth_deg=150, seed=0)
    station = Station("RotDOA-Track-v0", gimbal, radio, array_shape=(3, 3))
    *_, last = station.follow(load_policy("predictive", station), 15)
    assert off_deg(last.direction, radio.direction) < 3


def test_memory_stays_flat_while_following_and_recording(tmp_path):
    rig = Rig((10, 10))
    rig.point = lambda *pose: rig.sent.__setitem__(slice(None), [pose]) or pose
    station = rig.station("RotDOA-Track-v0", record=tmp_path / "long")
    points, used = station.follow(load_policy("predictive", station)), []
    next(points), next(points)
    tracemalloc.start()
    for _ in range(2):
        for _ in range(150):
            next(points)
        sys._clear_type_cache()  # It holds some thousands of attributes' names.
        gc.collect()
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 150 * 100  # A capture's metadata alone is several times that.


@pytest.mark.parametrize(
    ("env_id", "options", "message"),
    [
        ("RotDOA-Multi-v0", {}, "cannot run on a station"),
        ("RotDOA-Uncalibrated-v0", {}, "turns the array over"),
        ("RotDOA-v0", {"theta_deg": 10}, "simulated world"),
        ("RotDOA-v0", {"reward": "crlb"}, "needs the true direction"),
        ("RotDOA-v0", {"snapshots": 2048}, "samples must be at least 2048"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_moves(env_id, options, message):
    rig = Rig((0, 0))
    with pytest.raises(ValueError, match=message):
        rig.station(env_id, **options)
    assert not rig.sent


def _with(samples, index, value):
    samples[index] = value
    return samples


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda samples: _with(samples, (3, 5), np.nan), "radio Rig gave NaN.*channel 3"),
        (lambda samples: samples[:8], r"radio Rig gave samples of shape \(8, 1024\)"),
        (lambda samples: samples.real, "radio Rig must give complex"),
        (lambda samples: 0 * samples + 1, "radio Rig has only 0 live channels"),
    ],
)
def test_a_failing_radio_is_named_and_the_gimbal_is_stopped(spoil, message):
    rig = Rig((40, 20))
    read, rig.read = rig.read, lambda samples: spoil(read(samples))
    with pytest.raises(DeviceError, match=message):
        fix_with(rig.station())
    assert rig.stops


@pytest.mark.parametrize(
    ("answer", "message"), [((0, 0), "stuck"), (None, "must return"), ((np.nan, 0), "must return")]
)
def test_a_failing_gimbal_is_named(answer, message):
    rig = Rig((40, 20))
    point, rig.point = rig.point, lambda *pose: point(0, 0) and answer
    with pytest.raises(DeviceError, match=f"The gimbal Rig.*{message}"):
        fix_with(rig.station())


def _clipped(samples):
    return samples.real.clip(-6e-7, 6e-7) + 1j * samples.imag.clip(-6e-7, 6e-7)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda samples: _with(samples, 5, 0), "Channel 5 is dead"),
        (lambda samples: _with(samples, 5, samples[5] * 1e-3), "Channel 5 is dead"),
        (_clipped, "is clipping"),
    ],
)
def test_a_faulty_channel_gets_one_warning_and_the_fix_goes_on(spoil, message):
    rig = Rig((40, 20))
    read, rig.read = rig.read, lambda samples: spoil(read(samples))
    with pytest.warns(UserWarning, match=message) as caught:
        fix = fix_with(rig.station())
    assert len(caught) == 1
    assert fix.confirmed
    assert off_deg(fix.direction, rig.source) < 1


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_a_broken_off_fix_stops_the_gimbal_and_leaves_a_valid_recording(failure, tmp_path):
    import sigmf

    rig, looks = Rig((40, 20)), []
    rig.sample_rate_hz, rig.carrier_hz = 1e6, 299_792_458 / 0.2

    def policy(observation):
        if len(looks) == 3:
            raise failure
        return Action.PROBE + len(looks)

    with pytest.raises(failure):
        rig.station(record=tmp_path / "run.sigmf-meta", on_dwell=looks.append).fix(policy)
    assert rig.stops
    recording = sigmf.fromfile(tmp_path / "run.sigmf-meta")
    recording.validate()
    captures, replay = recording.get_captures(), Rig((40, 20))
    assert len(captures) == 3
    for index, (capture, pose) in enumerate(zip(captures, rig.sent, strict=True)):
        bearing = capture["spatial:aperture_bearing"]
        assert (bearing["azimuth"], bearing["elevation"]) == pytest.approx((pose[0] % 360, pose[1]))
        replay.point(*pose)
        np.testing.assert_allclose(
            recording.read_samples_in_capture(index).T, replay.read(1024), rtol=1e-6
        )
    # SigMF's +y is to the left, where the first element is.
    for capture in captures:
        assert capture["spatial:element_geometry"][0]["point"] == pytest.approx([0, 0.15, -0.1])
    with pytest.raises(FileExistsError, match="meta exists"):
        rig.station(record=tmp_path / "run")


def test_a_captures_datetime_is_that_of_its_first_sample(tmp_path):
    rig, times = Rig((0, 0)), []
    read, rig.sample_rate_hz = rig.read, 1024 / 0.3

    def slowly(samples):
        times.append(datetime.now(UTC))
        time.sleep(0.3)
        return read(samples)

    rig.read = slowly
    rig.station(record=tmp_path / "run").reset()
    (capture,) = json.loads((tmp_path / "run.sigmf-meta").read_text())["captures"]
    assert abs(datetime.fromisoformat(capture["core:datetime"]) - times[0]).total_seconds() < 0.15


def test_a_recording_that_is_interrupted_between_its_two_files_is_as_it_was(tmp_path, monkeypatch):
    from rotdoa_gym.station import recorder

    station = Rig((0, 0)).station(record=tmp_path / "run")
    station.reset()
    before, write = {path: path.read_bytes() for path in tmp_path.iterdir()}, recorder._write_from

    def interrupt_the_capture(path, offset, content):
        write(path, offset, content[:40] if b"core:" in content else content)
        if b"core:" in content:
            raise KeyboardInterrupt

    monkeypatch.setattr(recorder, "_write_from", interrupt_the_capture)
    with pytest.raises(KeyboardInterrupt):
        station.step(Action.STAY)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("positions", ["ring:5", L_SHAPE], ids=["ring", "L"])
def test_any_array_calibrates_confirms_and_replays_without_tilting_past_the_zenith(
    positions, tmp_path
):
    gimbal = SimulatedGimbal(seed=0)
    radio = SimulatedRadio(gimbal, positions=positions, phase_error_deg=180, seed=0)
    gains = Station("RotDOA-v0", gimbal, radio, positions=positions).calibrate()
    radio.azimuth_deg, radio.elevation_deg = 100, 40  # Behind the probes that tilt to 150°
    arguments = {"positions": positions, "calibration": gains, "record": tmp_path / "run"}
    station = Station("RotDOA-v0", gimbal, radio, **arguments)
    fix = station.fix(load_policy("pri", station))
    (source,) = find_bearings(tmp_path / "run.sigmf-meta").sources
    assert fix.confirmed
    assert off_deg(fix.direction, radio.direction) < 1 > off_deg(source.direction, radio.direction)
