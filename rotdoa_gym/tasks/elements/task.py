"""The rules of `RotDOA-Elements-v0`: the elements stay in place, and each turns its boresight."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Box

from rotdoa_gym import checks, model
from rotdoa_gym.batch.generators import LaneGenerators
from rotdoa_gym.batch.task import BatchTask
from rotdoa_gym.readers.positions import check_array
from rotdoa_gym.tasks.elements.policies import POLICIES, Policies
from rotdoa_gym.tasks.elements.receiver import SKY, Complexes, Floats, Receiver, Tracks, upward

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEP_S, MEMORY_S = 0.1, 3.0
FIRST_ERROR = math.radians(2) / math.sqrt(2)  # On each axis
LOST_DEG = 5.0


@dataclass
class State(Tracks):
    """The receiver's tracks, the elements, and the truth."""

    boresights: Floats  # [lane, element, 3]
    directions: Floats  # [lane, UAV, 3]
    velocities: Floats  # [lane, UAV, 3], in rad/s
    snr: Floats  # [lane, UAV], at an isotropic element
    rates: Floats  # [lane, step], for the picture. It is NaN for steps still to come.


class Elements(BatchTask[State]):
    """Serve several UAVs with a level array whose elements turn one by one.

    Args:
        array_shape: (M, N), the elements along east and north, half a wavelength apart. With no
            `positions` either, it is (4, 4).
        positions: Any other flat array, as on the other ids, in wavelengths east and north.
        directivity: p, in an element's gain 2(2p + 1)·cos^2p θ. From 0.5 to 50.
        max_tilt_deg: How far from the zenith an element can face. From 1 to 89.
        slew_rate_deg_s: How fast each element turns.
        uavs: How many there are, from 1 to 16.
        snr_db: Each UAV's SNR at an isotropic element: a number, or a range to draw from.
        speed_deg_s: The RMS of a UAV's angular speed on each axis. From 0 to 60.
        pilots: How many each UAV sends in a step. They are orthogonal to the others'.
        reward: "rate" for the worst UAV's rate, or "crlb" for the accuracy of the directions.
    """

    max_steps = 50
    reference_policy = "together"
    headlines = ("rate_bps_hz_mean", "lost_share_mean", "accuracy_mean")

    def __init__(
        self,
        array_shape: tuple[int, int] | None = None,
        positions: object = None,
        directivity: float = 4.0,
        max_tilt_deg: float = 60.0,
        slew_rate_deg_s: float = 90.0,
        uavs: int = 3,
        snr_db: float | tuple[float, float] = (-15.0, -5.0),
        speed_deg_s: float = 4.0,
        pilots: int = 64,
        reward: str = "rate",
    ):
        self.positions = np.pad(check_array(array_shape, positions, (4, 4)), ((0, 0), (0, 1)))
        self.directivity = checks.number("directivity", directivity, 0.5, 50)
        self.reach = math.sin(math.radians(checks.number("max_tilt_deg", max_tilt_deg, 1, 89)))
        slew_deg = STEP_S * checks.number("slew_rate_deg_s", slew_rate_deg_s, 0.1, 1e6)
        self.slew = math.radians(slew_deg)
        self.uavs = checks.integer("uavs", uavs, 1, 16)
        self.snr_db = checks.interval("snr_db", snr_db, -60, 60)
        self.speed = math.radians(checks.number("speed_deg_s", speed_deg_s, 0, 60))
        self.pilots = checks.integer("pilots", pilots, self.uavs, 1_000_000)
        self.reward = checks.choice("reward", reward, ("rate", "crlb"))

        elements, drift = len(self.positions), 1.5 * self.speed * STEP_S
        self.receiver = Receiver(self.positions, self.responses, self.pilots, drift)
        own = Policies(self.positions, self.directivity, self.reach, self.read)
        self.policies = {name: getattr(own, name) for name in POLICIES}
        self.action_space = Box(-1, 1, (2 * elements,), np.float32)
        self.observation_space = Box(-4, 4, (2 * elements + 5 * self.uavs,), np.float32)
        # The bound on the square error when every element faces a UAV at the zenith, at 0 dB
        zenith = upward(np.zeros((1, 2)))
        information = model.fisher(
            lambda cosines: self.responses(upward(cosines[None]), zenith), [0, 0], self.pilots
        )
        self.bound_deg2 = math.degrees(1) ** 2 * np.trace(np.linalg.inv(information))

    def responses(self, directions: Floats, boresights: Floats) -> Complexes:
        return model.responses(self.positions, directions, boresights, directivity=self.directivity)

    def start(self, rng: LaneGenerators) -> State:
        lanes, uavs = len(rng), self.uavs
        radii = SKY * np.sqrt(rng.random(uavs))  # Evenly over the direction cosines
        directions = model.direction(rng.uniform(0, 360, uavs), np.degrees(np.arccos(radii)))
        first = _unit(directions + FIRST_ERROR * rng.normal(size=(uavs, 3)))
        state = State(
            cosines=upward(first[..., :2], SKY)[..., :2],
            variances=np.tile(FIRST_ERROR**2 * np.eye(2), (lanes, uavs, 1, 1)),
            signal_sum=np.full((lanes, uavs), 0.1 * 10 ** (np.mean(self.snr_db) / 10)),
            gain_sum=np.full((lanes, uavs), 0.1),  # The prior on the SNR counts for little.
            heard=np.zeros((lanes, uavs), bool),
            boresights=np.tile([0.0, 0.0, 1.0], (lanes, len(self.positions), 1)),
            directions=directions,
            velocities=self.speed * rng.normal(size=(uavs, 3)),
            snr=10 ** (rng.uniform(*self.snr_db, uavs) / 10),
            rates=np.full((lanes, self.max_steps), np.nan),
        )
        self.listen(state, rng)
        return state

    def step(
        self, state: State, actions: Floats, rng: LaneGenerators
    ) -> tuple[Floats, bool, dict[str, Floats]]:
        wanted = upward(self.reach * actions.reshape(len(rng), -1, 2), self.reach)
        state.boresights = _turned(state.boresights, wanted, self.slew)
        self.fly(state, rng)
        channels, pilots = self.listen(state, rng)

        # The MMSE combiners, as far as the noisy pilots tell them
        gram = pilots @ pilots.conj().swapaxes(-1, -2)
        combiners = np.linalg.solve(np.eye(self.uavs) + gram, pilots)
        rate = np.log2(1 + model.sinr(channels, combiners).min(axis=-1))
        state.rates[np.arange(len(rng)), np.isnan(state.rates).argmax(axis=1)] = rate

        errors_deg = np.degrees(_angles(upward(state.cosines), state.directions))
        bounds = self.bound_deg2 / state.snr
        scores = 1 - np.log1p(errors_deg**2 / bounds) / np.log1p(90**2 / bounds)
        info = {
            "rate_bps_hz": rate,
            "accuracy": scores.clip(0).mean(axis=-1),
            "error_deg": errors_deg.mean(axis=-1),
            "lost_share": np.mean(errors_deg > LOST_DEG, axis=-1),
        }
        return STEP_S * info["rate_bps_hz" if self.reward == "rate" else "accuracy"], False, info

    def fly(self, state: State, rng: LaneGenerators) -> None:
        """Let each UAV's velocity wander, and move it on. It bounces off the sky's edge."""
        kept, directions = math.exp(-STEP_S / MEMORY_S), state.directions
        gusts = self.speed * math.sqrt(1 - kept**2) * rng.normal(size=(self.uavs, 3))
        velocities = kept * state.velocities + gusts
        velocities -= directions * np.sum(velocities * directions, axis=-1, keepdims=True)
        moved = _unit(directions + STEP_S * velocities)
        is_out = moved[..., 2:] < math.sqrt(1 - SKY**2)
        state.directions = np.where(is_out, directions, moved)
        state.velocities = np.where(is_out, -velocities, velocities)

    def listen(self, state: State, rng: LaneGenerators) -> tuple[Complexes, Complexes]:
        """Give the receiver a step's pilots. Return the true channels, and those noisy copies."""
        channels = self.responses(state.directions, state.boresights)
        channels *= np.sqrt(state.snr)[..., None]
        noise = rng.standard_normal((self.uavs, 2 * len(self.positions))).view(complex)
        pilots = channels + noise / math.sqrt(2 * self.pilots)
        self.receiver.update(state, state.boresights, pilots)
        return channels, pilots

    def observe(self, state: State) -> Floats:
        snr_db = 10 * np.log10(state.signal_sum / state.gain_sum)
        uavs = np.dstack([upward(state.cosines), (snr_db / 20 + 0.5).clip(-4, 4), state.heard])
        uavs = np.take_along_axis(uavs, snr_db.argsort(axis=1)[..., None], axis=1)
        parts = state.boresights[..., :2] / self.reach, uavs
        return np.hstack([part.reshape(len(uavs), -1) for part in parts])

    def read(self, observations: Floats) -> dict[str, Floats]:
        """Name the parts of one observation or of a batch, for `read_observation`."""
        lanes, first_uav = observations.shape[:-1], 2 * len(self.positions)
        shares = observations[..., :first_uav].reshape(*lanes, -1, 2).astype(float)
        uavs = observations[..., first_uav:].reshape(*lanes, -1, 5).astype(float)
        return {
            "boresights": upward(self.reach * shares),
            "directions": _unit(uavs[..., :3]),
            "snr_db": 20 * (uavs[..., 3] - 0.5),
            "heard": uavs[..., 4],
        }

    def draw(self, figure: "Figure", state: State) -> None:
        """The sky from above, and the rate over time."""
        sky = figure.add_axes((0.03, 0.36, 0.66, 0.56), polar=True, theta_offset=np.pi / 2)
        sky.plot(*_polar(state.boresights), "D", color="C0", alpha=0.4, label="boresights")
        sky.plot(*_polar(state.directions), "*", color="C1", markersize=11, label="UAVs")
        sky.plot(*_polar(upward(state.cosines)), "k+", markersize=12, label="estimates")
        sky.set(theta_direction=-1, ylim=(0, 90))
        sky.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
        sky.set_yticks([30, 60], ["30°", "60°"], color="0.4", fontsize=8)
        figure.legend(loc=(0.69, 0.74), frameon=False, fontsize=9)
        axes = figure.add_axes((0.13, 0.1, 0.83, 0.18), xlabel="time (s)")
        axes.plot(STEP_S * np.arange(1, self.max_steps + 1), state.rates, color="C1")
        axes.set(xlim=(0, STEP_S * self.max_steps), ylim=(0, np.nanmax([5, *state.rates + 0.5])))
        axes.set_ylabel("worst rate\n(bit/s/Hz)")


def _polar(directions: Floats) -> tuple[Floats, Floats]:
    east, north, up = directions.T
    return np.arctan2(east, north), np.degrees(np.arccos(up.clip(-1, 1)))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _angles(one: Floats, other: Floats) -> Floats:
    return 2 * np.arcsin(np.linalg.norm(one - other, axis=-1) / 2)


def _turned(boresights: Floats, wanted: Floats, most: float) -> Floats:
    """Turn each boresight along a great circle towards the one wanted, by at most this angle."""
    apart = _angles(boresights, wanted)[..., None] + 1e-12
    turn = np.minimum(apart, most)
    return _unit(np.sin(apart - turn) * boresights + np.sin(turn) * wanted)
