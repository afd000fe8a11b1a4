"""The paper's methods on the receiver that fits the motion, and `adaptive` for that receiver."""

from baselines import fix
from baselines.baseline_set import BaselineSet
from baselines.moving.adaptive import MovingAdaptive
from rotdoa_gym.tasks.moving.settings import MovingSettings


def _adaptive(settings: MovingSettings) -> fix.Adaptive:
    return fix.Adaptive(settings) if settings.uses_papers_receiver else MovingAdaptive(settings)


BASELINES = BaselineSet[MovingSettings](
    {**fix.BASELINES.factories, "adaptive": _adaptive},
    strongest="adaptive",
    arguments=fix.BASELINES.arguments,
)
