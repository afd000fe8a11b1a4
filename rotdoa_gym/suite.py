"""The benchmark suites' tasks. A released suite never changes."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.files import Json


@dataclass(frozen=True)
class SuiteTask:
    """One task of a benchmark suite.

    Attributes:
        name: The task's name, which is also that of its folder of runs.
        env_id: The id to make.
        steps: The budget of environment steps for one training run.
        train_arguments: The settings to train on, to be shared out evenly among the lanes.
        test_arguments: The settings on which a policy is scored.
        episodes: How many test episodes there are.
        paper_return: The mean return of the paper's way on those episodes, which scores 0.
        hand_written_return: That of the best hand-written policy, which scores 1.
    """

    name: str
    env_id: str
    steps: int
    train_arguments: list[dict[str, object]]
    test_arguments: dict[str, object]
    episodes: int
    paper_return: float
    hand_written_return: float

    def score(self, mean_return: float) -> float:
        """Scale a mean return so that the paper's way has 0 and the hand-written policy 1."""
        return (mean_return - self.paper_return) / (self.hand_written_return - self.paper_return)


_STEPS = 2_000_000
_FAINT: dict[str, object] = {"snr_db": (-38.0, -32.0)}
_NARROW: dict[str, object] = {"uavs": (2, 4), "directivity": 12, "slew_rate_deg_s": 90}
_NO_TRACKS: dict[str, object] = {"observation": "detections"}

_V1 = [
    SuiteTask(
        name="fix",
        env_id="RotDOA-v0",
        steps=_STEPS,
        train_arguments=[{}],
        test_arguments={},
        episodes=5000,
        paper_return=9.443709,
        hand_written_return=10.707916,
    ),
    SuiteTask(
        name="city",
        env_id="RotDOA-City-v0",
        steps=_STEPS,
        train_arguments=[{"site": ("munich", "etoile")}],
        test_arguments={"site": "florence"},
        episodes=5000,
        paper_return=8.990402,
        hand_written_return=9.920852,
    ),
    SuiteTask(
        name="track",
        env_id="RotDOA-Track-v0",
        steps=_STEPS,
        train_arguments=[{}],
        test_arguments={},
        episodes=500,
        paper_return=25.406982,
        hand_written_return=27.366664,
    ),
    SuiteTask(
        name="multi",
        env_id="RotDOA-Multi-v0",
        steps=_STEPS,
        train_arguments=[{}],
        test_arguments={},
        episodes=500,
        paper_return=9.757311,
        hand_written_return=14.614726,
    ),
    SuiteTask(
        name="faint",
        env_id="RotDOA-Weak-v0",
        steps=_STEPS,
        train_arguments=[_FAINT],
        test_arguments=_FAINT,
        episodes=5000,
        paper_return=-1.576085,
        hand_written_return=3.407295,
    ),
    SuiteTask(
        name="narrow",
        env_id="RotDOA-Multi-v0",
        steps=_STEPS,
        train_arguments=[_NARROW],
        test_arguments=_NARROW,
        episodes=500,
        paper_return=7.342669,
        hand_written_return=11.968397,
    ),
    SuiteTask(
        name="no-tracks",
        env_id="RotDOA-Multi-v0",
        steps=_STEPS,
        train_arguments=[_NO_TRACKS],
        test_arguments=_NO_TRACKS,
        episodes=500,
        paper_return=9.757311,
        hand_written_return=14.614726,
    ),
    SuiteTask(
        name="new-hardware",
        env_id="RotDOA-City-v0",
        steps=_STEPS,
        train_arguments=[
            {"observation": "settings", "slew_rate_deg_s": slew_deg_s, "directivity": directivity}
            for slew_deg_s in (180, 90, 360)
            for directivity in (2, 1, 4)
        ],
        test_arguments={"observation": "settings", "slew_rate_deg_s": 45, "directivity": 6},
        episodes=5000,
        paper_return=4.137166,
        hand_written_return=8.680924,
    ),
]
SUITES = {"v1": _V1}
HARD_TASKS = {"v1": ("faint", "narrow", "no-tracks", "new-hardware")}
# A learning curve is measured on the first so many validation episodes. Each point of plain PPO's
# published curves took a twentieth of the steps since the last.
CURVE_EPISODES = {
    **dict.fromkeys(("fix", "city", "faint", "new-hardware"), 178),
    **dict.fromkeys(("multi", "narrow", "no-tracks"), 31),
    "track": 16,
}


def validation_shares(task: SuiteTask, episodes: int) -> list[tuple[dict[str, object], range]]:
    """Each training setting with its validation episodes, which the settings take in turn."""
    count = len(task.train_arguments)
    return [
        (each, range(i, episodes, count)) for i, each in enumerate(task.train_arguments[:episodes])
    ]


def suite_tasks(suite: str = "v1") -> list[SuiteTask]:
    """List the tasks of a benchmark suite, to train on them with any library.

    Args:
        suite: The suite's name. There is one, "v1".

    Returns:
        Each task's `name`, `env_id`, budget of `steps`, `train_arguments` and `test_arguments`.

    Raises:
        ValueError: There is no such suite.
    """
    return deepcopy(SUITES[checks.choice("suite", suite, SUITES)])


def chosen_tasks(suite: str, names: Sequence[str] | None) -> list[SuiteTask]:
    """The tasks of these names, in the suite's order. With no names, it is all of them."""
    tasks = suite_tasks(suite)
    known = [task.name for task in tasks]
    wanted = {checks.choice(f"task of suite {suite}", name, known) for name in names or known}
    return [task for task in tasks if task.name in wanted]


def nearest_task(env_id: str, settings: Json) -> SuiteTask | None:
    """The task on this id with the most test arguments among these settings, and fewest others."""

    def likeness(task: SuiteTask) -> tuple[int, int]:
        tested: Json = task.test_arguments
        return sum(np.array_equal(settings[name], tested[name]) for name in tested), -len(tested)

    tasks = [task for task in suite_tasks() if task.env_id == env_id]
    return max(tasks, key=likeness, default=None)
