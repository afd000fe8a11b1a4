"""Sources, bands and duties, from samples."""

import numpy as np
import pytest

from agents import load_policy
from rotdoa_gym import crlb_deg, find_bearings, model
from rotdoa_gym.recordings.bearings import cells
from tests.captures import ARRAYS, DRONE, RATE_HZ, WIFI, capture
from tests.radios import gaussian
from tests.stations import faulty_station, off_deg

SHORT = 2**18
ALWAYS = (0, [(-20, 20)], 50, 50)
every_array = pytest.mark.parametrize("positions", ARRAYS.values(), ids=ARRAYS)


def find(samples, positions, **options):
    return find_bearings(samples, positions=positions, sample_rate_hz=RATE_HZ, **options)


@every_array
def test_a_drone_beside_wifi_gives_just_those_two(positions):
    found = find(
        capture(positions, [(-25, 30, DRONE), (35, 12, WIFI)], length=2 * SHORT), positions
    )
    wifi, drone = found.sources
    truths = (
        (wifi, model.direction(35, 12), (-2, 16), 1.1 / 3.3),
        (drone, model.direction(-25, 30), (-17, 17), 0.3),
    )
    for source, direction, band_mhz, duty in truths:
        assert off_deg(model.direction(source.azimuth_deg, source.elevation_deg), direction) < 0.5
        assert source.band_hz == pytest.approx(np.multiply(band_mhz, 1e6), abs=1.25e6)  # A cell
        assert source.duty == pytest.approx(duty, abs=0.08)  # A cell more for each burst
    assert wifi.snr_db == pytest.approx(15 + 10 * np.log10(40 / 18), abs=1)
    own = found.detections[found.detections["source"] == 1]
    assert np.median(own["azimuth_deg"]) == pytest.approx(-25, abs=0.5)
    first_burst = own[own["time_s"] < 2e-3]
    assert np.median(first_burst["frequency_hz"]) == pytest.approx(-12e6, abs=1.25e6)
    assert np.median(first_burst["time_s"]) == pytest.approx(0.425e-3, abs=0.11e-3)


@every_array
def test_noise_with_an_offset_unequal_gains_and_a_roll_off_gives_none(positions):
    found = find(capture(positions, [], length=SHORT, roll_off=True), positions)
    assert found.sources == []
    assert len(found.detections) <= 1  # Of 2,048 cells, each at 1 in 100,000


def test_a_cells_count_of_independent_snapshots_is_what_noise_shows():
    spectra = cells.spectra(gaussian(np.random.default_rng(0), 2, SHORT), 32).reshape(-1, 2, 128)
    spectra /= np.linalg.norm(spectra, axis=2, keepdims=True)
    squares = np.abs(np.sum(spectra[:, 0] * spectra[:, 1].conj(), axis=1)) ** 2
    assert squares.mean() == pytest.approx(1 / cells.SNAPSHOTS, rel=4 / np.sqrt(len(squares)))


@every_array
def test_a_source_that_is_always_on_and_fills_the_band_is_found(positions):
    (source,) = find(capture(positions, [(20, 40, ALWAYS)], length=SHORT), positions).sources
    assert off_deg(source.direction, model.direction(20, 40)) < 0.2
    assert source.duty > 0.97
    assert np.ptp(source.band_hz) == pytest.approx(RATE_HZ)


def test_two_that_always_overlap_are_split_by_an_array_that_can_and_else_get_a_warning():
    sources = [(20, 40, ALWAYS), (-30, 0, (6, *ALWAYS[1:]))]
    found = find(capture(ARRAYS["4×4"], sources, length=2**16), ARRAYS["4×4"]).sources
    angles_deg = [(each.azimuth_deg, each.elevation_deg, each.snr_db) for each in found]
    np.testing.assert_allclose(angles_deg, [(-30, 0, 6), (20, 40, 0)], atol=0.7)
    with pytest.warns(UserWarning, match="more signals at once than this array can tell apart"):
        assert find(capture(ARRAYS["2×2"], sources, length=2**16), ARRAYS["2×2"]).sources == []


def test_a_cells_bearing_is_near_the_bound():
    positions = ARRAYS["4×4"]
    detections = find(capture(positions, [(0, 0, ALWAYS)], length=2**16), positions).detections
    detections = detections[detections["time_s"] > 2.1e-4]  # The source has begun.
    bound_deg = crlb_deg(0, 0, 0, positions=positions, element="isotropic", snapshots=70)[0]
    rms_deg = np.sqrt(np.mean(detections["azimuth_deg"] ** 2))
    unknown_symbols = np.sqrt(1 + 1 / 16)
    assert rms_deg == pytest.approx(
        unknown_symbols * bound_deg, rel=4 / np.sqrt(2 * len(detections))
    )


