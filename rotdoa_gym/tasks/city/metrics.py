"""A fix's metrics, and the median ratio to the bound, since a few links rule the RMS."""

from dataclasses import replace

from rotdoa_gym.envs.scoring import Metric, median
from rotdoa_gym.tasks.fix import metrics as fix

_MEDIAN_RATIO = Metric(
    "bound_ratio_median", "median bound ratio", median("error_over_bound"), logarithmic=True
)
SCORING = replace(
    fix.SCORING,
    metrics=(*fix.SCORING.metrics, _MEDIAN_RATIO),
    headlines=(_MEDIAN_RATIO.name, "lost_rate", "time_s_mean"),
    tables=(*fix.SCORING.tables[:-1], (*fix.SCORING.tables[-1], _MEDIAN_RATIO.name)),
    sweep_table=(*fix.SCORING.sweep_table[:-1], _MEDIAN_RATIO.name, "time_s_mean"),
)
