"""What a task may know that helps an agent to learn it. Plain training uses none of it."""

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import SetLayout
from rotdoa_gym.envs.scoring import Columns


class TrainingAids:
    def __init__(self, members: SetLayout | None = None):
        self.members = members  # Any set that ends the observation
        self.redundant_repeats: list[int] = []  # Actions that no policy needs twice running

    def accuracy_left(self, infos: Columns, features: Array) -> Array:
        """The accuracy, in nats, that episodes with these last infos and observations gave up."""
        return np.zeros(len(features))
