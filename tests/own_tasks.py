"""Small tasks of a user's, for the tests of `BatchTask` and of the commands."""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary, MultiDiscrete

import rotdoa_gym


def homewards(observations):
    return np.where(observations[:, 0] > 0, 0, 2)


class Walk(rotdoa_gym.BatchTask):
    """Step left, stay or step right, until near 0. Episodes differ in length."""

    max_steps = 8
    policies = {"Homewards": homewards, "stay": lambda seen: np.ones(len(seen), int)}  # noqa: RUF012

    def __init__(self, noise_dB=-10.0, is_paid=True):
        self.noise, self.is_paid = 10 ** (noise_dB / 20), is_paid
        self.observation_space, self.action_space = Box(-20, 20, (2,)), Discrete(3)

    def start(self, rng):
        return {"x": rng.integers(-5, 6), "moves": np.zeros(len(rng), int)}

    def step(self, state, actions, rng):
        state["x"] = (state["x"] + actions - 1 + self.noise * rng.normal()).clip(-20, 20)
        state["moves"] += 1
        distance = np.abs(state["x"])
        info = {"distance_m": distance, "moves": state["moves"], "pair": np.c_[distance, actions]}
        return -distance * self.is_paid, distance < 0.5, info

    def observe(self, state):
        return np.column_stack([state["x"], state["moves"]])

    def action_masks(self, state):
        return np.column_stack([state["x"] > -3, state["moves"] >= 0, state["x"] < 3])

    def draw(self, figure, state):
        figure.subplots().plot(state["x"], 0, "o")


@dataclass
class Aim:
    target: np.ndarray


class Guess(rotdoa_gym.BatchTask):
    """Repeat a target, with actions of any kind, and with scales that no network would like."""

    max_steps = 3

    def __init__(self, actions="box"):
        self.observation_space = Dict(settings=Box(0, 1e-6, (2,)), coin=Discrete(2))
        self.action_space = {
            "box": Box(1000, 1200, (2, 1)),
            "choices": MultiDiscrete([2, 3]),
            "bits": MultiBinary(2),
        }[actions]
        self.low, self.span = (1000, 200) if actions == "box" else (0, 1)

    def start(self, rng):
        return Aim(rng.integers(2, size=2))

    def step(self, state, actions, rng):
        misses = (actions.reshape(-1, 2) - self.low) / self.span - state.target
        state.target = rng.integers(2, size=2)
        return -1e4 * np.abs(misses).sum(axis=1), False, {}

    def observe(self, state):
        return {"settings": 1e-6 * state.target, "coin": state.target[:, 0]}


class Counter(gym.Env):
    """An ordinary environment, which ends at action 1 unless `endless`."""

    def __init__(self, endless=False):
        self.observation_space, self.action_space = Discrete(2), Discrete(2)
        self.endless = endless

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.count, self.half = 0, 0.5 if seed is None or seed % 2 else 0
        return 0, {"count": 100}

    def step(self, action):
        self.count += 1
        is_over = bool(action) and not self.endless
        info = {"count": self.count, "half": self.half, "reward": 7, "name": "text"}
        return int(self.count > 2), 1.0, is_over, False, info | ({"won": True} if is_over else {})


def stop_when_told(observation):
    return observation


for task in (Walk, Guess):
    rotdoa_gym.register_task(f"{task.__name__}-v0", task)
gym.register("Counter-v0", Counter)
