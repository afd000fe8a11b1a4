"""The class that a user subclasses to write a task in plain NumPy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

from gymnasium.spaces import Space
from numpy.typing import ArrayLike

from rotdoa_gym.aliases import Array
from rotdoa_gym.batch.generators import LaneGenerators

State = TypeVar("State")


class BatchTask(ABC, Generic[State]):
    """The rules of a task, written once for a batch of lanes. Each lane holds one episode.

    Subclass it, write `start`, `step` and `observe`, and pass the class to `register_task`. The
    parameters of `__init__` are the id's arguments, and `__init__` must set the two spaces.

    The state is a dict or a dataclass of arrays, each with the lanes as its first axis. Keep all
    that changes in the state and nothing on `self`, since a method may be given only some lanes.

    Two more methods are optional. `action_masks(state)` returns booleans with shape (lanes,
    actions), which are True for the actions that are allowed. `draw(figure, state)` draws on a
    blank Matplotlib figure, for `render`. It gets one lane's state, without the axis of lanes.

    Attributes:
        observation_space: One lane's: a `Box`, `Discrete`, `MultiDiscrete` or `MultiBinary`, or a
            `Dict` of those.
        action_space: One lane's: any of those but a `Dict`. An action outside a `Box` is clipped.
        max_steps: After so many steps an episode is truncated. None is no limit.
        policies: The task's own, by the names that `--policy` takes. Each is a function from a
            batch of observations to their actions, or anything else that `--policy` takes.
        reference_policy: The name of the one from which paired differences are taken. With None it
            is the first of `policies`, or else "random".
        headlines: The figures for the short table and the plots, such as "error_deg_last". Without
            any, they are the first six. Result files have them all.
    """

    observation_space: Space[object]
    action_space: Space[object]
    max_steps: int | None = None
    policies: Mapping[str, object] = {}
    reference_policy: str | None = None
    headlines: tuple[str, ...] = ()

    @abstractmethod
    def start(self, rng: LaneGenerators) -> State:
        """Draw new episodes.

        Args:
            rng: Their random streams. There are `len(rng)` episodes.

        Returns:
            Their state.
        """

    @abstractmethod
    def step(
        self, state: State, actions: Array, rng: LaneGenerators
    ) -> tuple[ArrayLike, ArrayLike, Mapping[str, ArrayLike]]:
        """Carry out an action in each lane, by changing the state.

        Args:
            state: That of the lanes that are to step.
            actions: A row for each of those lanes.
            rng: Their random streams.

        Returns:
            The rewards, with shape (lanes,). Then whether each episode has terminated, with that
            shape or as one bool for all. Last the info, whose values have a row for each lane.
        """

    @abstractmethod
    def observe(self, state: State) -> ArrayLike | Mapping[str, ArrayLike]:
        """Give what a policy may know.

        Args:
            state: That of some lanes.

        Returns:
            An observation for each of them. They are converted to the space's dtype.
        """
