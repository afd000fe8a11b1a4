"""The `Task` of any Gymnasium environment that is not compiled: a `BatchTask`'s, or another."""

import copy
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from gymnasium.spaces import Space

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.labels import axis_label
from rotdoa_gym.envs.scoring import (
    DIFFERENCE,
    RETURN,
    Columns,
    Metric,
    Scoring,
    Timeline,
    mean,
    mean_where_defined,
)
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.user_functions import as_record
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import file_digest

USUAL_EPISODES = 300
MAX_UNLIMITED_STEPS = 10_000  # Of an episode in evaluation, where nothing says that it will end
_INFO = "info "  # It keeps an info's keys apart from a rollout's own.
_ENDINGS = ("_mean", "_last")
_STEPS = Metric("steps_mean", "steps", mean("steps"))
_TIMELINE = Timeline(
    "return", "return so far", "", False, "steps", "step", "steps", "return_vs_step"
)
_TIMELINE_POINTS, _HEADLINES, _TABLE_COLUMNS, _PANELS = 1000, 6, 4, 6


class GivenArguments(SimpleNamespace):
    def as_record(self) -> dict[str, object]:
        return {name: as_record(value) for name, value in vars(self).items()}

    def digests(self) -> dict[str, str]:
        texts = [os.fspath(each) for each in vars(self).values() if isinstance(each, str | Path)]
        return {text: file_digest(Path(text)) for text in texts if os.path.isfile(text)}


@dataclass(frozen=True)
class InfoScoring(Scoring):
    """The return, the steps, and KEY_mean and KEY_last for each number in the info."""

    def for_figures(self, names: Iterable[str]) -> Scoring:
        own = (RETURN.name, _STEPS.name)
        found = [
            name for name in dict.fromkeys(names) if name.endswith(_ENDINGS) and name not in own
        ]
        chosen = [checks.choice("figure in headlines", name, found) for name in self.headlines]
        chosen = chosen or found[:_HEADLINES]
        panels = (RETURN.name, *(chosen or [_STEPS.name]))
        parts = (found[at : at + _TABLE_COLUMNS] for at in range(0, len(found), _TABLE_COLUMNS))
        return replace(
            self,
            metrics=(RETURN, _STEPS, *map(_info_metric, found)),
            headlines=(_STEPS.name, *chosen),
            tables=((RETURN.name, DIFFERENCE, _STEPS.name), *map(tuple, parts)),
            sweep_table=(RETURN.name, DIFFERENCE, _STEPS.name, *chosen),
            sweep_panels=panels[:_PANELS],
            curve_panels=panels[:_TABLE_COLUMNS],
            sweep_figures=panels,
        )


def _info_metric(name: str) -> Metric:
    key, _, ending = name.rpartition("_")
    label = f"{ending} {axis_label(key)}"
    return Metric(name, name, mean_where_defined(name), logarithmic=None, axis_label=label)


class GymTask(Task):
    """It needs the two spaces alone. `rules` may have any of `BatchTask`'s optional attributes.

    Args:
        rules: The user's object: a `BatchTask`, or else the environment beneath any wrappers.
        spaces: One lane's observations and actions.
        arguments: Those that it was made with.
        max_steps: The most in an episode, if that is known.
    """

    def __init__(
        self,
        rules: object,
        spaces: tuple[Space[object], Space[object]],
        arguments: Mapping[str, object],
        max_steps: int | None = None,
    ):
        self.rules, self._spaces, self.max_steps = rules, spaces, max_steps
        self.settings = GivenArguments(**arguments)

    @property
    def policies(self) -> Mapping[str, object]:  # type: ignore[override]
        policies = getattr(self.rules, "policies", None)
        return policies if isinstance(policies, Mapping) else {}

    @property
    def scoring(self) -> Scoring:  # type: ignore[override]
        known = [*self.policies, "random"]
        reference = getattr(self.rules, "reference_policy", None) or known[0]
        return InfoScoring(
            metrics=(RETURN, _STEPS),
            reference_policy=checks.choice("reference_policy", reference, known),
            episodes=USUAL_EPISODES,
            headlines=tuple(getattr(self.rules, "headlines", ())),
            timeline=_TIMELINE,
        )

    def limit_steps(self, most: int | None) -> None:
        """Note a limit from outside, such as `max_episode_steps`."""
        if most and most > 0:
            self.max_steps = min(most, self.max_steps or most)
            vars(self.settings)["max_episode_steps"] = most

    def observation_space(self) -> Space[object]:
        return copy.deepcopy(self._spaces[0])

    def action_space(self) -> Space[object]:
        return copy.deepcopy(self._spaces[1])

    def typical_episode_steps(self) -> float:
        return min(self.max_steps or 100, 500)

    def require_time_left(self, steps: int) -> None:
        if self.max_steps is None and steps >= MAX_UNLIMITED_STEPS:
            raise InputError(
                f"An episode has not ended after {steps:,} steps, and this environment has no time "
                "limit. Give it one with the argument max_episode_steps, as in "
                "--set max_episode_steps=500."
            )

    def share_done(self, infos: Info, steps: int) -> float:
        return steps / (self.max_steps or math.inf)

    def step_values(self, infos: Info) -> Columns:
        """Each number in the info. It is NaN in a lane whose info lacks it."""
        return {
            f"{_INFO}{key}": np.where(infos[f"_{key}"], values, np.nan).astype(float)
            for key, values in infos.items()
            if f"_{key}" in infos and np.ndim(values) == 1 and values.dtype.kind in "biuf"
        }

    def episode_columns(self, steps: Columns) -> Columns:
        columns = {"steps": steps["steps"][-1].copy()}
        for name in filter(lambda each: each.startswith(_INFO), steps):
            values = steps[name][1:]  # Without the reset's
            is_given = steps["running"][1:] & ~np.isnan(values)
            last = len(values) - 1 - is_given[::-1].argmax(axis=0), np.arange(values.shape[1])
            key = name.removeprefix(_INFO)
            key = f"info_{key}" if key in ("return", "steps") else key
            with np.errstate(invalid="ignore"):
                columns[f"{key}_mean"] = np.sum(values, axis=0, where=is_given) / is_given.sum(
                    axis=0
                )
            columns[f"{key}_last"] = np.where(is_given[last], values[last], np.nan)
        return columns

    def timeline_points(self) -> Array:
        most = self.max_steps or _TIMELINE_POINTS
        return np.unique(np.linspace(0, most, _TIMELINE_POINTS + 1).round())
