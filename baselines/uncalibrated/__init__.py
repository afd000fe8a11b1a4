"""A fix's baselines, none of which turns the array over on purpose, and one that does."""

from baselines import fix
from baselines.roster import Roster
from baselines.uncalibrated.two_face import TwoFace
from rotdoa_gym.tasks.uncalibrated.settings import UncalibratedSettings

ROSTER = Roster[UncalibratedSettings](
    {**fix.ROSTER.makers, "two-face": TwoFace}, strongest="two-face", arguments=fix.ROSTER.arguments
)
