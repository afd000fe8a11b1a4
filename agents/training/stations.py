"""Random stations, for training an agent that reads the station's settings."""

import math
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from agents.environments import resolved
from agents.training.planning import users_arguments
from agents.training.run_folder import Plan
from rotdoa_gym.aliases import Array
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import KernelLanes, Lanes, make_kernel_task, make_lanes
from rotdoa_gym.evaluation.policies import Policy
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.files import Json

LANES_PER_CORE = 32
DRAWN_ARGUMENTS = (
    "array_shape",
    "snapshots",
    "snapshot_rate_hz",
    "slew_rate_deg_s",
    "element",
    "directivity",
)
_GROUPS_PER_CORE = 8
# Each part is often the id's own, since a user changes one or two parts and not all.
_CHANGE_PROBABILITY = 0.65
_PANEL_PROBABILITY = 0.3
_OTHER_RATE_PROBABILITY = 0.3
_ELEMENTS_PER_AXIS = (2, 10)
_SNAPSHOTS = (128, 4096)
_SNAPSHOT_RATE_HZ = (5000, 20_000)
_SLEW_RATE_DEG_S = (20, 360)
_DIRECTIVITY = (0.5, 16)
_PANEL_WIDTH_DEG = (30, 120)
_PANEL_HEIGHT_DEG = (7, 90)
_PANEL_FRONT_TO_BACK_DB = (20, 40)
_FEWEST_DWELLS = 10  # In the time limit


