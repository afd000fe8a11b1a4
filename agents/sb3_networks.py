"""Two parts for PPO: a Deep Sets encoder of the tracks, and a policy over discretised rates.

Users' saved models name these classes, so their names and arguments must stay.
"""

from typing import cast

import torch
from gymnasium.spaces import Box, Dict, Space, flatdim
from stable_baselines3.common.distributions import MultiCategoricalDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, create_mlp
from stable_baselines3.common.type_aliases import Schedule

from rotdoa_gym.envs.fields import SetLayout
from rotdoa_gym.files import Json


class SumOverMembers(BaseFeaturesExtractor):
    """A Deep Sets encoder, which replaces a set by the sum of one network over its members.

    So their order means nothing, and what is learned of one track holds for every other.
    """

    def __init__(self, space: Space[object], members: SetLayout, widths: list[int]):
        self.members, self._size = members, members["fields"] * members["count"]
        self._keys = list(space) if isinstance(space, Dict) else []
        super().__init__(space, flatdim(space) - self._size + widths[-1])
        self.member_net = torch.nn.Sequential(*create_mlp(members["fields"], -1, widths))

    def forward(self, observations: torch.Tensor | dict[str, torch.Tensor]) -> torch.Tensor:
        if not isinstance(observations, dict):
            return self._pool_members(observations)
        parts = [
            self._pool_members(observations[key])
            if key == "features"
            else observations[key].flatten(1)
            for key in self._keys
        ]
        return torch.cat(parts, 1)

    def _pool_members(self, features: torch.Tensor) -> torch.Tensor:
        slots = features[:, -self._size :].unflatten(1, (self.members["fields"], -1))
        lanes, places = torch.nonzero(slots[:, 0] > 0, as_tuple=True)
        each = self.member_net(slots[lanes, :, places])
        total = each.new_zeros(len(features), each.shape[1]).index_add(0, lanes, each)
        return torch.cat([features[:, : -self._size], total], 1)


class _RateChoice(MultiCategoricalDistribution):
    def __init__(self, axes: int, levels: int):
        super().__init__([levels] * axes)
        self._middle = (levels - 1) / 2

    def sample(self) -> torch.Tensor:
        return super().sample() / self._middle - 1

    def mode(self) -> torch.Tensor:
        return super().mode() / self._middle - 1

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        return super().log_prob(((actions + 1) * self._middle).round())


class RateLevelsPolicy(ActorCriticPolicy):
    """A categorical policy over `levels` rates on each axis, evenly from −1 to 1.

    Where turning either way is good and standing still is bad, a Gaussian would stand still.
    """

    def __init__(self, *spaces_and_schedule: object, levels: int, **options: object):
        self._levels = levels
        super().__init__(*spaces_and_schedule, **options)  # type: ignore[arg-type]

    def _build(self, lr_schedule: Schedule) -> None:
        self.action_dist = _RateChoice(cast(Box, self.action_space).shape[0], self._levels)
        super()._build(lr_schedule)

    def _get_constructor_parameters(self) -> Json:
        return super()._get_constructor_parameters() | {"levels": self._levels}
