"""Hand-written trackers."""

from baselines.roster import Roster
from baselines.track.hold import Hold
from baselines.track.predictive import Predictive
from baselines.track.pri_follow import PriFollow
from rotdoa_gym.tasks.track.settings import TrackSettings

ROSTER = Roster[TrackSettings](
    {"hold": lambda _: Hold(), "pri-follow": PriFollow, "predictive": Predictive},
    strongest="predictive",
)