@dataclass(frozen=True)
class Stations:
    """Stations that can share a core: the `arguments` of all, and the `changes` of each."""

    arguments: Json
    changes: list[Json]

    def groups(self, lanes: int) -> list[tuple[range, Json]]:
        """Share so many lanes among the stations."""
        count = len(self.changes)
        groups = [
            (range(lanes * place // count, lanes * (place + 1) // count), change)
            for place, change in enumerate(self.changes)
        ]
        return [(group, change) for group, change in groups if group]

    def apply_to(self, env: Lanes) -> None:
        for group, change in self.groups(env.num_envs):
            cast(KernelLanes, env).vary(group, change)


def panel_gain_dbi(
    width_deg: float, height_deg: float, front_to_back_db: float, directions: Array
) -> Array:
    """The gain of a sector antenna with these half-power beamwidths, in 3GPP's parabolic form."""
    x, y, z = directions.T
    azimuth_deg = np.degrees(np.arctan2(x, y))
    elevation_deg = np.degrees(np.arcsin(z))
    loss_db = 12 * (azimuth_deg / width_deg) ** 2 + 12 * (elevation_deg / height_deg) ** 2
    peak_dbi = 10 * math.log10(32_400 / (width_deg * height_deg))  # Tai and Pereira's rule
    return peak_dbi - np.minimum(loss_db, front_to_back_db)


def _log_uniform(generator: np.random.Generator, limits: tuple[float, float]) -> float:
    return float(np.exp(generator.uniform(*np.log(limits))))


def _draw_receiver(generator: np.random.Generator) -> Json:
    """Draw what all the lanes of a core must share."""
    drawn: Json = {}
    if generator.random() < _CHANGE_PROBABILITY:
        drawn["array_shape"] = generator.integers(*_ELEMENTS_PER_AXIS, 2, endpoint=True).tolist()
        if generator.random() < 0.5:  # Most real arrays are square.
            drawn["array_shape"][1] = drawn["array_shape"][0]
    if generator.random() < _CHANGE_PROBABILITY:
        drawn["snapshots"] = round(_log_uniform(generator, _SNAPSHOTS))
    if generator.random() < _OTHER_RATE_PROBABILITY:
        drawn["snapshot_rate_hz"] = _log_uniform(generator, _SNAPSHOT_RATE_HZ)
    return drawn


def _draw_gimbal_and_antenna(generator: np.random.Generator) -> Json:
    drawn: Json = {}
    if generator.random() < _CHANGE_PROBABILITY:
        drawn["slew_rate_deg_s"] = _log_uniform(generator, _SLEW_RATE_DEG_S)
    if generator.random() < _CHANGE_PROBABILITY:
        if generator.random() < _PANEL_PROBABILITY:
            drawn["element"] = partial(
                panel_gain_dbi,
                _log_uniform(generator, _PANEL_WIDTH_DEG),
                _log_uniform(generator, _PANEL_HEIGHT_DEG),
                _log_uniform(generator, _PANEL_FRONT_TO_BACK_DB),
            )
        else:
            drawn["directivity"] = _log_uniform(generator, _DIRECTIVITY)
    return drawn


class StationDraws:
    """Draws a plan's other stations. What the user has set holds on every one of them."""

    def __init__(self, plan: Plan):
        task = make_kernel_task(*resolved(plan.env, plan.arguments))
        self._settings, self._fixed = task.settings, users_arguments(task, plan)
        if self._fixed & {"element", "directivity"}:
            self._fixed |= {"element", "directivity"}
        self._spread = plan.hyperparameters.get("spread", 0)
        self._conditions = plan.hyperparameters.get("conditions", [])

    def draw(self, generator: np.random.Generator) -> Stations:
        """Draw one core's stations. The share `spread` is under one of the `conditions` too."""
        arguments = self._allowed(_draw_receiver(generator))
        changes = []
        for _ in range(_GROUPS_PER_CORE):
            change = _draw_gimbal_and_antenna(generator)
            if generator.random() < self._spread:
                change |= self._conditions[generator.integers(len(self._conditions))]
            changes.append(self._allowed(change))
        return Stations(arguments, changes)

    def extremes(self) -> list[Json]:
        """Changes that between them reach both ends of every range."""
        changes: list[Json] = []
        for end in (0, 1):
            panel = _PANEL_WIDTH_DEG[end], _PANEL_HEIGHT_DEG[end], _PANEL_FRONT_TO_BACK_DB[end]
            changes += [
                {"array_shape": [_ELEMENTS_PER_AXIS[end]] * 2},
                {"snapshots": _SNAPSHOTS[end], "snapshot_rate_hz": _SNAPSHOT_RATE_HZ[1 - end]},
                {"slew_rate_deg_s": _SLEW_RATE_DEG_S[end]},
                {"directivity": _DIRECTIVITY[end]},
                {"element": partial(panel_gain_dbi, *panel)},
            ]
        return [self._allowed(change) for change in changes]

    def _allowed(self, change: Json) -> Json:
        """The change without what the user has set, and without a dwell too long for an episode."""
        change = {name: value for name, value in change.items() if name not in self._fixed}
        values = vars(self._settings) | change
        dwell_s = values["snapshots"] / values["snapshot_rate_hz"]
        if _FEWEST_DWELLS * dwell_s > self._settings.time_limit_s:
            change.pop("snapshots", None)
            change.pop("snapshot_rate_hz", None)
        return change


def validation_lanes(plan: Plan, cores: int, lanes: int) -> list[Lanes]:
    """Make so many cores of so many lanes, on stations that are the same at every call."""
    draws, generator = StationDraws(plan), np.random.default_rng(first_episode_seed(0, "selection"))
    env_id, arguments = resolved(plan.env, plan.arguments)
    envs = []
    for _ in range(cores):
        drawn = draws.draw(generator)
        envs.append(make_lanes(env_id, arguments | drawn.arguments, lanes))
        drawn.apply_to(envs[-1])
    return envs


def mean_return(envs: list[Lanes], agent: Policy, first_seed: int) -> float:
    """The mean return of one episode on each lane of each core."""
    returns = []
    for env in envs:
        returns.append(run_episodes(env, agent, env.num_envs, first_seed).columns["return"])
        first_seed += env.num_envs
    return float(np.concatenate(returns).mean())
