"""Several cores as one `VecEnv`, since the lanes of one core share an array and a dwell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import cast

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from agents.training.env import TrainingEnv
from agents.training.run_folder import Plan
from agents.training.stations import LANES_PER_CORE, StationDraws
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.files import Json


def _joined(observations: Sequence[object]) -> dict[str, Array]:
    parts = cast(Sequence[dict[str, Array]], observations)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _stations_of(core: TrainingEnv) -> list[tuple[int, Json]]:
    """Each run of lanes with one element, which the `conditions` may have changed."""
    runs = groupby(core.get_attr("element"))
    return [(len(list(lanes)), {"element": element}) for element, lanes in runs]


class SideBySide(VecEnv):
    """Training lanes on the plan's own station, and the share `other_stations` on random ones.

    Each call of `seed` draws those afresh, so a long run sees thousands.
    """

    def __init__(self, plan: Plan, threads: int):
        self._plan, self._threads, self._draws = plan, threads, StationDraws(plan)
        lanes = plan.hyperparameters["n_envs"]
        others = min(round(plan.hyperparameters["other_stations"] * lanes), lanes - 1)
        cores = math.ceil(others / LANES_PER_CORE)
        self._other_lanes = [(others + core) // cores for core in range(cores)]
        own = self._new_core({}, {"n_envs": lanes - others})
        self._cores, self.task = [own], own.task
        self._own_stations = _stations_of(own)
        # For each run of lanes on one station, in order: how many, and what differs there.
        self.stations: list[tuple[int, Json]] = []
        self.num_envs = lanes
        self.seed(0)
        super().__init__(lanes, own.observation_space, own.action_space)

    def _new_core(self, arguments: Json, hyperparameters: Json) -> TrainingEnv:
        plan = replace(
            self._plan,
            arguments=self._plan.arguments | arguments,
            hyperparameters=self._plan.hyperparameters | hyperparameters,
        )
        return TrainingEnv(plan, self._threads)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        generator = np.random.default_rng(seed)
        self._cores, self.stations = self._cores[:1], list(self._own_stations)
        for lanes in self._other_lanes:
            drawn = self._draws.draw(generator)
            core = self._new_core(drawn.arguments, {"n_envs": lanes, "spread": 0.0})
            drawn.apply_to(core.env)
            self._cores.append(core)
            for group, change in drawn.groups(lanes):
                self.stations.append((len(group), drawn.arguments | change))
        seeds: list[int | None] = []
        for core in self._cores:
            seeds += core.seed(None if seed is None else seed + len(seeds))
        return seeds

    def reset(self) -> dict[str, Array]:
        return _joined([core.reset() for core in self._cores])

    def step_async(self, actions: Array) -> None:
        first = 0
        for core in self._cores:
            core.step_async(actions[first : first + core.num_envs])
            first += core.num_envs

    def step_wait(self) -> tuple[dict[str, Array], Array, Array, list[Info]]:
        steps = [core.step_wait() for core in self._cores]
        observations, rewards, ends, infos = zip(*steps, strict=True)
        return (
            _joined(observations),
            np.concatenate(rewards),
            np.concatenate(ends),
            list(chain(*infos)),
        )

    def close(self) -> None:
        for core in self._cores:
            core.close()

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[object]:
        results = []
        for core in self._cores:
            results += core.env_method(method_name, *args, indices=None, **kwargs)
        return [results[lane] for lane in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[object]:
        return self.env_method("get_wrapper_attr", attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"{attr_name} cannot be set, since the stations are drawn at random.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        is_wrapped = self._cores[0].env_is_wrapped(wrapper_class)[0]
        return [is_wrapped for _ in self._get_indices(indices)]
