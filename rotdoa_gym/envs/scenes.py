"""Each lane's scene: what its next episode is drawn from. It may change between episodes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rotdoa_gym.compiled.jit import Array
from rotdoa_gym.envs.task import Task

Options = Mapping[str, object] | None


class Scenes:
    def __init__(self, task: Task, lanes: int):
        self._task, self._names = task, task.settings.scene_options
        self._values = [{name: getattr(task.settings, name) for name in self._names}] * lanes
        self.ranges = np.tile(task.scene(None), (lanes, 1, 1))

    def with_options(self, options: Sequence[Options]) -> Array:
        """The ranges for one episode, under each lane's reset options."""
        ranges, last, scene = self.ranges.copy(), None, self.ranges[0]
        for lane, given in enumerate(options):
            if given is not last:
                last, scene = given, self._task.scene(given)
            for row in map(self._names.index, given or ()):
                ranges[lane, row] = scene[row]
        return ranges

    def get(self, name: str, lane: int) -> object:
        """The value of any argument for this lane."""
        return self._values[lane].get(name, getattr(self._task.settings, name))

    def change(self, name: str, assignments: Iterable[tuple[Sequence[int], object]]) -> None:
        """Give each group of lanes its value, or if any is wrong, change nothing."""
        task = self._task
        if name not in self._names:
            raise AttributeError(
                f"{name} cannot be changed once the environment is made: make a new one. "
                f"Only {', '.join(self._names)} can be."
            )
        row = self._names.index(name)
        checked = [
            (lanes, task.settings.checked(name, value), task.scene({name: value})[row])
            for lanes, value in assignments
        ]
        for lanes, value, ends in checked:
            self.ranges[list(lanes), row] = ends
            for lane in lanes:
                self._values[lane] = self._values[lane] | {name: value}
        task.settings = replace(task.settings, **self._values[0])