def test_a_band_and_a_stretch_of_time_choose_a_source():
    positions = ARRAYS["2×2"]
    samples = capture(positions, [(-25, 30, DRONE), (35, 12, WIFI)], length=SHORT)
    for options in (
        {"band_hz": (-20e6, -8e6)},
        {"band_hz": (-20e6, -8e6), "carrier_hz": 2.44e9},
        {"band_hz": (2.42e9, 2.432e9), "carrier_hz": 2.44e9},
        {"time_s": (2e-3, 3e-3)},
    ):
        (source,) = find(samples, positions, **options).sources
        assert source.azimuth_deg == pytest.approx(-25, abs=0.5)
    assert find(samples, positions, time_s=(2e-3, 3e-3)).detections["time_s"].min() > 2e-3
    with pytest.raises(ValueError, match=r"`band_hz` .* is outside"):
        find(samples, positions, band_hz=(1e9, 2e9))
    with pytest.raises(ValueError, match=r"`time_s` .* ends at 0.0065"):
        find(samples, positions, time_s=(1, 2))


def test_a_cells_own_wavelength_is_used_where_the_carrier_is_known():
    positions_m, carrier_hz, wavelength_m = 0.9 * ARRAYS["4×4"], 300e6, 299_792_458 / 315e6
    samples = capture(positions_m / wavelength_m, [(40, 0, (10, [(14, 16)], 50, 50))], length=2**16)
    found = find_bearings(
        samples, positions_m=positions_m, carrier_hz=carrier_hz, sample_rate_hz=RATE_HZ
    )
    assert found.sources[0].azimuth_deg == pytest.approx(40, abs=0.2)  # It would be 42.4°.


def test_a_line_gives_one_angle_and_a_solid_array_hears_behind():
    line = ARRAYS["4×4"][:4]
    (source,) = find(capture(line, [(-50, 0, ALWAYS)], length=2**15), line).sources
    assert source.azimuth_deg == pytest.approx(-50, abs=0.3)
    assert np.isnan(source.elevation_deg)
    assert source.error_deg < 2
    cube = 0.4 * np.argwhere(np.ones((2, 2, 2)))
    (source,) = find(capture(cube, [(150, -20, ALWAYS)], length=2**15), cube).sources
    assert off_deg(source.direction, model.direction(150, -20)) < 0.3


def test_wrong_phases_get_a_warning_and_a_calibration_or_a_dead_channel_is_allowed_for():
    positions = ARRAYS["4×4"]
    gains = np.exp(2j * np.pi * np.random.default_rng(0).random(16))
    samples = gains[:, None] * capture(positions, [(10, 20, ALWAYS)], length=2**15)
    with pytest.warns(UserWarning, match="fit no plane wave"):
        assert find(samples, positions).sources == []
    samples[6] = 0
    with pytest.warns(UserWarning, match="Channel 6 is dead"):
        (source,) = find(samples, positions, calibration=gains).sources
    assert off_deg(source.direction, model.direction(10, 20)) < 0.2


@pytest.mark.parametrize("scale", [1e-30, 1e25])
def test_the_scale_does_not_matter(scale):
    samples = scale * capture(ARRAYS["2×2"], [(10, 20, ALWAYS)], length=2**15).astype(complex)
    assert find_bearings(samples, (2, 2)).sources[0].azimuth_deg == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize(
    ("policy", "conditions"),
    [
        ("pri-igss", {}),
        ("two-face", {"env_id": "RotDOA-Uncalibrated-v0", "highest_deg": 180}),
        ("adaptive", {"phase_error_deg": 180}),
    ],
)
def test_replaying_a_stations_recording_gives_its_fix(policy, conditions, tmp_path):
    station, radio = faulty_station(4, record=tmp_path / "run", **conditions)
    if "phase_error_deg" in conditions:
        station.calibrate()
    fix = station.fix(load_policy(policy, station))
    found = find_bearings(tmp_path / "run.sigmf-meta")
    (source,) = found.sources
    assert found.has_poses
    assert off_deg(source.direction, fix.direction) < 0.2
    assert source.azimuth_deg == pytest.approx(fix.azimuth_deg, abs=0.5)
    assert found.detections["time_s"].max() == pytest.approx(radio.clock_s(), abs=0.05)
