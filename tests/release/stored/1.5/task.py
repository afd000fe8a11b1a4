"""A user's task, as written against release 1.5."""

import gymnasium as gym
import numpy as np

import rotdoa_gym
from rotdoa_gym import model


class Stored(rotdoa_gym.BatchTask):
    max_steps = 5

    def __init__(self, snr_db=0.0):
        self.amplitude = 10 ** (snr_db / 20)
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, (2,), np.float32)
        self.action_space = gym.spaces.Box(0, 90, (1,), np.float32)

    def start(self, rng):
        return {"elevation_deg": rng.uniform(0, 90), "power": np.ones(len(rng))}

    def step(self, state, actions, rng):
        source = model.direction(0, state["elevation_deg"][:, None])
        responses = model.responses([[0, 0, 0], [0.5, 0, 0]], source, model.direction(0, actions))
        state["power"] = model.covariance(self.amplitude * responses, 8, rng)[:, 0, 0].real
        return state["power"], False, {"power": state["power"]}

    def observe(self, state):
        return np.column_stack([state["elevation_deg"], state["power"]])


rotdoa_gym.register_task("Stored-v0", Stored)
