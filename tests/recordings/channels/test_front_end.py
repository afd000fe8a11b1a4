import numpy as np
import pytest

from rotdoa_gym.recordings.channels import faults, front_end
from tests.radios import gaussian

SAMPLES = 4096


def test_the_covariance_is_numpys():
    samples = (gaussian(np.random.default_rng(0), 5, 100) + 3).astype(np.complex64)
    np.testing.assert_allclose(front_end.centred_covariance(samples), np.cov(samples), atol=1e-12)


@pytest.mark.parametrize("channels", [3, 4, 16])
@pytest.mark.parametrize("snr_db", [-100, -10, 10, 50])
@pytest.mark.parametrize("shared_power", [0, 0.1])
def test_each_channels_noise_is_found_whatever_the_source(channels, snr_db, shared_power):
    generator, trials = np.random.default_rng(channels), 8
    gains = 10 ** generator.uniform(-1, 1, (channels, 1))
    response = 10 ** (snr_db / 20) * np.exp(2j * np.pi * generator.random((channels, 1)))
    ratios = []
    for _ in range(trials):
        source, shared, *noise = gaussian(generator, channels + 2, SAMPLES)
        samples = gains * (response * source + np.sqrt(shared_power) * shared + noise)
        known = np.full((channels, channels), shared_power) if shared_power else None
        powers = front_end.noise_powers(front_end.centred_covariance(samples), SAMPLES, known)
        ratios.append(powers / gains[:, 0] ** 2)
    # A power's error is 1/√K, and up to twice that where few channels must tell it from a source.
    np.testing.assert_allclose(np.mean(ratios, axis=0), 1, atol=4 * 2 / np.sqrt(SAMPLES * trials))


@pytest.mark.parametrize("channels", [4, 16])
def test_noise_alone_stays_under_the_edge_for_a_detection(channels):
    generator = np.random.default_rng(0)
    for _ in range(200):
        covariance = front_end.centred_covariance(gaussian(generator, channels, 512))
        white = front_end.whitened(covariance, front_end.noise_powers(covariance, 512))
        assert np.linalg.eigvalsh(white)[-1] < front_end.detection_edge(channels, 512)


def test_clipping_is_told_from_coarse_steps():
    noise = gaussian(np.random.default_rng(0), 2, SAMPLES) * [[4], [90]]
    eight_bits = noise.real.round().clip(-128, 127) + 1j * noise.imag.round().clip(-128, 127)
    assert faults.clipped_channels(eight_bits).tolist() == [False, True]
