"""A made-up capture of a drone beside Wi-Fi, for tests and for a benchmark."""

import numpy as np

from rotdoa_gym import model
from tests.radios import gaussian

RATE_HZ, LENGTH = 40e6, 2**20  # 26 ms
_TURNS = 2 * np.pi * np.arange(5) / 5


def _grid(columns, rows):
    return 0.5 * np.array([[m, 0, n] for n in range(rows) for m in range(columns)])


ARRAYS = {
    "2×2": _grid(2, 2),
    "4×4": _grid(4, 4),
    "level ring of 5": 0.4 * np.column_stack([np.sin(_TURNS), np.cos(_TURNS), 0 * _TURNS]),
}
# Each source's SNR in dB, its bands in MHz, its burst and the time from one to the next in ms
DRONE = (5, [(-17, -7), (-5, 5), (7, 17)], 0.6, 2.1)
WIFI = (15, [(-2, 16)], 1.1, 3.3)


def band_noise(generator, length, low_mhz, high_mhz):
    """A signal of power 1 within a band."""
    frequencies_mhz = np.fft.fftfreq(length, 1e6 / RATE_HZ)
    is_in = (frequencies_mhz >= low_mhz) & (frequencies_mhz < high_mhz)
    return np.fft.ifft(is_in * gaussian(generator, length)) * length / np.sqrt(is_in.sum())


def bursts(generator, length, snr_db, bands_mhz, burst_ms, period_ms):
    signal, burst = np.zeros(length, np.complex64), round(burst_ms * RATE_HZ / 1e3)
    start = 5000 if length > 10_000 else 0
    for hop, first in enumerate(range(start, length, round(period_ms * RATE_HZ / 1e3))):
        part = band_noise(generator, burst, *bands_mhz[hop % len(bands_mhz)])
        signal[first : first + burst] = 10 ** (snr_db / 20) * part[: length - first]
    return signal


def capture(positions, sources, seed=0, length=LENGTH, roll_off=False):
    """Record (azimuth, elevation, kind) sources, with a DC offset and gains spread by 1 dB."""
    generator, channels = np.random.default_rng(seed), len(positions)
    parts = generator.standard_normal((channels, 2 * length), np.float32)
    samples = parts.view(np.complex64) * np.float32(0.5**0.5)
    for azimuth_deg, elevation_deg, kind in sources:
        steering = model.responses(positions, model.direction([azimuth_deg], elevation_deg))[0]
        samples += steering.astype(np.complex64)[:, None] * bursts(generator, length, *kind)
    if roll_off:
        response = 1 / np.sqrt(1 + (np.fft.fftfreq(length) / 0.35) ** 60)
        samples = np.fft.ifft(np.fft.fft(samples) * response).astype(np.complex64)
    gains = 10 ** (generator.normal(size=(channels, 1)) / 20)
    return gains.astype(np.float32) * samples + np.complex64(2 + 1j)


def clean_capture(seed, length=2**17):
    """One of the arrays, with 3° of phase error and up to three sources in bands of their own."""
    generator = np.random.default_rng([seed, 2])
    name = list(ARRAYS)[seed % len(ARRAYS)]
    low, high = ([-180, 5], [180, 60]) if "level" in name else ([-50, -40], [50, 40])
    edges_mhz, sources = np.sort(generator.uniform(-19, 19, 6)), []
    for band_mhz in edges_mhz.reshape(3, 2)[: generator.integers(4)]:
        burst_ms = min(generator.choice([0.3, 1, 50]), max(2e3 * length / RATE_HZ, 0.3))
        kind = generator.uniform(-10, 30), [np.add(band_mhz, (0, 0.1))], burst_ms, 2.5 * burst_ms
        sources.append((*generator.uniform(low, high), kind))
    samples = capture(ARRAYS[name], sources, seed, length, roll_off=seed % 2)
    samples *= np.exp(1j * np.radians(3) * generator.normal(size=(len(samples), 1)))
    if seed % 4 == 0:  # As a converter of 12 bits gives them
        samples = np.round(samples * (400 / np.abs(samples).max()))
    return samples, ARRAYS[name]
