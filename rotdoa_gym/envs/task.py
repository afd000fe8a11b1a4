"""What evaluation and training ask of a task. Any Gymnasium environment can give it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Protocol

from gymnasium.spaces import Space

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.view import Pictures
from rotdoa_gym.envs.scoring import Columns, Oracle, ProgressCallback, Scoring


class Arguments(Protocol):
    """An environment's arguments, as attributes."""

    def as_record(self) -> dict[str, object]:
        """Their values for JSON."""

    def digests(self) -> dict[str, str]:
        """The SHA-256 of each of the user's files that they name."""


class Task(ABC):
    """An environment under one set of arguments. It holds no episode."""

    settings: Arguments
    scoring: Scoring

    @abstractmethod
    def observation_space(self) -> Space[object]:
        """One lane's, beneath any wrappers."""

    @abstractmethod
    def action_space(self) -> Space[object]: ...

    @abstractmethod
    def typical_episode_steps(self) -> float:
        """About how many steps a good policy takes over an episode."""

    @abstractmethod
    def step_values(self, infos: Info) -> Columns:
        """Pick from a vector environment's infos what the metrics need of one step."""

    @abstractmethod
    def episode_columns(self, steps: Columns) -> Columns:
        """Reduce the `step_values`, each as [step, episode], to a row for each episode."""

    @abstractmethod
    def timeline_points(self) -> Array:
        """Where on the x axis of `scoring.timeline` each episode is sampled."""

    # All the rest is optional.

    name = ""  # Of its folder in `baselines`, if it has one
    policies: Mapping[str, object] = {}  # Any that the environment brings itself
    pictures = Pictures()
    hides_features = False  # Its observation leaves out what its baselines read.
    info_keys: tuple[str, ...] = ()  # Those that every lane has at every step

    def require_time_left(self, steps: int) -> None:  # noqa: B027
        """Stop an evaluation whose episodes have taken so many steps, if they may never end."""

    def share_done(self, infos: Info, steps: int) -> Array | float:
        """How much of its time limit each lane has used after so many steps."""
        return 0.0

    def describe_inputs(self) -> list[str]:
        """Describe each file that was read in a line, so that a user can spot a misreading."""
        return []

    def oracle(
        self, columns: Columns, threads: int = 1, progress: ProgressCallback = None
    ) -> Oracle | None:
        """The figures of a receiver that is told the truth, on these episodes."""
        return None

    def late_share(self, columns: Columns) -> float:
        """The share of these episodes that ran into the time limit, where a policy should stop."""
        return 0.0

    def bound_deg(self, columns: Columns, times_s: Array) -> Array | None:
        """The Cramér-Rao bound at these times in a typical episode."""
        return None
