"""PRI-IGSS as the paper prints it: steps in local (θ, φ), and a stop at the first stay."""

from collections.abc import Mapping

from baselines.fix.pri_igss import PriIgss
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.tasks.fix.settings import FixSettings


class PriIgssPrinted(PriIgss):
    def __init__(self, settings: FixSettings):
        if settings.search != "polar":
            raise InputError(
                "pri-igss-printed steps in (θ, φ): make the environment with search='polar'."
            )
        super().__init__(settings)

    def _converged(self, obs: Mapping[str, Array], move: Array) -> Array:
        return (move == Action.STAY) | (obs["step_deg"] <= self.settings.tolerance_deg)
