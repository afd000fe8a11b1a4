"""Naming the fields of a baseline's observations."""

from collections.abc import Mapping

from rotdoa_gym import read_observation
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import NamedObservation
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.tasks import layout_of


class Reader:
    """Reads observations as those of the environment with these settings."""

    def __init__(self, settings: Settings):
        self._layout = layout_of(settings)

    def __call__(self, observations: Array) -> Mapping[str, Array]:
        if observations.shape[-1] == len(self._layout.encodings):
            return NamedObservation(self._layout, observations)
        return read_observation(observations)  # A baseline may be made on one id, and play another.
