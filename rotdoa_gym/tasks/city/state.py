"""The records in a city: a fix's, with the fitted waves and the sky that has been heard."""

from typing import Annotated, NamedTuple, TypeAlias

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Floats, Records
from rotdoa_gym.envs.lane import ReceiverLane
from rotdoa_gym.sensing.coverage import CELLS, Coverage
from rotdoa_gym.sensing.direct_path import Arrival, Candidate
from rotdoa_gym.sensing.eigen import LanczosWorkspace
from rotdoa_gym.sensing.wave_model import MAX_WAVES
from rotdoa_gym.sensing.wave_search import SearchWorkspace, WaveFit
from rotdoa_gym.tasks.fix.state import MAX_PROBES, FixConstants, FixReceiver


class CityConstants(FixConstants):
    max_waves: int
    uses_papers_receiver: bool
    probe_views: Annotated[Floats, (CELLS, MAX_PROBES)]  # `in_view`, for each cell and probe


class CityReceiver(FixReceiver):
    fit: WaveFit
    next_search_dwells: int  # When, at this orientation, more waves are next looked for
    misfit: float  # The fit's residual, over what noise alone would leave
    arrivals: Annotated[Records[Arrival], MAX_WAVES]
    direct: Candidate  # At this orientation
    earlier: Candidate  # The loudest of all orientations before it
    best: Candidate  # The likelier direct wave of those two
    coverage: Coverage
    probe_levels: Annotated[Floats, MAX_PROBES]  # Of the direct wave, at each probe's last dwell


CityLane: TypeAlias = ReceiverLane[CityConstants, CityReceiver]


class CityWorkspace(NamedTuple):
    lanczos: LanczosWorkspace
    eigenvector: Array
    search: SearchWorkspace
    direct_lags: Array  # The sums by lag that the direct wave would give alone
