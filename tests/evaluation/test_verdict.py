import re

import numpy as np
import pytest

from agents.commands.findings import verdict
from rotdoa_gym.envs.scoring import Metric, mean

LUCK = np.random.default_rng(0).normal(size=(2, 400))
LUCK -= LUCK.mean(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("level", "ending"),
    [
        (3, "beats paper by 3.00 ±0.1., and beats best .the best .* by 1.00 ±0.1"),
        (2.05, "beats paper by 2.05 ±0.1., and ties with best .the best .*, at 0.05 ±0.1"),
        (-1, "trails paper by 1.00 ±0.1., and trails best .the best .* by 3.00 ±0.1"),
    ],
)
def test_a_lead_counts_only_outside_the_paired_interval(level, ending):
    returns = {"paper": 0, "poor": -5, "best": 2, "mine": level + 1.3 * LUCK[1]}
    played = {
        name: {"seed": np.arange(400), "return": each + 50 * LUCK[0]}
        for name, each in returns.items()
    }
    assert re.match(
        f"In return, mine {ending}", verdict("mine", "paper", ["poor", "best", "paper"], played)
    )


@pytest.mark.parametrize(
    ("level", "ending"),
    [
        (1, "it trails best by 1.00 ±0.1.. So the two measures disagree.$"),
        (0, "it ties with best, at -?0.00* ±0.1..$"),
        (-1, "it beats best by 1.00 ±0.1..$"),
    ],
)
def test_a_published_error_is_better_when_lower_and_may_disagree(level, ending):
    played = {
        name: {"seed": np.arange(400), "return": earned + LUCK[0], "error": error + 9 + LUCK[0]}
        for name, earned, error in (("best", 0, 0), ("mine", 1, level + 1.3 * LUCK[1]))
    }
    said = verdict("mine", "best", ["best"], played, Metric("error", "GOSPA", mean("error")))
    assert re.search(f"In GOSPA, {ending}", said), said
