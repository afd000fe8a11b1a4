"""Every policy on a gimbal that lands 1° off and is read to 0.1°, in a world of plain NumPy."""

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from rotdoa_gym import Action, model, read_observation
from rotdoa_gym.envs.standalone import Reading, StandaloneReceiver
from rotdoa_gym.physics.geometry import to_local
from tests.support import snapshots_of, steering

EPISODES = 6


class Field:
    """A UAV that stands still, heard through a gimbal. With `off_deg` 0 the gimbal is exact."""

    def __init__(self, seed, snr_db, off_deg):
        self.generator, self.snr, self.off = (
            np.random.default_rng(seed),
            10 ** (snr_db / 10),
            off_deg,
        )
        self.uav = model.direction(
            self.generator.uniform(-180, 180), self.generator.uniform(15, 50)
        )
        self.read = self.pose = self.outer_product = None

    def measure(self, request):
        wanted = np.array([request.alpha, request.beta])
        if not np.array_equal(wanted, self.read):
            miss = np.exp(2j * np.pi * self.generator.random()) * np.radians(self.off)
            self.read = self.pose = wanted + np.array([miss.real, miss.imag])
            if self.off:
                self.read = np.radians(np.degrees(self.pose).round(1))
        u_x, u_y, u_z = to_local(*self.pose, tuple(self.uav))
        response = np.sqrt(self.snr * 10 * max(u_y, 0) ** 4) * steering(u_x, u_z)
        snapshots = snapshots_of(response, 512, self.generator)
        earlier = self.outer_product if request.earlier_dwells else 0
        self.outer_product = earlier + snapshots @ snapshots.conj().T
        return Reading(self.outer_product, *self.read, span_s=0.0512)

    def error_deg(self, estimate):
        return np.degrees(np.arccos(min(self.uav @ estimate, 1)))


def fix(env, policy, field):
    """The error and the time of one fix."""
    receiver, action = StandaloneReceiver(env.unwrapped.task, field.measure), None
    observation = receiver.reset()
    while action != Action.STOP and receiver.state.elapsed_s < 15:
        action = policy.predict(observation)[0]
        observation = receiver.step(action)
    return field.error_deg(receiver.state.estimate), receiver.state.elapsed_s


@pytest.mark.parametrize(
    ("env_id", "name", "snr_db"),
    [
        ("RotDOA-v0", "pri", 10),
        ("RotDOA-v0", "pri-igss", 10),
        ("RotDOA-v0", "adaptive", 10),
        ("RotDOA-v0", "ppo", 10),
        ("RotDOA-Weak-v0", "ppo", -18),
        ("RotDOA-Uncalibrated-v0", "two-face", 10),
        ("RotDOA-Uncalibrated-v0", "ppo", 10),
        ("RotDOA-City-v0", "survey", 10),
        ("RotDOA-City-v0", "ppo", 10),
    ],
)
def test_a_fix_loses_only_what_the_encoders_do(env_id, name, snr_db):
    env = gym.make(env_id)
    policy = load_policy(name, env)
    exact, real = (
        np.array([fix(env, policy, Field(seed, snr_db, off_deg)) for seed in range(EPISODES)])
        for off_deg in (0, 1)
    )
    rounding_deg = np.hypot(0.05, 0.05)
    assert real[:, 0].max() < 3 * exact[:, 0].mean() + rounding_deg
    assert real[:, 1].mean() < 1.5 * exact[:, 1].mean()


def follow(env, policy, field):
    """How far the array is from facing the UAV after 12 s, and whether it has a track."""
    receiver = StandaloneReceiver(env.unwrapped.task, field.measure)
    observation = receiver.reset()
    while receiver.state.elapsed_s < 12:
        observation = receiver.step(policy.predict(observation)[0])
    fields = read_observation(observation)
    cosine = to_local(*field.pose, tuple(field.uav))[1]
    return np.degrees(np.arccos(cosine)), fields["locked" if "locked" in fields else "tracks"]


@pytest.mark.parametrize(
    ("env_id", "name", "within_deg"),
    [
        ("RotDOA-Track-v0", "pri-follow", 2),
        ("RotDOA-Track-v0", "predictive", 2),
        ("RotDOA-Track-v0", "ppo", 5),
        ("RotDOA-Multi-v0", "pri-follow", 5),
    ],
)
def test_a_tracker_finds_the_uav_and_faces_it(env_id, name, within_deg):
    env = gym.make(env_id)
    policy = load_policy(name, env)
    for seed in range(2):
        off_deg, tracks = follow(env, policy, Field(seed, 0, off_deg=1))
        assert tracks == 1
        assert off_deg < within_deg


@pytest.mark.parametrize("name", ["spin", "planner", "ppo"])
def test_a_policy_that_keeps_searching_has_one_track_of_one_uav(name):
    env = gym.make("RotDOA-Multi-v0")
    assert follow(env, load_policy(name, env), Field(0, 0, off_deg=1))[1] == 1
