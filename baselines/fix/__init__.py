"""The paper's methods for a fix, and a stronger one."""

from baselines.baseline_set import BaselineSet
from baselines.fix.adaptive import Adaptive
from baselines.fix.fa_root_music import FaRootMusic
from baselines.fix.pri import Pri
from baselines.fix.pri_igss import PriIgss
from baselines.fix.pri_igss_printed import PriIgssPrinted
from baselines.fix.rr_root_music import RrRootMusic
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
