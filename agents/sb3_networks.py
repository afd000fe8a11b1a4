"""Parts of Stable-Baselines3's networks that some tasks need.

Users' saved models name these classes, so their names and arguments must stay.
"""

from typing import cast

import numpy as np
import torch
from gymnasium.spaces import Box, Dict, Space, flatdim
from stable_baselines3.common.distributions import Distribution, MultiCategoricalDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, MlpExtractor, create_mlp
from stable_baselines3.common.type_aliases import Schedule
from torch.nn import Linear

from agents.element_network import (
    PAIR_FEATURES,
    UAV_FEATURES,
    ElementRules,
    Features,
    aim,
    features_of_pairs,
)
from agents.numpy_agent import standardised
from rotdoa_gym.envs.fields import SetLayout
from rotdoa_gym.files import Json

_CRITIC_WIDTH = 64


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


class Standardised(BaseFeaturesExtractor):
    """Flattens observations, and scales each entry by its running mean and variance."""

    mean: torch.Tensor
    variance: torch.Tensor
    count: torch.Tensor

    def __init__(self, space: Space[object]):
        self._keys = list(space) if isinstance(space, Dict) else []
        super().__init__(space, flatdim(space))
        self.register_buffer("mean", torch.zeros(self.features_dim, dtype=torch.float64))
        self.register_buffer("variance", torch.ones_like(self.mean))
        self.register_buffer("count", torch.zeros((), dtype=torch.float64))

    def flattened(self, observations: torch.Tensor | dict[str, torch.Tensor]) -> torch.Tensor:
        parts = (
            [observations[key] for key in self._keys]
            if isinstance(observations, dict)
            else [observations]
        )
        return torch.cat([part.reshape(len(part), -1) for part in parts], 1)

    def forward(self, observations: torch.Tensor | dict[str, torch.Tensor]) -> torch.Tensor:
        return standardised(self.flattened(observations), self.mean, self.variance).float()

    def update(self, rows: torch.Tensor) -> None:
        """Take more flattened observations into the statistics."""
        self.count += len(rows)
        share, change = len(rows) / self.count, rows.double().mean(0) - self.mean
        self.variance += share * (rows.double().var(0, correction=0) - self.variance)
        self.variance += share * (1 - share) * change**2
        self.mean += share * change


class ScaledPolicy(ActorCriticPolicy):
    """A Gaussian policy for a `Box` of any size: the network's −1 and 1 are the box's ends."""

    def _get_action_dist_from_latent(self, latent_pi: torch.Tensor) -> Distribution:
        space = cast(Box, self.action_space)
        low, high = (
            torch.as_tensor(end, dtype=torch.float32).flatten() for end in (space.low, space.high)
        )
        half = ((high - low) / 2).clamp(min=1e-30)
        means = (high + low) / 2 + half * self.action_net(latent_pi)
        return self.action_dist.proba_distribution(means, self.log_std + half.log())


class _ElementNetwork(torch.nn.Module):
    """`element_network` as the actor, and a critic on what that pools."""

    def __init__(self, rules: ElementRules, observations: Box, width: int):
        super().__init__()
        self._rules = rules
        sample = features_of_pairs(rules, np.full((1, *observations.shape), 0.5))
        elements, uavs = sample.pairs.shape[1:3]
        self.uav, self.pair = Linear(UAV_FEATURES, width), Linear(PAIR_FEATURES, width)
        self.own, self.others, self.hidden = (Linear(width, width) for _ in range(3))
        self.pair_bias = torch.nn.Parameter(0.5 * torch.randn(elements, uavs, width))
        self.output = Linear(width, 2)
        self.output.weight.data *= 0.1
        self.critic = torch.nn.Sequential(*create_mlp(2 * width + uavs, -1, [_CRITIC_WIDTH] * 2))

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        arrays = features_of_pairs(self._rules, observations.numpy())
        features = Features(*(torch.as_tensor(each, dtype=torch.float32) for each in arrays))
        actions, *pooled = aim(dict(self.named_parameters()), features, self._rules.reach)
        return actions, self.critic(torch.cat([*pooled, features.log_sinr], 1))

    def forward_actor(self, observations: torch.Tensor) -> torch.Tensor:
        return self(observations)[0]

    def forward_critic(self, observations: torch.Tensor) -> torch.Tensor:
        return self(observations)[1]


class ElementPolicy(ActorCriticPolicy):
    """A Gaussian policy whose means are those of `element_network`."""

    def __init__(
        self, *spaces_and_schedule: object, rules: ElementRules, width: int, **options: object
    ):
        self._rules, self._width = rules, width
        super().__init__(*spaces_and_schedule, **options)  # type: ignore[arg-type]

    def _build(self, lr_schedule: Schedule) -> None:
        network = _ElementNetwork(self._rules, cast(Box, self.observation_space), self._width)
        self.mlp_extractor = cast(MlpExtractor, network)
        self.action_net, self.value_net = torch.nn.Identity(), Linear(_CRITIC_WIDTH, 1)
        self.log_std = torch.nn.Parameter(
            torch.full((flatdim(self.action_space),), float(self.log_std_init))
        )
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> Json:
        return super()._get_constructor_parameters() | {"rules": self._rules, "width": self._width}
