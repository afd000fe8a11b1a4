"""Our lanes behind Stable-Baselines3's `VecEnv`."""

import time
from collections.abc import Collection, Container, Sequence
from typing import cast

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.canvas import RENDER_FPS
from rotdoa_gym.envs.task import Arguments
from rotdoa_gym.evaluation.lanes import make_vector


def _by_lane(infos: Info, keys: Collection[str], lanes: Array) -> list[Info]:
    """Split a vector environment's infos into a dict for each of these lanes.

    Every lane has the `keys`, which are quicker to split than any others.
    """
    known = {*keys, "final_obs", "final_info"}
    columns = (infos[key][lanes] for key in keys)
    rows = zip(*(list(each) if each.ndim > 1 else each.tolist() for each in columns), strict=True)
    listed = [dict(zip(keys, row, strict=False)) for row in rows] or [{} for _ in lanes]
    if any(key.lstrip("_") not in known for key in infos):
        for info, lane in zip(listed, lanes, strict=True):
            info |= _other_infos(infos, lane, known)
    return listed


def _other_infos(infos: Info, lane: int, known: Container[str] = ()) -> Info:
    """One lane's info, without the `known` keys."""
    return {
        key: _other_infos(values, lane) if isinstance(values, dict) else values[lane]
        for key, values in infos.items()
        if key not in known and f"_{key}" in infos and infos[f"_{key}"][lane]
    }


class Sb3Env(VecEnv):
    """Our lanes as a `VecEnv`. As under `Monitor`, a last step's info has "episode"."""

    def __init__(self, env_id: str, num_envs: int, seed: int | None = None, **arguments: object):
        self.env = env = make_vector(env_id, arguments, num_envs, AutoresetMode.SAME_STEP)
        self.task, self.spec = env.task, env.spec
        super().__init__(
            env.num_envs,
            env.single_observation_space,
            env.single_action_space,
        )
        self.metadata["render_fps"] = env.metadata.get("render_fps", RENDER_FPS)
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, int)
        self._began_s = time.monotonic()
        if seed is not None:
            self.seed(seed)

    @property
    def settings(self) -> Arguments:
        return self.task.settings

    def reset(self) -> Observation:
        observations, infos = self.env.reset(seed=self._seeds, options=self._options)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = _by_lane(infos, self.task.info_keys, np.arange(self.num_envs))
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Observation, Array, Array, list[Info]]:
        observations, rewards, terminated, truncated, batched = self.env.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        infos, ended = self._running_infos(batched), np.flatnonzero(terminated | truncated)
        keys = self.task.info_keys
        finals = _by_lane(batched.get("final_info", {}), keys, ended) if len(ended) else []
        for lane, final, first in zip(ended, finals, _by_lane(batched, keys, ended), strict=True):
            self.reset_infos[lane], infos[lane] = first, final
            final["TimeLimit.truncated"] = not terminated[lane]
            final["terminal_observation"] = batched["final_obs"][lane]
            final["episode"] = {
                "r": float(self._returns[lane]),
                "l": int(self._lengths[lane]),
                "t": time.monotonic() - self._began_s,
            }
        self._returns[ended] = self._lengths[ended] = 0
        return (
            observations,
            self._shaped_rewards(rewards.astype(np.float32), batched),
            terminated | truncated,
            infos,
        )

    def _running_infos(self, batched: Info) -> list[Info]:
        infos = _by_lane(batched, self.task.info_keys, np.arange(self.num_envs))
        return [info | {"TimeLimit.truncated": False} for info in infos]

    def _shaped_rewards(self, rewards: Array, batched: Info) -> Array:
        return rewards

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Array | None]:
        return cast(Sequence[Array | None], self.env.render())

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[object]:
        return self.env_method("get_wrapper_attr", attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """Set a scene's argument, from each lane's next episode on."""
        self.env_method("set_wrapper_attr", attr_name, value, indices=indices)

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[object]:
        return self.env.call_lanes(list(self._get_indices(indices)), method_name, *args, **kwargs)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
