"""A radio's own faults, and skies that mislead, give the right sources or a warning."""

import re

import numpy as np
import pytest

from rotdoa_gym import estimate_direction, estimate_directions, find_bearings, model
from rotdoa_gym.recordings.bearings import clusters, doubts
from tests.captures import ARRAYS, clean_capture
from tests.radios import gaussian

SQUARE, RING, LENGTH = ARRAYS["2×2"], ARRAYS["level ring of 5"], 2**16
pytestmark = pytest.mark.filterwarnings("error")


def signal(low, high, length=LENGTH):
    """Noise of power 1, between two shares of the sample rate."""
    shares, generator = (
        np.fft.fftfreq(length),
        np.random.default_rng([length, int(1e3 * high % 99)]),
    )
    values = np.fft.ifft(gaussian(generator, length) * ((low < shares) & (shares < high)))
    return values / values.std()


def wave(values, azimuth_deg=25, elevation_deg=15, positions=SQUARE):
    return np.outer(
        model.responses(positions, model.direction([azimuth_deg], elevation_deg)), values
    )


def heard(samples, positions=SQUARE, **options):
    noise = gaussian(np.random.default_rng(1), *samples.shape)
    return find_bearings(samples + noise, positions=positions, **options).sources


def azimuths_deg(sources):
    return sorted(round(source.azimuth_deg) for source in sources)


@pytest.mark.parametrize(
    ("axis", "mirror_deg"),
    [((0, 1, 0), -60), ((1, 1, 0), 30), ((0, 1, 1), -60), ((-1, 2, 1), -113)],
)
def test_a_line_in_any_direction_gives_the_azimuth_and_its_mirror(axis, mirror_deg):
    line = 0.43 * np.outer(np.arange(5), axis) / np.linalg.norm(axis)
    samples = wave(3 * signal(0.04, 0.1), 60, 0, line)
    finders = (
        lambda: heard(samples, line)[0],
        lambda: estimate_direction(samples, method="ml", positions=line),
        lambda: estimate_directions(samples[:, :999], positions=line)[0],
    )
    for find in finders:
        with pytest.warns(UserWarning, match="cannot tell its two sides apart"):
            found = find()
        both_deg = sorted([found.azimuth_deg, found.mirror_azimuth_deg])
        assert both_deg == pytest.approx([mirror_deg, 60], abs=0.5)


def test_on_the_horizon_the_azimuths_error_is_what_errors_of_phase_give():
    generator, samples = np.random.default_rng(0), wave(3 * signal(0, 0.1, 2**13), 70, 0, RING)
    phasors = np.exp(1j * np.radians(3) * generator.normal(size=(60, 5, 1)))
    sources = [heard(each * samples, RING)[0] for each in phasors]
    rms_deg = np.sqrt(np.mean([(source.azimuth_deg - 70) ** 2 for source in sources]))
    stated_deg = np.median([source.azimuth_error_deg for source in sources])
    assert stated_deg == pytest.approx(rms_deg, rel=4 / np.sqrt(2 * len(sources)))
    assert np.median([source.error_deg for source in sources]) > 5 * stated_deg


@pytest.mark.parametrize(
    ("amplitude", "band"), [(10, (0, 0.13)), (1.5, (0, 0.13)), (99, (-0.3, -0.2))]
)
def test_a_burst_beside_a_steady_source_is_found(amplitude, band):
    samples = wave(3 * signal(-0.48, -0.12, 2**19), 0, 0)
    samples[:, 8192:16384] += wave(amplitude * signal(*band, 8192), 15, 0)
    assert azimuths_deg(heard(samples)) == [0, 15]


def test_a_burst_after_the_last_whole_row_is_found():
    samples = wave(3 * signal(-0.5, 0.5, 8000) * (np.arange(8000) > 4200))
    assert azimuths_deg(heard(samples)) == [25]


@pytest.mark.parametrize("phases", [np.zeros(4), np.array([0, 1, 2, 3])])
def test_an_iq_image_is_no_source_and_a_true_one_at_its_place_is(phases):
    strong = wave(30 * signal(0.1, 0.15))
    assert azimuths_deg(heard(strong + 0.02 * np.exp(1j * phases)[:, None] * strong.conj())) == [25]
    assert azimuths_deg(heard(strong + wave(0.6 * signal(-0.15, -0.1), -25, -15))) == [-25, 25]


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize(
    ("lag", "words"), [(1, "late by up to 1"), (-10, "early by up to"), (3000, "hardly show")]
)
def test_a_late_channel_is_named(lag, words, channel):
    samples = wave(3 * signal(-0.18, 0.18))
    samples[channel] = np.roll(samples[channel], lag)
    with pytest.warns(UserWarning) as caught:
        heard(samples)
    assert words in str(caught[0].message)
    assert f"in channel {channel}" in str(caught[0].message)


