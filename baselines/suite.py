"""The two references of each task of the benchmark suite: the paper's way, and our best by hand."""

from collections.abc import Callable
from functools import partial

from baselines.city import survey
from baselines.fix import adaptive
from baselines.multi import planner
from baselines.registry import baselines_of
from baselines.simple_rule import SimpleRule
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.evaluation.policies import Policy

PAPER, HAND_WRITTEN = "paper", "hand-written"
REFERENCES = PAPER, HAND_WRITTEN
SIMPLE_RULE = "simple-rule"
SUITE_POLICIES = (*REFERENCES, SIMPLE_RULE)

# From benchmarks/tune.py and tune_multi.py with --task, on training seeds
_FAINT = adaptive.Tuning(
    probe_order=(0, 1, 3, 2, 5, 6, 8),
    probe_dwells=2,
    tentative_margin=-3.22,
    tentative_dwells=22,
    confirm_margin=-1.76,
    agree_deg=11.23,
    precise_deg=2.93,
    patience_dwells=49,
)
_NARROW = planner.Tuning(
    first_strides=1,
    second_strides=8,
    low_tilt_deg=10.7,
    high_tilt_deg=9.99,
    discount_time_s=0.643,
    last_weight=2.46,
    error_scale=1.88,
    false_cost=1.1,
    blocked_weight=0.435,
    search_weight=0.303,
    search_rate=2.47,
    max_search_age_s=17.5,
    momentum=0.072,
)
_NEW_HARDWARE = survey.SurveyTuning(
    probe_order=(5, 4, 2, 3, 1, 6, 8, 0),
    probe_dwells=2,
    tentative_margin=-1.78,
    tentative_dwells=8,
    confirm_margin=0.7,
    precise_deg=3.92,
    turn_gain_weight=0.55,
    min_hidden=0.05,
    sure_share=0.56,
    turn_weight_per_s=0.21,
    max_look_dwells=16,
    listen_weight=1.0,
    max_misfit_db=26.99,
)
# The other tasks have the settings that their strongest baseline was tuned for.
_TUNED: dict[str, Callable[..., Policy]] = {
    "faint": partial(adaptive.Adaptive, tuning=_FAINT),
    "narrow": partial(planner.Planner, tuning=_NARROW),
    "new-hardware": partial(survey.Survey, tuning=_NEW_HARDWARE),
}


def make_suite_policy(name: str, suite_task: str, task: KernelTask) -> Policy:
    """Make one of `SUITE_POLICIES` for the suite's task of this name."""
    if name == SIMPLE_RULE:
        return SimpleRule(task.settings)
    baselines = baselines_of(task)
    if name == PAPER:
        return baselines.factories[task.scoring.reference_policy](task.settings)
    factory = _TUNED.get(suite_task, baselines.factories[baselines.strongest])
    return factory(task.settings)
