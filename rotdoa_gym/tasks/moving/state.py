"""The receiver's state: a fix's, with the filters and the dwells that they have yet to take in."""

from typing import NamedTuple, TypeAlias

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.lane import ReceiverLane
from rotdoa_gym.sensing.filter_bank import FilterBank, Motion
from rotdoa_gym.sensing.peak import Peak
from rotdoa_gym.tasks.fix.state import FixConstants, FixReceiver


class MovingConstants(FixConstants):
    uses_papers_receiver: bool


class MovingReceiver(FixReceiver):
    bank: FilterBank
    motion: Motion  # At the last dwell's end
    end_s: float  # Of the last dwell
    waiting_dwells: int  # The latest here, which together have no sure peak yet
    waiting_times_s: float  # The sum of their middles' times
    sighting: Peak  # Of those dwells, or of the last ones that the filters took
    sighting_variance: float  # Of the last that they took
    is_sighted_here: bool  # They have taken one at this orientation.


MovingLane: TypeAlias = ReceiverLane[MovingConstants, MovingReceiver]


class MovingWorkspace(NamedTuple):
    lags: Array  # The waiting dwells', and afterwards those that the search climbs
