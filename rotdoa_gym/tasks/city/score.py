"""A fix's score and metrics in a city. The info also has the fitted waves and the true echoes."""

import math
from dataclasses import replace
from typing import Annotated

from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import SingleFloats
from rotdoa_gym.envs.scoring import Metric, median
from rotdoa_gym.physics.geometry import ZERO, StoredVector, array_normal, load, store
from rotdoa_gym.physics.multipath import SiteTables, SiteWorld, path_direction
from rotdoa_gym.sensing.wave_model import MAX_WAVES
from rotdoa_gym.tasks.city.state import CityReceiver
from rotdoa_gym.tasks.fix import metrics as fix_metrics
from rotdoa_gym.tasks.fix import score as fix
from rotdoa_gym.tasks.fix.simulator import FixWorldLane

SHOWN_ECHOES = 15


class CityOutcome(fix.FixOutcome):
    boresight: StoredVector
    waves: int
    wave_directions: Annotated[SingleFloats, (MAX_WAVES, 3)]
    echo_directions: Annotated[SingleFloats, (SHOWN_ECHOES, 3)]
    echo_db: Annotated[SingleFloats, SHOWN_ECHOES]


@jitable
def _fill_waves(receiver: CityReceiver, outcome: CityOutcome) -> None:
    outcome.waves = receiver.fit.count if receiver.direct.level > 0 else 0
    for index in range(MAX_WAVES):
        if index < outcome.waves:
            store(outcome.wave_directions[index], load(receiver.arrivals[index].direction))
        else:
            store(outcome.wave_directions[index], ZERO)


@jitable
def _fill_echoes(site: SiteTables, world: SiteWorld, outcome: CityOutcome) -> None:
    for echo in range(SHOWN_ECHOES):
        path = world.first_path + 1 + echo
        if path < world.end_path:
            store(outcome.echo_directions[echo], path_direction(site, world, path))
            outcome.echo_db[echo] = 20 * math.log10(abs(site.paths[path].amplitude))
        else:
            store(outcome.echo_directions[echo], ZERO)
            outcome.echo_db[echo] = 0.0


@jitable
def score(lane: FixWorldLane, receiver: CityReceiver, is_reset: bool, outcome: CityOutcome) -> None:
    fix.score(lane, receiver, is_reset, outcome)
    store(outcome.boresight, array_normal(receiver.alpha, receiver.beta))
    _fill_waves(receiver, outcome)
    if is_reset:
        _fill_echoes(lane.tables, lane.world, outcome)


_MEDIAN_RATIO = Metric(
    "bound_ratio_median", "median bound ratio", median("error_over_bound"), logarithmic=True
)
SCORING = replace(
    fix_metrics.SCORING,
    metrics=(*fix_metrics.SCORING.metrics, _MEDIAN_RATIO),
    headlines=(_MEDIAN_RATIO.name, "lost_rate", "time_s_mean"),
    tables=(
        *fix_metrics.SCORING.tables[:-1],
        (*fix_metrics.SCORING.tables[-1], _MEDIAN_RATIO.name),
    ),
    sweep_table=(*fix_metrics.SCORING.sweep_table[:-1], _MEDIAN_RATIO.name, "time_s_mean"),
)