@pytest.mark.parametrize("positions", ARRAYS.values(), ids=ARRAYS)
@pytest.mark.parametrize("length", [128, 256, 1024, 4096])
def test_a_late_channel_is_named_in_a_short_capture_too(length, positions):
    samples = wave(10 * signal(-0.4, 0.4, length), positions=positions)
    samples[2] = np.roll(samples[2], 1)
    with pytest.warns(UserWarning) as caught:
        heard(samples, positions)
    assert re.search(r"late by up to \S+ samples in channel 2,", str(caught[0].message))


@pytest.mark.parametrize(
    ("array", "length", "lag"), [("2×2", LENGTH, 3), ("4×4", LENGTH, 25), ("4×4", 256, 6)]
)
def test_a_source_and_its_echo_get_a_warning_and_two_signals_none(array, length, lag):
    positions, sent = ARRAYS[array], 10 * signal(-0.3, 0.3, length)
    direct = wave(sent, positions=positions)
    with pytest.warns(UserWarning, match="one source with an echo"):
        heard(direct + wave(0.3 * np.roll(sent, lag), 0, 10, positions), positions)
    halves = wave(10 * signal(-0.3, 0, length), positions=positions)
    halves += wave(10 * signal(0, 0.31, length), 10, 10, positions)
    assert azimuths_deg(heard(halves, positions)) == [10, 25]


@pytest.mark.parametrize("channels", [2, 4, 5])
def test_one_stream_that_is_cut_into_channels_gets_a_warning(channels):
    stream = 3 * signal(0.02, 0.08, channels * 2**14)
    with pytest.warns(UserWarning) as caught:
        heard(stream.reshape(-1, channels).T, RING[:channels])
    assert "look like one stream" in str(caught[0].message)


@pytest.mark.parametrize("first", [5000, 111_111, 260_000])
def test_one_clipped_burst_anywhere_gets_a_warning_and_coarse_integers_none(first):
    noise = gaussian(np.random.default_rng(0), 4, 2**18)
    assert find_bearings(noise.round(), (2, 2)).sources == []
    noise[:, first : first + 300] += wave(200 * np.exp(0.44j * np.arange(300)))
    clipped = noise.view(float).round().clip(-128, 127).view(complex)
    with pytest.warns(UserWarning) as caught:
        find_bearings(clipped, (2, 2))
    assert "clipped in channels 0, 1, 2, 3" in str(caught[0].message)


def test_a_tone_that_every_channel_shares_gets_a_warning_and_one_from_aside_none():
    tone = np.exp(0.7j * np.arange(LENGTH))
    assert azimuths_deg(heard(wave(tone))) == [25]
    with pytest.warns(UserWarning, match="radio's own spur"):
        heard(wave(tone, 0, 0))


def test_a_carrier_that_is_not_in_hertz_is_refused():
    with pytest.raises(ValueError, match=r"868 Hz .* not in hertz"):
        heard(wave(signal(0, 0.1)), sample_rate_hz=2.4e6, carrier_hz=868)


def test_41_sources_are_all_listed_and_the_limit_gets_a_warning(monkeypatch):
    places = [
        (azimuth, elevation) for azimuth in range(-45, 46, 15) for elevation in range(-40, 41, 16)
    ]
    burst, grid = signal(0, 0.3, 4096), ARRAYS["4×4"]
    samples = np.hstack([wave(burst, *place, grid) for place in places[:41]])
    assert len(heard(samples, grid)) == 41
    for module in (clusters, doubts):
        monkeypatch.setattr(module, "MAX_SOURCES", 32)
    with pytest.warns(UserWarning, match="limit of 32 sources"):
        heard(samples, grid)


@pytest.mark.parametrize("positions", ARRAYS.values(), ids=ARRAYS)
def test_among_many_echoes_no_source_never_comes_in_silence(positions):
    generator, sent = np.random.default_rng(0), signal(-0.4, 0.4)
    echoes = [
        (np.roll(sent, generator.integers(30)), *generator.uniform(-60, 60, 2)) for _ in range(12)
    ]
    with pytest.warns(UserWarning, match="belong to no source"):
        heard(sum(wave(*echo, positions) for echo in echoes), positions)


def test_a_wideband_real_signal_that_splits_gets_a_warning():
    line, sent = ARRAYS["4×4"][:4], np.fft.fft(signal(0.1, 0.3))
    # Its phases grow with the frequency, and the positions are in wavelengths at 0.25 of the rate.
    cycles = np.outer(line @ model.direction(40, 0), np.fft.fftfreq(LENGTH) / 0.25)
    samples = 10 * np.fft.ifft(sent * np.exp(2j * np.pi * cycles)).real
    samples += np.random.default_rng(0).normal(size=samples.shape)
    with pytest.warns(UserWarning, match="wide"):
        find_bearings(samples, positions=line, real=True)


@pytest.mark.parametrize("length", [128, 256, 4096, 2**17])
def test_clean_captures_get_no_warning(length):
    for seed in range(12):
        samples, positions = clean_capture(seed, length)
        find_bearings(samples, positions=positions)
