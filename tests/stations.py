"""Simulated stations with more faults than `--simulate` has, for tests and for a benchmark."""

import warnings
from functools import cache

import numpy as np

from agents import load_policy
from rotdoa_gym.physics.geometry import to_global
from rotdoa_gym.readers.site import CITIES, load_site
from rotdoa_gym.station import SimulatedGimbal, SimulatedRadio, Station

# The elements of the measured router that form two rows of seven
ROUTER_ELEMENTS = [1, 2, 7, 4, 13, 15, 9, 16, 17, 23, 21, 31, 27, 26]
ROUTER = {"array_shape": (7, 2), "spacing": 0.52}


@cache
def _noise_pool():
    return (np.random.default_rng(0).normal(size=(2**21, 2)) @ [1, 1j] / np.sqrt(2)).astype("c8")


class FaultyRadio(SimulatedRadio):
    """A transmitter at a random place, and whichever faults are asked for.

    `duty` is the share of dwells in which it sends. `own_noise_db` is common to the channels.
    `unlike_deg` is the RMS of each element's phase as the direction varies. `city` adds the echoes
    of one of the shipped links.
    """

    def __init__(
        self, gimbal, shape, seed, duty=1, own_noise_db=None, unlike_deg=0, city=False, **more
    ):
        self._starts = []
        super().__init__(gimbal, shape, seed=seed, **more)
        self.duty, self.own_noise_db, self.city = duty, own_noise_db, city
        # Each element's phase is a sum of a few slow ripples over the directions.
        self._ripples = self.generator.normal(0, 2, (len(self.gains), 4, 3))
        self._ripple_phases = self.generator.uniform(0, 2 * np.pi, (len(self.gains), 4))
        self._ripple_size = np.radians(unlike_deg) / np.sqrt(2)
        self.move_transmitter()

    def move_transmitter(self):
        self.azimuth_deg, self.elevation_deg = self.generator.uniform([0, 5], [360, 80])
        self._echoes = []
        if self.city:
            site = _sites()[self.generator.integers(len(CITIES))]
            link = self.generator.integers(len(site.amplitudes))
            turned = to_global(self.generator.uniform(0, 2 * np.pi), 0, site.directions[link].T)
            directions = np.transpose(turned)[site.amplitudes[link] != 0]
            self._echoes = list(zip(directions, site.amplitudes[link], strict=False))[1:]
            east, north, up = directions[0]
            self.azimuth_deg, self.elevation_deg = np.degrees(
                [np.arctan2(east, north), np.arcsin(up)]
            )

    def gaussian(self, rows, samples):
        """Stretches of one long draw, which is several times as fast as drawing anew."""
        pool = _noise_pool()
        starts = self.generator.integers(len(pool) - samples, size=rows)
        while len({*starts, *self._starts}) < rows + len(self._starts):  # Twins would be a signal.
            starts = self.generator.integers(len(pool) - samples, size=rows)
        self._starts = self._starts[-len(self.gains) - 1 :] + list(starts)
        return np.array([pool[start : start + samples] for start in starts])

    def _wave(self, direction):
        ripples = np.cos(self._ripples @ self.gimbal.pose.local(direction) + self._ripple_phases)
        return super().response(direction) * np.exp(1j * self._ripple_size * ripples.sum(axis=1))

    def response(self, direction):
        if self.generator.random() >= self.duty:
            return np.zeros(len(self.gains))
        return self._wave(direction) + sum(gain * self._wave(u) for u, gain in self._echoes)

    def received(self, samples):
        heard = super().received(samples)
        if self.own_noise_db is not None:
            heard += 10 ** (self.own_noise_db / 20) * self.gaussian(1, samples)
        return heard


@cache
def _sites():
    return [load_site(name) for name in CITIES]


def faulty_station(seed, shape=(4, 4), env_id="RotDOA-v0", highest_deg=90, record=None, **faults):
    gimbal = SimulatedGimbal(elevation_range_deg=(0, highest_deg), seed=10**6 + seed)
    radio = FaultyRadio(gimbal, shape, seed, **faults)
    return Station(env_id, gimbal, radio, array_shape=shape, record=record), radio


def off_deg(direction, truth):
    """The angle between two unit vectors. With no direction it is 180°."""
    return np.nan_to_num(np.degrees(np.arccos(np.clip(direction @ truth, -1, 1))), nan=180)


class RouterRadio(SimulatedRadio):
    """The measured response of a 60 GHz router on a turntable, with the source on the horizon."""

    def __init__(self, gimbal, folder, snr_db):
        super().__init__(
            gimbal, **ROUTER, elevation_deg=0, snr_db=snr_db, phase_error_deg=0, seed=1
        )
        rows = np.genfromtxt(folder / "array_factor_planar.csv", delimiter=",", skip_header=1)
        rows = rows[~np.isnan(rows).any(axis=1)]
        self._angles_deg = rows[:, 0]
        self._responses = (rows[:, 1::2] + 1j * rows[:, 2::2])[:, ROUTER_ELEMENTS]
        self._responses /= np.sqrt(np.mean(np.abs(self._responses) ** 2, axis=1).max())

    def response(self, direction):
        """The nearest measured row. The turntable's angle is the azimuth from boresight."""
        from_boresight_deg = self.azimuth_deg - self.gimbal.pose.azimuth_deg
        gaps_deg = (self._angles_deg - from_boresight_deg + 180) % 360 - 180
        return self._responses[np.argmin(np.abs(gaps_deg))]


def router_fixes(folder, policy, azimuths_deg, snr_db):
    """Calibrate on a source due north, and fix each azimuth. Return errors and `confirmed`."""
    gimbal = SimulatedGimbal(elevation_range_deg=(0, 0), seed=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(grating lobes|is dead)")
        radio = RouterRadio(gimbal, folder, snr_db)
        station = Station("RotDOA-v0", gimbal, radio, **ROUTER)
        radio.azimuth_deg = 0
        station.calibrate(radio.direction)
        fixes = []
        for radio.azimuth_deg in azimuths_deg:
            fixes.append(station.fix(load_policy(policy, station)))
    errors_deg = (np.array([fix.azimuth_deg for fix in fixes]) - azimuths_deg + 180) % 360 - 180
    return np.nan_to_num(np.abs(errors_deg), nan=180), np.array([fix.confirmed for fix in fixes])
