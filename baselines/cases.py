"""`if`, `elif` and `else` for a batch of lanes."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rotdoa_gym.aliases import Array

# An action for every lane, one for each, or a function that works them out.
Choice: TypeAlias = int | Array | Callable[[], Array]


def first_case(*cases: tuple[Array, Choice], otherwise: Choice) -> Array:
    """Give each lane the action of the first case whose condition holds there.

    A function is called only if some lane may need it, so one lane pays for one branch.
    """
    lanes = len(cases[0][0])
    for index, (holds, choice) in enumerate(cases):
        count = np.count_nonzero(holds)
        if count == lanes:
            return _actions(choice, lanes)
        if count and (later := cases[index + 1 :]):
            return np.where(holds, _actions(choice, lanes), first_case(*later, otherwise=otherwise))
        if count:
            return np.where(holds, _actions(choice, lanes), _actions(otherwise, lanes))
    return _actions(otherwise, lanes)


def _actions(choice: Choice, lanes: int) -> Array:
    if isinstance(choice, int):
        return np.full(lanes, int(choice))
    return choice() if callable(choice) else choice
