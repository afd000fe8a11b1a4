"""The paper's methods for a fix, and a stronger one."""

from baselines.baseline_set import BaselineSet
from baselines.fix.adaptive import Adaptive
from baselines.fix.paper_methods import FaRootMusic, Pri, PriIgss, PriIgssPrinted, RrRootMusic
from rotdoa_gym.tasks.fix.settings import FixSettings

BASELINES = BaselineSet[FixSettings](
    {
        "fa-root-music": FaRootMusic,
        "rr-root-music": RrRootMusic,
        "pri": Pri,
        "pri-igss": PriIgss,
        "pri-igss-printed": PriIgssPrinted,
        "adaptive": Adaptive,
    },
    strongest="adaptive",
    arguments={"pri-igss-printed": {"search": "polar"}},
)
