"""A policy network for elements that turn one by one. The same lines run on NumPy and on torch.

One small network scores each pair of an element and a UAV. Each element then aims at the mean of
the UAVs' directions, weighted by the softmax of its scores. A second output shifts those weights,
so that an element can also lean away from a UAV.
"""

import math
from collections.abc import Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from rotdoa_gym import model
from rotdoa_gym.aliases import Array, Numeric

PAIR_FEATURES, UAV_FEATURES = 5, 7
Values = TypeVar("Values")


class ElementRules(Protocol):
    """What the network knows of the task: its hardware, and how to read an observation."""

    directivity: float
    reach: float

    def read(self, observations: Array) -> dict[str, Array]: ...
    def responses(self, directions: Array, boresights: Array) -> Array: ...


class Features(NamedTuple, Generic[Values]):
    pairs: Values  # [lane, element, UAV, feature]
    uavs: Values  # [lane, UAV, feature]
    directions: Values  # [lane, UAV, 3]
    log_sinr: Values  # [lane, UAV], from the lowest up


def features_of_pairs(rules: ElementRules, observations: Array) -> Features[Array]:
    """Describe observations by what stays the same when the sky turns about the zenith.

    Each feature is scaled to about ±1.
    """
    seen, power = rules.read(observations), 2 * rules.directivity
    directions, snr = seen["directions"], 10 ** (seen["snr_db"] / 10)
    cosines = seen["boresights"] @ directions.swapaxes(1, 2)
    gains = cosines.clip(0) ** power
    channels = np.sqrt(snr)[..., None] * rules.responses(directions, seen["boresights"])
    log_snr, log_sinr = (
        np.log(each + 0.03) - 3
        for each in (np.sum(np.abs(channels) ** 2, -1), model.sinr(channels))
    )
    lead = (log_sinr - log_sinr.min(axis=1, keepdims=True)).clip(0, 3)
    crowding = np.sum((directions @ directions.swapaxes(1, 2)).clip(0) ** power, axis=-1) - 1
    uavs = log_sinr + 1, lead, seen["snr_db"] / 5 + 2, 4 * directions[..., 2] - 3, crowding
    pairs = 2 * cosines - 1, 2 * gains - 1, gains.sum(axis=-1, keepdims=True) - gains
    return Features(
        np.stack([*pairs, *_interference(channels)], axis=-1),
        np.stack([*uavs, log_snr - log_sinr, 2 * np.exp(-8 * lead) - 1], axis=-1),
        directions,
        np.sort(log_sinr, axis=1) + 1,
    )


def _interference(channels: Array) -> tuple[Array, Array]:
    """What interference adds to the slopes of the rates against one element's gain to one UAV.

    The first array is for that UAV's own rate, and the second for the sum of the others' rates.
    Both are [lane, element, UAV], and are squashed to about ±1.
    """
    gram, amplitudes = channels @ channels.conj().swapaxes(1, 2), np.abs(channels)
    errors = np.linalg.inv(np.eye(gram.shape[1]) + gram)
    own_errors = np.diagonal(errors, axis1=1, axis2=2).real[..., None]
    combiners = errors @ channels
    steps = channels / (amplitudes + 1e-9) * amplitudes.max(axis=-1, keepdims=True)
    own = (steps * combiners.conj()).real
    others = (steps * (errors @ (combiners / own_errors)).conj()).real - own
    alone = np.abs(steps) * amplitudes / (1 + np.sum(amplitudes**2, axis=-1, keepdims=True))
    return np.arcsinh(40 * (own - alone)).swapaxes(1, 2), np.arcsinh(40 * others).swapaxes(1, 2)


def aim(
    weights: Mapping[str, Numeric], features: Features[Numeric], reach: float
) -> tuple[Numeric, Numeric, Numeric]:
    """The actions, and then the means over the UAVs and over the pairs, which a critic reads."""

    def layer(name: str, values: Numeric) -> Numeric:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    uavs = layer("uav", features.uavs).clip(0)
    context = layer("own", uavs) + layer("others", uavs.mean(1))[:, None]
    # Without a bias for each pair, elements that start alike would stay alike.
    pairs = (layer("pair", features.pairs) + context[:, None] + weights["pair_bias"]).clip(0)
    outputs = layer("output", layer("hidden", pairs).clip(0))
    scores, shifts = 4 * outputs[..., 0], outputs[..., 1] / 4
    shares = math.e ** (scores - scores.mean(-1)[..., None]).clip(-30, 30)
    shares = shares / shares.sum(-1)[..., None] + shifts - shifts.mean(-1)[..., None]
    aims = shares @ features.directions
    level = aims[..., :2] / ((aims**2).sum(-1)[..., None] ** 0.5 * reach)
    return level.reshape(len(level), -1), context.clip(0).mean(1), pairs.mean((1, 2))
